"""Viscoplastic flow of an active material whose von Mises stress passes its yield stress.

F = Fe Fp G, and Fp keeps the volume. Each step returns a trial stress radially, by backward Euler, as in Simo,
Comput. Methods Appl. Mech. Eng. 66 (1988) 199. The flow's rate is the stress beyond yield over a viscosity.
"""

from typing import NamedTuple

import ufl
from ufl.core.expr import Expr

from particlecell.case.keys import value_in_force
from particlecell.physics.local import LocalState

# The inverse of Fp' Fp less the identity, by `_PAIRS`. It is linear in each element, and so holds one value for each
# point of `Domain.dx_yielding`. Between those points it means little.
STATE = "plastic_state"
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))
_NO_STRAIN = 1e-12


def components(dimension: int) -> int:
    return 2 * dimension


class _Trial(NamedTuple):
    """The state if nothing flowed in this step."""

    volume: Expr  # elastic
    deviator: Expr  # of the elastic left Cauchy-Green tensor, at constant volume
    stress: Expr  # von Mises


def _of_material(at: LocalState, name: str, otherwise: float) -> Expr:
    p = at.parameters
    return p.by_material(
        lambda one: p[f"{one.section}.{name}"] if value_in_force(p.case, f"{one.section}.yield_stress") else otherwise
    )


def can_yield(at: LocalState) -> Expr:
    """A condition."""
    return ufl.gt(_of_material(at, "yield_stress", 0.0), 0.0)


def _limit(at: LocalState) -> Expr:
    return _of_material(at, "yield_stress", 1e20)


def _shear_modulus(at: LocalState) -> Expr:
    return at.material("youngs_modulus") / (2 * (1 + at.material("poisson_ratio")))


def _trial(at: LocalState, elastic: Expr, state: Expr) -> _Trial:
    entries = dict(zip(_PAIRS, state, strict=False))
    metric = ufl.Identity(3) + ufl.as_matrix(
        [[entries.get((min(i, j), max(i, j)), 0.0) for j in range(3)] for i in range(3)]
    )
    volume = ufl.det(elastic)
    deviator = ufl.dev(elastic * metric * elastic.T) * (volume**2 * ufl.det(metric)) ** (-1 / 3)
    size = ufl.sqrt(1.5 * ufl.inner(deviator, deviator) + _NO_STRAIN**2)
    return _Trial(volume, deviator, _shear_modulus(at) * size / volume)


def _kept(at: LocalState, trial: _Trial) -> Expr:
    """The share of a trial stress beyond yield that this step's flow leaves."""
    viscosity = _of_material(at, "plastic_viscosity", 0.0)
    left = viscosity / (viscosity + 3 * _shear_modulus(at) * at.fields.clock.interval)
    return left + (1 - left) * _limit(at) / trial.stress


def stress(at: LocalState, elastic: Expr, flowing: bool) -> Expr:
    """As `solids.elastic_stress`, of F G⁻¹. It is that of a step under way if `flowing`, and else of a solved state."""
    trial = _trial(at, elastic, at.last(STATE) if flowing else at.field(STATE))
    kept = ufl.conditional(ufl.gt(trial.stress, _limit(at)), _kept(at, trial), 1.0) if flowing else 1.0
    bulk = at.material("youngs_modulus") / (3 * (1 - 2 * at.material("poisson_ratio")))
    kirchhoff = kept * _shear_modulus(at) * trial.deviator + bulk * ufl.ln(trial.volume) * ufl.Identity(3)
    return kirchhoff * ufl.cofac(elastic) / trial.volume


def state_after(at: LocalState, elastic: Expr) -> Expr:
    """What the step leaves of `STATE`."""
    last = at.last(STATE)
    trial = _trial(at, elastic, last)
    deviator = _kept(at, trial) * trial.deviator
    # The spherical part that gives a determinant of 1 solves a cubic. This is its series, and one step of Newton's.
    second, third = ufl.inner(deviator, deviator) / 2, ufl.det(deviator)
    mean = 1 + (second - third) / 3
    mean -= (mean**3 - second * mean + third - 1) / (3 * mean**2 - second)
    undone = ufl.cofac(elastic).T * trial.volume ** (-2 / 3)
    metric = undone * (deviator + mean * ufl.Identity(3)) * undone.T - ufl.Identity(3)
    yields = ufl.gt(trial.stress, _limit(at))
    return ufl.as_vector([ufl.conditional(yields, metric[pair], was) for pair, was in zip(_PAIRS, last, strict=False)])
