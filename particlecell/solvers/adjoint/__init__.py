"""Derivatives of a finished run, by the adjoint or the tangent-linear model."""
