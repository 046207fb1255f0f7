"""Contact: where the liquid's mesh is squeezed almost flat, it becomes a solid that stiffens without bound.

This is third-medium contact, as in Bluhm, Sigmund and Poulios, Comput. Mech. 67 (2021) 1099. It needs no search. Its
forms belong to no block of a cell in which nothing touches: `solvers/cell/contact.py` adds them when something does.
"""

from collections.abc import Callable

import ufl
from ufl.core.expr import Expr

from particlecell.case.loading import has_contact, has_darcy_flow
from particlecell.case.schema import Sections
from particlecell.extension import ELECTROLYTE
from particlecell.physics import mesh_motion
from particlecell.physics.declarations import FREE_LIQUID, FieldSpec, Space, Submodel, term
from particlecell.physics.kinematics import Deformation
from particlecell.physics.local import LocalState
from particlecell.physics.parameters import Parameters

FILM = "physics.contact_film"
# Pa. Under 1 MPa the film keeps 0.43 of the thickness at which it begins to resist, and under 1 GPa 0.095.
PRESSURE = 1e5
# A mesh that is under pressure alone buckles. It is held by a shear modulus and a viscosity, each per unit of pressure.
_SHEAR, _DRAG = 0.03, 100.0  # 1 and s
_MESH_DRAG = 300.0  # s, by which the liquid's inner nodes lag behind their law while solids touch


def room(determinant: Expr, p: Parameters) -> Expr:
    """The share of its first volume that an element has left. In a porous separator or binder, that of its pores."""
    if not has_darcy_flow(p.case):
        return determinant
    fibres = p.by_region("fibres")
    return (determinant - fibres) / (1 - fibres)


def _pressure(at: LocalState, shape: Expr) -> Expr:
    # The logarithm has no value once an element is inside out, so Newton's method cannot leap over that pole.
    squeeze = at[FILM] * ufl.exp(-ufl.ln(room(Deformation(shape).J, at.parameters)))
    return PRESSURE * (squeeze * ufl.max_value(squeeze - 1, 0.0)) ** 2


def film_force(at: LocalState, test: Expr) -> Expr:
    """It acts in solids too, where a corner of an element can be crushed before its own law notices."""
    shape, last, clock = at.pressed_shape, at.last("displacement"), at.fields.clock
    stress = _pressure(at, shape) * (_SHEAR * ufl.grad(shape) - Deformation(shape).cofactor)
    drag = _pressure(at, last) * _DRAG / clock.interval * ufl.grad(shape - last)
    return -ufl.inner(stress + drag, ufl.grad(test))


def mesh_stiffness(case: Sections, number: Callable[[str], Expr]) -> Expr:
    """The factor that gives the mesh's law the strength of `PRESSURE` where the film begins to resist."""
    if case.solver.mesh_motion != "stiffened":
        return PRESSURE
    return PRESSURE / (1 + number(FILM) ** -number("solver.mesh_stiffening"))


def _stiffening(at: LocalState, shape: Expr) -> Expr:
    """That of the stiffened law. The walls do not feel it, so in the film it all but stops."""
    power, ratio = at["solver.mesh_stiffening"], Deformation(shape).J / at[FILM]
    steep, eased = ufl.exp(-power * ufl.ln(ufl.max_value(ratio, 1.0))), 1 + power * (1 - ratio)
    return 1 + at[FILM] ** -power * ufl.conditional(ufl.gt(ratio, 1.0), steep, eased)


@term(ELECTROLYTE, undeformed=True)
def smoothing(at: LocalState, test: Expr) -> Expr:
    """The mesh's usual law, and a drag that keeps the nodes beside a contact from slipping."""
    case, shape, last = at.parameters.case, at.pressed_shape, at.last("displacement")
    drag = _MESH_DRAG / at.fields.clock.interval * ufl.grad(shape - last)
    if case.solver.mesh_motion == "stiffened":
        stress = _stiffening(at, shape) * ufl.grad(shape) + _stiffening(at, last) * drag
    else:
        stress = mesh_motion.LAWS[case.solver.mesh_motion](at, shape) + drag
    return -mesh_stiffness(case, at.__getitem__) * ufl.inner(stress, ufl.grad(test))


SUBMODEL = Submodel(
    switch=has_contact,
    fields=[
        # The mesh's displacement at the nodes that its law moves, and 0 at the others.
        FieldSpec("inner_shape", space=Space.VECTOR, block="contact", kept=False),
        # That, and `motion` at the others. The solver keeps it so.
        FieldSpec("pressed_shape", space=Space.VECTOR, block=None, kept=False),
    ],
    equations={"inner_shape": [smoothing, term(FREE_LIQUID, undeformed=True)(film_force)]},
)
