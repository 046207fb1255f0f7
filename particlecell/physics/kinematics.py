"""Derivatives, volumes and areas of the deformed cell, in terms of the reference mesh."""

import ufl
from ufl.core.expr import Expr

_FLAT = 5e-4  # of an element's volume


class Deformation:
    """The map X -> X + displacement. With mechanics off the displacement is UFL's zero, and this adds no work."""

    def __init__(self, displacement: Expr, side: str | None = None, solid_share: Expr | None = None) -> None:
        """On an inner surface, `side` picks the cell that the displacement is read from.

        A displacement that is only predicted can leave less than no liquid in a film or in a porous solid. Given that
        `solid_share`, J keeps a little liquid, as much as the true `determinant` lacks.
        """
        self._still = isinstance(displacement, ufl.classes.Zero)
        self.F = self.cofactor = ufl.Identity(len(displacement))
        self.J = self.determinant = ufl.as_ufl(1.0)
        if not self._still:
            self.F = self.F + (ufl.grad(displacement) if side is None else ufl.grad(displacement)(side))
            self.J = self.determinant = ufl.det(self.F)
            self.cofactor = ufl.cofac(self.F)  # J F^-T
            if solid_share is not None:
                left = self.J - solid_share
                kept = ufl.conditional(ufl.lt(left, -_FLAT), -left, (left**2 + _FLAT**2) / (2 * _FLAT))
                self.J = ufl.conditional(ufl.gt(left, _FLAT), self.J, solid_share + kept)

    def grad(self, field: Expr) -> Expr:
        """The gradient with respect to deformed position."""
        if isinstance(field, ufl.classes.ConstantValue):
            return ufl.zero(*field.ufl_shape, self.F.ufl_shape[0])
        return ufl.grad(field) if self._still else ufl.dot(ufl.grad(field), self.cofactor.T) / self.J

    def stretch_of_area(self, normal: Expr) -> Expr:
        """Deformed area per reference area, by Nanson's formula. It is the same from either side of a surface."""
        if self._still:
            return self.J
        vector = ufl.dot(self.cofactor, normal)
        return ufl.sqrt(ufl.dot(vector, vector))
