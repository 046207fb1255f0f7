"""What is done to the cell: steps in PyBaMM's wording, and currents that vary."""
