"""Derivatives, volumes and areas of the deformed cell, in terms of the reference mesh."""

import ufl
from ufl.core.expr import Expr


class Deformation:
    """The map X -> X + displacement."""

    def __init__(self, displacement: Expr, side: str | None = None) -> None:
        """On an inner surface, `side` picks the cell that the displacement is read from."""
        gradient = ufl.grad(displacement) if side is None else ufl.grad(displacement)(side)
        self.F = ufl.Identity(len(displacement)) + gradient
        self.J = ufl.det(self.F)
        self.cofactor = ufl.cofac(self.F)  # J F^-T

    def grad(self, field: Expr) -> Expr:
        """The gradient with respect to deformed position."""
        return ufl.dot(ufl.grad(field), self.cofactor.T) / self.J

    def stretch_of_area(self, normal: Expr) -> Expr:
        """Deformed area per reference area, by Nanson's formula. It is the same from either side of a surface."""
        vector = ufl.dot(self.cofactor, normal)
        return ufl.sqrt(ufl.dot(vector, vector))
