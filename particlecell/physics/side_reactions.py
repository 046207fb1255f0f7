"""What the side reactions share: each passes a current from the solid to the liquid, and leaves a deposit.

A deposit's field is per undeformed area. So it does not jump where a split step corrects its predicted shape.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ufl
from ufl.core.expr import Expr

from particlecell.extension import SURFACE
from particlecell.materials.constants import FARADAY, GAS_CONSTANT
from particlecell.physics.declarations import FieldSpec, TermSpec
from particlecell.physics.local import LocalState

DROP = "film_drop"  # the potential that is lost across the SEI, by a current out of the particle
GROWN = "grown_sei"  # the volume of the SEI that has grown since the start
Quantity = Callable[[LocalState], Expr]


def on_negative_surface(*names: str, **options: Any) -> FieldSpec:
    return replace(FieldSpec(*names, **options), region=SURFACE, electrode="negative")


def spread(at: LocalState, symbol: str) -> Expr:
    """A deposit per deformed area."""
    return at.field(symbol) / at.stretch


def accumulation(symbol: str, nodal: bool = False) -> TermSpec:
    def gained(at: LocalState, test: Expr) -> Expr:
        return at.reacting_share * at.change(lambda then: then.field(symbol)) * test

    return TermSpec(gained, SURFACE, undeformed=True, stores=True, nodal=nodal)


def has_film(at: LocalState) -> bool:
    return DROP in at.fields.model.fields


def film_drop(at: LocalState) -> Expr:
    return at.field(DROP) if has_film(at) else ufl.zero()


def film_thickness(at: LocalState) -> Expr:
    first = at["negative.sei.initial_thickness"]
    return first + ufl.max_value(spread(at, GROWN), -first / 2)  # Newton's method may try any value


def potential(at: LocalState) -> Expr:
    """Against lithium metal, beneath the film. It is 0 on the positive electrode, so that no rate overflows there."""
    return at.inside("negative") * (at.phi_s - at.phi_e - film_drop(at))


def per_volt(at: LocalState) -> Expr:
    return FARADAY / (GAS_CONSTANT * at.temperature)


def arrhenius(at: LocalState, section: str) -> Expr:
    warmth = 1 / at["cell.reference_temperature"] - 1 / at.temperature
    return ufl.exp(at[f"{section}.activation_energy"] / GAS_CONSTANT * warmth)


def through_film(at: LocalState, current: Expr) -> Expr:
    """What a current adds to the film's drop."""
    return at.inside("negative") * at["negative.sei.resistivity"] * film_thickness(at) * current


def passing(current: Quantity, overpotential: Quantity, nodal: bool = False) -> dict[str, list[TermSpec]]:
    """The terms that a reaction of lithium ions adds to the other balances. `current` is out of the particle."""

    def term(gain: Quantity) -> list[TermSpec]:
        return [TermSpec(lambda at, test: gain(at) * test, SURFACE, nodal=nodal)]

    return {
        "phi_s": term(lambda at: -current(at)),
        "phi_e": term(current),
        "c": term(lambda at: current(at) / FARADAY),
        "warming": term(lambda at: current(at) * overpotential(at)),
        DROP: term(lambda at: through_film(at, current(at))),
    }
