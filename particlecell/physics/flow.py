"""Stokes flow of the electrolyte. Tested on the walls, its momentum balance is the load on the solids."""

import math

import ufl
from ufl.core.expr import Expr

from particlecell.case.loading import PressureFrom, pressure_from
from particlecell.case.structure import is_parametric
from particlecell.extension import ELECTROLYTE
from particlecell.geometry import simplices
from particlecell.physics.declarations import FieldSpec, Space, Submodel, Sum, term
from particlecell.physics.fields import Fields
from particlecell.physics.kinematics import Deformation
from particlecell.physics.local import LocalState

_SEEPAGE = 0.005  # of an element's size squared: a seventh of the permeability of a square duct of that width


@term(ELECTROLYTE)
def viscous_force(at: LocalState, test: Expr) -> Expr:
    """div(2 eta sym grad v - p I). On a wall the velocity is the solid's."""
    velocity = (at.motion - at.past(lambda then: then.displacement)) / at.fields.clock.step
    viscous = 2 * at["electrolyte.viscosity"] * ufl.sym(at.grad(velocity))
    return -ufl.inner(viscous - at.viscous_pressure * ufl.Identity(len(test)), at.grad(test))


@term(ELECTROLYTE, undeformed=True)
def continuity(at: LocalState, test: Expr) -> Expr:
    """div v = 0, as dJ/dt + J div(v - v_mesh) = 0, times the step.

    This is the salt balance of a uniform field. Summed over the liquid it holds the volume itself, not its
    rate, so time stepping does not let the volume drift.
    """
    gained = at.deformation.determinant - at.past(lambda then: Deformation(then.displacement).J)
    outflow = ufl.inner(at.deformation.cofactor, ufl.grad(at.motion - at.shape))
    return (gained + outflow) * test


@term(ELECTROLYTE, undeformed=True)
def seepage(at: LocalState, test: Expr) -> Expr:
    """A small Darcy flow in the elements that have no vertex inside the liquid. A parametric cell needs none.

    Taylor and Hood's pair can leave the pressure undetermined in those. This is Brezzi and Pitkaranta's cure: it
    keeps the liquid's volume, and vanishes with the elements' size.
    """
    if is_parametric(at.parameters.case):
        return ufl.zero()
    domain = at.fields.domain
    sizes = (math.factorial(domain.dimension) * simplices.measure(domain.cell_corners)) ** (1 / domain.dimension)
    permeability = domain.by_cell(_SEEPAGE * sizes**2 * domain.cell_is_pinched, domain.whole)
    moved = at.fields.clock.step * permeability / at["electrolyte.viscosity"] * ufl.grad(at.viscous_pressure)
    return ufl.dot(moved, ufl.grad(test))


def _velocity(fields: Fields) -> Sum:
    (step, weight), (last, before_last) = fields.clock.numbers, fields.past("displacement")
    return [(1 / step, fields.functions["mechanics"]), (-(1 + weight) / step, last), (weight / step, before_last)]


SUBMODELS = (
    Submodel(
        switch=lambda case: case.physics.mechanics,
        fields=[
            FieldSpec("viscous_pressure", "Viscous pressure", "Pa", region=ELECTROLYTE, block="mechanics", flows=True),
            FieldSpec(
                "velocity",
                "Velocity",
                "m.s-1",
                region=ELECTROLYTE,
                space=Space.VECTOR,
                block=None,
                follows=_velocity,
                flows=True,
            ),
        ],
        equations={"motion": [viscous_force], "viscous_pressure": [continuity, seepage]},
    ),
    Submodel(
        switch=lambda case: pressure_from(case) is PressureFrom.VOLUME, equations={"static_pressure": [continuity]}
    ),
)
