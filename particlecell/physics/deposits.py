"""The room that SEI and plated lithium take. The walls of the particle beneath them move out by their thickness.

A wall that moves by L along its normal n gives a particle the mean strain of the integral of L n n over its surface,
divided by its volume. That strain is spread through the particle, and joins its swelling. So the pores narrow, the
liquid leaves, and the particles push each other apart.
"""

from functools import partial

import ufl
from ufl.core.expr import Expr

from particlecell.case.ageing import PLATING, ages, has_plating, has_sei
from particlecell.case.schema import Sections
from particlecell.extension import PARTICLES, SURFACE
from particlecell.physics import plating
from particlecell.physics.declarations import FieldSpec, Submodel, term
from particlecell.physics.local import LocalState
from particlecell.physics.side_reactions import GROWN, spread

# The deposit's volume per undeformed volume of the particle: the part across the thickness, and the part through it.
ACROSS, THROUGH = SYMBOLS = "deposit_across", "deposit_through"
_REACH = 20e-6  # m, over which it is spread. In a sphere with a radius of 6 µm it is then even to 1.5%.


def thickness(at: LocalState) -> Expr:
    case = at.parameters.case
    film = spread(at, GROWN) if has_sei(case) else 0.0
    return film + (at[f"{PLATING}.molar_volume"] * plating.amount(at) if has_plating(case) else 0.0)


def _spreading(symbol: str, at: LocalState, test: Expr) -> Expr:
    smoothing = _REACH**2 * at.parameters.off_seams * ufl.dot(ufl.grad(at.field(symbol)), ufl.grad(test))
    return -at.field(symbol) * test - smoothing


def _source(symbol: str, at: LocalState, test: Expr) -> Expr:
    domain = at.fields.domain
    through = ufl.FacetNormal(domain.active)[domain.dimension - 1] ** 2
    return thickness(at) * (through if symbol == THROUGH else 1 - through) * test


def strains(at: LocalState, swollen: Expr) -> tuple[Expr, Expr]:
    """What it adds to the logarithms of a particle's stretch through the thickness, and of its area across that.

    `swollen` is the logarithm of the particle's own change of volume.
    """
    through, across = (at.field(symbol) * ufl.exp(-swollen) for symbol in (THROUGH, ACROSS))
    return ufl.ln(1 + through), ufl.ln(1 + across / (1 + through))


def submodels(case: Sections) -> list[Submodel]:
    return [
        Submodel(
            fields=[FieldSpec(symbol, region=PARTICLES, block=symbol, electrode="negative")],
            equations={
                symbol: [
                    term(PARTICLES, undeformed=True)(partial(_spreading, symbol)),
                    term(SURFACE)(partial(_source, symbol)),
                ]
            },
        )
        for symbol in SYMBOLS * (ages(case) and case.physics.mechanics)
    ]
