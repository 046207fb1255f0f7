"""The solid electrolyte interphase: a film on the negative's reacting surface, which every reaction's current crosses.

The film is far thinner than an element, so its thickness is a field on the surface. `deposits` makes room for it.
"""

import ufl
from ufl.core.expr import Expr

from particlecell.case import ageing_columns
from particlecell.case.ageing import SEI, has_sei
from particlecell.case.schema import Sections
from particlecell.extension import SURFACE
from particlecell.materials.constants import FARADAY
from particlecell.physics import reaction, side_reactions
from particlecell.physics.declarations import NegativeColumn, Submodel, term
from particlecell.physics.local import LocalState
from particlecell.physics.side_reactions import DROP, GROWN, film_thickness, on_negative_surface, through_film


def _value(at: LocalState, name: str) -> Expr:
    return at[f"{SEI}.{name}"]


def _tafel(at: LocalState) -> Expr:
    beyond = side_reactions.potential(at) - _value(at, "open_circuit_potential")
    return ufl.exp(-_value(at, "transfer_coefficient") * side_reactions.per_volt(at) * beyond)


def reaction_limited(at: LocalState) -> Expr:
    return _value(at, "exchange_current_density") * _tafel(at)


def solvent_diffusion_limited(at: LocalState) -> Expr:
    return FARADAY * _value(at, "solvent_diffusivity") * _value(at, "solvent_concentration") / film_thickness(at)


def ec_reaction_limited(at: LocalState) -> Expr:
    """The reaction and the diffusion of ethylene carbonate, in series."""
    slowness = 1 / (_value(at, "rate_constant") * _tafel(at)) + film_thickness(at) / _value(at, "ec_diffusivity")
    return FARADAY * _value(at, "ec_concentration") / slowness


_LAWS = {
    "reaction limited": reaction_limited,
    "solvent-diffusion limited": solvent_diffusion_limited,
    "ec reaction limited": ec_reaction_limited,
}


def lithium_density(at: LocalState) -> Expr:
    """Of the film, in mol/m³."""
    return _value(at, "lithium_ratio") / _value(at, "molar_volume")


def current(at: LocalState) -> Expr:
    """Out of the particle, so it is negative."""
    case = at.parameters.case
    growth = side_reactions.arrhenius(at, SEI) * _LAWS[case.negative.sei.model](at)
    if case.physics.mechanics and case.negative.sei.regrowth_thickness > 0:
        stretching = ufl.max_value(at.change(lambda then: then.stretch), 0.0) * at.fields.clock.rate / at.stretch
        growth += FARADAY * lithium_density(at) * _value(at, "regrowth_thickness") * stretching
    return -at.inside("negative") * growth


@term(SURFACE)
def growth(at: LocalState, test: Expr) -> Expr:
    return -current(at) / (FARADAY * lithium_density(at)) * test


@term(SURFACE)
def ohms_law(at: LocalState, test: Expr) -> Expr:
    """The drop is the film's resistance times the sum of all currents. Each side reaction adds its own."""
    return (through_film(at, reaction.current(at)) - at.field(DROP)) * test


@term(SURFACE)
def ohmic_heat(at: LocalState, test: Expr) -> Expr:
    return reaction.current(at) * at.field(DROP) * test


def _overpotential(at: LocalState) -> Expr:
    return at.phi_s - at.phi_e - _value(at, "open_circuit_potential")


_PASSING = side_reactions.passing(current, _overpotential)
_FILM = Submodel(
    fields=[
        on_negative_surface(GROWN, "SEI thickness", "m", offset=f"{SEI}.initial_thickness", scale=1e-8),
        on_negative_surface(DROP, scale=1.0),
    ],
    equations=_PASSING
    | {
        GROWN: [side_reactions.accumulation(GROWN), growth],
        DROP: [ohms_law, *_PASSING[DROP]],
        "warming": [ohmic_heat, *_PASSING["warming"]],
    },
    potential_shifts=[side_reactions.film_drop],
    columns=[
        NegativeColumn(ageing_columns.SEI_THICKNESS, film_thickness, over=SURFACE, mean=True),
        NegativeColumn(
            ageing_columns.TO_SEI, lambda at: lithium_density(at) * side_reactions.spread(at, GROWN), over=SURFACE
        ),
    ],
)


def submodels(case: Sections) -> list[Submodel]:
    return [_FILM] * has_sei(case)
