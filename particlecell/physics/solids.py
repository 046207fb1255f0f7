"""The stress in every solid at finite strain, with swelling and thermal strain, and the balance of forces."""

import ufl
from ufl.core.expr import Expr

from particlecell.case.loading import can_yield
from particlecell.case.structure import has_porous_binder
from particlecell.extension import PARTICLES
from particlecell.physics import loads, plasticity
from particlecell.physics.declarations import PASSIVE_SOLIDS, FieldSpec, Prediction, Space, Submodel, term
from particlecell.physics.kinematics import Deformation
from particlecell.physics.local import LocalState
from particlecell.physics.swelling import free_strains

REGIONS = (PARTICLES, PASSIVE_SOLIDS)


def elastic_stress(at: LocalState, elastic: Expr) -> Expr:
    """The first Piola-Kirchhoff stress, on the freely swollen solid, of the 3 by 3 elastic deformation gradient."""
    modulus, poisson = at.material("youngs_modulus"), at.material("poisson_ratio")
    shear = modulus / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    if at.parameters.case.physics.elasticity == "neo-hookean":
        volume = ufl.det(elastic)
        return shear * elastic + (lame * ufl.ln(volume) - shear) * ufl.cofac(elastic) / volume
    strain = (elastic.T * elastic - ufl.Identity(3)) / 2
    return elastic * (lame * ufl.tr(strain) * ufl.Identity(3) + 2 * shear * strain)


def _unswollen(at: LocalState) -> Expr:
    """The inverse of the free stretch G."""
    return ufl.diag(ufl.as_vector([ufl.exp(-strain) for strain in free_strains(at)]))


def nominal_stress(at: LocalState, deformation: Deformation, flowing: bool = False) -> Expr:
    """P = J T F^-T, 3 by 3. F = Fe G where nothing yields. An equation of the step asks for it `flowing`."""
    undone = _unswollen(at)
    elastic = _in_space(deformation.F) * undone
    stress = at.law("stress", elastic)
    if at.region == PARTICLES and can_yield(at.parameters.case):
        stress = ufl.conditional(plasticity.can_yield(at), plasticity.stress(at, elastic, flowing), stress)
    return ufl.exp(sum(free_strains(at))) * stress * undone


def cauchy_stress(at: LocalState, displacement: Expr, flowing: bool = False) -> Expr:
    deformation = Deformation(displacement)
    return nominal_stress(at, deformation, flowing) * _in_space(deformation.F).T / deformation.J


@term(PARTICLES, undeformed=True)
def plastic_flow(at: LocalState, test: Expr) -> Expr:
    """The state that each quadrature point is left in."""
    elastic = _in_space(Deformation(at.motion).F) * _unswollen(at)
    return ufl.dot(plasticity.state_after(at, elastic) - at.field(plasticity.STATE), test)


def elastic_force(at: LocalState, test: Expr) -> Expr:
    """div T. The liquid's viscous traction comes from `flow`, through the shared test function.

    The static pressure acts on every wall, and on each outer face that has no support. Balancing T + p I in the
    solids applies all those loads, and keeps that large pressure out of the liquid's equations, whose own is tiny.
    Porous binder has the liquid within it, so its skeleton does not feel that pressure.
    """
    deformation, axes = Deformation(at.motion), range(len(test))
    stress = nominal_stress(at, deformation, flowing=True)
    stress = ufl.as_matrix([[stress[i, j] for j in axes] for i in axes])
    pressure = at.static_pressure
    if at.region == PASSIVE_SOLIDS and has_porous_binder(at.parameters.case):
        pressure = pressure * (1 - at.parameters.by_region("soaked"))
    return -ufl.inner(stress + pressure * deformation.cofactor, ufl.grad(test))


def _in_space(F: Expr) -> Expr:
    """F as a 3 by 3 tensor. In 2-D that is plane strain: F33 = 1."""
    size = F.ufl_shape[0]
    return ufl.as_matrix([[F[i, j] if max(i, j) < size else float(i == j) for j in range(3)] for i in range(3)])


_BALANCE = Submodel(
    switch=lambda case: case.physics.mechanics,
    fields=[
        # The displacement in solids. In the liquid it is where the flow would carry the mesh in this step, so one
        # continuous field gives no slip and equal traction on every wall.
        FieldSpec("motion", space=Space.VECTOR, block="mechanics", kept=False),
        # The liquid's pressure is its tiny viscous part plus this. `case/loading.py` says what sets it.
        FieldSpec(
            "static_pressure",
            space=Space.UNIFORM,
            block="static_pressure",
            initial=loads.static_pressure,
            prediction=Prediction("static_pressure", states=1),
        ),
        FieldSpec("support_displacement", space=Space.VECTOR, block=None, initial=loads.supports, kept=False),
    ],
    equations={"motion": [term(over, undeformed=True, internal=True)(elastic_force) for over in REGIONS]},
    laws={"stress": elastic_stress},
)
_YIELDING = Submodel(
    switch=can_yield,
    fields=[
        FieldSpec(
            plasticity.STATE,
            region=PARTICLES,
            space=Space.BROKEN,
            components=plasticity.components,
            block=plasticity.STATE,
        )
    ],
    equations={plasticity.STATE: [plastic_flow]},
)
SUBMODELS = (_BALANCE, _YIELDING)
