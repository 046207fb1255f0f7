"""Material laws as plain functions. Each takes numbers, NumPy arrays or UFL expressions."""
