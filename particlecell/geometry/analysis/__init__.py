"""What is measured on any finished mesh: its faults, its transport, and the factors that correct it."""
