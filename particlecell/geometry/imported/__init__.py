"""Cells that come from a user's mesh file."""
