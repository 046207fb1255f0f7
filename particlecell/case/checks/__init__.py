"""What is refused in a case, and what is worth a notice."""
