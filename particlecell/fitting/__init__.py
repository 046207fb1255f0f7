"""Least squares on measured data. Only `model` loads Firedrake."""
