"""Residuals, Jacobians, bases of unknowns and Newton's method, for any block of equations."""
