"""Least squares on measured data. Only `predictions` loads Firedrake."""
