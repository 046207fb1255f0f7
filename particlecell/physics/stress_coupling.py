"""Stress that acts back: tension draws lithium in, and raises the open-circuit potential.

In an elastic body the mean stress is -K times the local swelling, plus a harmonic function. The first part acts like a
faster diffusion, and is solved with the electrochemistry. Only the second, smooth part is taken from earlier steps.
"""

import ufl
from ufl.core.expr import Expr

from particlecell.extension import PARTICLES
from particlecell.materials.constants import FARADAY, GAS_CONSTANT
from particlecell.physics import particles, solids
from particlecell.physics.declarations import FieldSpec, Prediction, Submodel, term
from particlecell.physics.local import LocalState
from particlecell.physics.swelling import swelling, unevenness_factor


def _stiffness(at: LocalState) -> Expr:
    """K"""
    return unevenness_factor(at) * 2 * at.material("youngs_modulus") / (9 * (1 - at.material("poisson_ratio")))


def _swelling_slope(at: LocalState) -> Expr:
    x = ufl.variable(at.x)
    return ufl.diff(swelling(at, x), x)


def _molar_volume(at: LocalState) -> Expr:
    """Lithium's partial molar volume."""
    return _swelling_slope(at) / at.material("maximum_concentration")


def potential_shift(at: LocalState) -> Expr:
    mean_stress = at.predicted("predicted_stress") - _stiffness(at) * swelling(at, at.x)
    return _molar_volume(at) * mean_stress / FARADAY


@term(PARTICLES, undeformed=True)
def drift(at: LocalState, test: Expr) -> Expr:
    rise = at.grad(at.predicted("predicted_stress")) - _stiffness(at) * _swelling_slope(at) * at.grad(at.x)
    flux = particles.diffusivity(at) * _molar_volume(at) * at.x / (GAS_CONSTANT * at.temperature) * rise
    return particles.sites(at) * ufl.dot(flux, at.grad(test))


@term(PARTICLES, undeformed=True)
def projection(at: LocalState, test: Expr) -> Expr:
    mean_stress = ufl.tr(solids.cauchy_stress(at, at.motion, flowing=True)) / 3
    return (mean_stress + _stiffness(at) * swelling(at, at.x) - at.smooth_stress) * test


SUBMODEL = Submodel(
    switch=lambda case: case.physics.mechanics and case.physics.stress_coupling,
    fields=[
        FieldSpec("smooth_stress", region=PARTICLES, block="smooth_stress"),
        # From two states: a parabola through three would be unstable where the open-circuit potential is flat.
        FieldSpec(
            "predicted_stress",
            region=PARTICLES,
            block=None,
            prediction=Prediction("smooth_stress", states=2),
            kept=False,
        ),
    ],
    equations={"x": [drift], "smooth_stress": [projection]},
    potential_shifts=[potential_shift],
)
