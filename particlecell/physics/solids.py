"""Finite-strain elasticity of every solid, with swelling and thermal strain."""

import ufl
from ufl.core.expr import Expr

from particlecell.extension import PARTICLES
from particlecell.physics import loads
from particlecell.physics.declarations import PASSIVE_SOLIDS, FieldSpec, Prediction, Space, Submodel, term
from particlecell.physics.kinematics import Deformation
from particlecell.physics.local import LocalState
from particlecell.physics.particles import initial_stoichiometry


def thermal_volume(at: LocalState) -> Expr:
    return 1 + at.material("thermal_expansion") * at.warming


def swollen_volume(at: LocalState) -> Expr:
    p, scale = at.parameters, at["physics.swelling_scale"]
    now = scale * at.material("swelling")
    initial = scale * p.by_material(lambda material: p.curve(f"{material.section}.swelling", at.initial_x))
    return thermal_volume(at) * p.by_formulation((1 + now) / (1 + initial), 1 + now - initial)


# The volume that a solid would take if it were free, over its initial one. It is the cube of the free stretch.
FREE_VOLUMES = {PARTICLES: swollen_volume, PASSIVE_SOLIDS: thermal_volume}


def saint_venant_kirchhoff(at: LocalState, elastic: Expr) -> Expr:
    """The first Piola-Kirchhoff stress, on the freely swollen solid, of the 3 by 3 elastic deformation gradient."""
    modulus, poisson = at.material("youngs_modulus"), at.material("poisson_ratio")
    shear = modulus / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    strain = (elastic.T * elastic - ufl.Identity(3)) / 2
    return elastic * (lame * ufl.tr(strain) * ufl.Identity(3) + 2 * shear * strain)


def nominal_stress(at: LocalState, deformation: Deformation) -> Expr:
    """P = J T F^-T, 3 by 3. F = Fe G, where G is the free stretch.

    G is the same in all directions, but as published a 2-D solid expands in its plane alone.
    """
    stretch = FREE_VOLUMES[at.region](at) ** (1 / 3)
    last = stretch if deformation.F.ufl_shape[0] == 3 else at.parameters.by_formulation(stretch, 1.0)
    undone = ufl.diag(ufl.as_vector([1 / stretch, 1 / stretch, 1 / last]))
    return stretch**2 * last * at.law("stress", _in_space(deformation.F) * undone) * undone


def cauchy_stress(at: LocalState) -> Expr:
    deformation = Deformation(at.displacement)
    return nominal_stress(at, deformation) * _in_space(deformation.F).T / deformation.J


def elastic_force(at: LocalState, test: Expr) -> Expr:
    """div T. The liquid's viscous traction comes from `flow`, through the shared test function.

    The static pressure acts on every wall, and on each outer face that has no support. Balancing T + p I in the
    solids applies all those loads, and keeps that large pressure out of the liquid's equations, whose own is tiny.
    """
    deformation, axes = Deformation(at.motion), range(len(test))
    stress = nominal_stress(at, deformation)
    stress = ufl.as_matrix([[stress[i, j] for j in axes] for i in axes])
    return -ufl.inner(stress + at.static_pressure * deformation.cofactor, ufl.grad(test))


def _in_space(F: Expr) -> Expr:
    """F as a 3 by 3 tensor. In 2-D that is plane strain: F33 = 1."""
    size = F.ufl_shape[0]
    return ufl.as_matrix([[F[i, j] if max(i, j) < size else float(i == j) for j in range(3)] for i in range(3)])


SUBMODEL = Submodel(
    switch="mechanics",
    fields=[
        # The displacement in solids. In the liquid it is where the flow would carry the mesh in this step, so one
        # continuous field gives no slip and equal traction on every wall.
        FieldSpec("motion", space=Space.VECTOR, block="mechanics", kept=False),
        # The liquid's pressure is its tiny viscous part plus this. It is solved for in a sealed cell alone.
        FieldSpec(
            "static_pressure",
            space=Space.UNIFORM,
            block="static_pressure",
            initial=loads.static_pressure,
            prediction=Prediction("static_pressure", states=1),
        ),
        # The stoichiometry at which a particle is free of stress.
        FieldSpec("initial_x", region=PARTICLES, block=None, initial=initial_stoichiometry, kept=False),
        FieldSpec("support_displacement", space=Space.VECTOR, block=None, initial=loads.supports, kept=False),
    ],
    equations={"motion": [term(over, undeformed=True, internal=True)(elastic_force) for over in FREE_VOLUMES]},
    laws={"stress": saint_venant_kirchhoff},
)
