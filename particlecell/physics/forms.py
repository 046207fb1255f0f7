"""From the model's lists of terms and columns to UFL forms."""

from collections.abc import Callable

import ufl
from ufl.core.expr import Expr

from particlecell.extension import Column
from particlecell.physics.declarations import NegativeColumn
from particlecell.physics.fields import Fields
from particlecell.physics.local import LocalState


def residual(fields: Fields, block: str, internal: bool = False) -> ufl.Form:
    """The equations of a block's fields, which are zero at the solution: their `internal` terms, or all the others."""
    model, parts = fields.model, []
    for spec in model.block(block):
        step = fields.clock.step if model.has_storage(spec.symbol) else 1
        for term in model.equations[spec.symbol]:
            for at in LocalState.parts(fields, term.over, term.nodal) if term.internal == internal else ():
                value = term.integrand(at, at.test(spec.symbol)) * (1 if term.undeformed else at.size)
                parts.append(integral(value if term.stores else -step * value, at.dx))
    return _joined(parts)


def over(fields: Fields, region: str, integrand: Callable[[LocalState], Expr]) -> ufl.Form:
    """An integral over an undeformed region."""
    return _joined([integral(integrand(at), at.dx) for at in LocalState.parts(fields, region)])


def _joined(parts: list[ufl.Form]) -> ufl.Form:
    return ufl.Form([one for part in parts for one in part.integrals()])


def column_forms(fields: Fields, column: Column) -> tuple[ufl.Form, ufl.Form]:
    """A column's integral over the mesh, and the size of its region."""

    def size(at: LocalState) -> Expr:
        return at.phase_size * (at.inside("negative") if isinstance(column, NegativeColumn) else 1)

    amount = over(fields, column.over, lambda at: column.function(at) * size(at))
    return amount, over(fields, column.over, size)


def integral(value: Expr, dx: ufl.Measure) -> ufl.Form:
    """It is empty if the value is zero, as it is where it rests on a field that is switched off."""
    return ufl.Form([]) if isinstance(ufl.as_ufl(value), ufl.classes.Zero) else value * dx
