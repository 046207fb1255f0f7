"""The potentials on the reacting surface whose means split the voltage's loss by cause."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import ufl
from ufl.core.expr import Expr

from particlecell.case.active_materials import ActiveMaterial
from particlecell.extension import SURFACE
from particlecell.physics import charge, hysteresis, reaction, side_reactions
from particlecell.physics.local import LocalState

_GAUSS_POINTS = 5


class Potentials(NamedTuple):
    """In volts: expressions, or their means over one electrode."""

    solid: Expr
    electrolyte: Expr
    diffusion: Expr  # the part of the electrolyte's that is due to its salt
    open_circuit: Expr
    bulk_open_circuit: Expr  # at the material's mean stoichiometry
    shift: Expr  # of the open-circuit potential, by stress, hysteresis and the SEI's resistance
    hysteresis: Expr  # its part of that
    film: Expr  # and the SEI's


class _Replaced(LocalState):
    """The surface with other values for some fields. A user's law then sees them too."""

    def __init__(self, at: LocalState, **values: Expr) -> None:
        super().__init__(at.fields, SURFACE, covered=at.covered)
        self._values = values

    def field(self, symbol: str) -> Expr:
        return self._values[symbol] if symbol in self._values else super().field(symbol)


def potentials(at: LocalState, mean_stoichiometries: Mapping[ActiveMaterial, Expr]) -> Potentials:
    bulk = _Replaced(at, x=at.parameters.by_material(mean_stoichiometries.__getitem__))
    return Potentials(
        solid=at.phi_s,
        electrolyte=at.phi_e,
        diffusion=_diffusion_potential(at),
        open_circuit=at.law("open_circuit_potential"),
        bulk_open_circuit=bulk.law("open_circuit_potential"),
        shift=reaction.potential_shift(at),
        hysteresis=hysteresis.shift(at) if hysteresis.has_hysteresis(at.parameters.case) else 0.0,
        film=side_reactions.film_drop(at),
    )


def _diffusion_potential(at: LocalState) -> Expr:
    """The integral over ln c, from the initial concentration. Its integrand may depend on c."""
    first = at["electrolyte.initial_concentration"]
    span = ufl.ln(at.salt / first)
    points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    on_the_way = (_Replaced(at, c=first * ufl.exp(span * share)) for share in ((1 + points) / 2).tolist())
    slopes = map(charge.diffusion_potential_slope, on_the_way)
    return span * sum(weight / 2 * slope for weight, slope in zip(weights.tolist(), slopes, strict=True))
