"""Lithium metal on the negative's reacting surface. It plates, strips and may turn dead.

Every term is integrated at the nodes, so each node has an equation of its own, whose solution is never below zero.
"""

import ufl
from ufl.core.expr import Expr

from particlecell.case import ageing_columns
from particlecell.case.ageing import PLATING, has_plating
from particlecell.case.schema import Sections
from particlecell.extension import SURFACE
from particlecell.materials.constants import FARADAY, REFERENCE_CONCENTRATION
from particlecell.physics import side_reactions
from particlecell.physics.declarations import NegativeColumn, Submodel, TermSpec
from particlecell.physics.local import LocalState
from particlecell.physics.side_reactions import on_negative_surface, spread

METAL, DEAD = "plated_lithium", "dead_lithium"
_MONOLAYER = 2e-5  # mol/m2. So much metal strips at half the rate of a thick layer.
_SCALE = 3e-3  # mol/m2, which is 40 nm, and about 5% of what a particle holds


def _value(at: LocalState, name: str) -> Expr:
    return at[f"{PLATING}.{name}"]


def _branches(at: LocalState) -> tuple[Expr, Expr]:
    """The factors on the rates of stripping and of plating."""
    drive, share = side_reactions.per_volt(at) * side_reactions.potential(at), _value(at, "transfer_coefficient")
    factor = at.inside("negative") * side_reactions.arrhenius(at, PLATING)
    return factor * ufl.exp((1 - share) * drive), factor * ufl.exp(-share * drive)


def _earlier(at: LocalState) -> Expr:
    """The metal that the step starts from, by the backward difference. It dips below zero where metal has run out."""
    return at.past(lambda then: then.field(METAL)) / at.stretch


def _coverage(at: LocalState, stripping: Expr) -> Expr:
    """m / (m + a monolayer), for the m that this step leaves if it strips at that share of the rate `stripping`.

    This is the root of a quadratic. With the unknown m in its place, Newton's method would not find the last of it.
    """
    start = ufl.max_value(_earlier(at), 0.0) / _MONOLAYER
    room = start - 1 - at.fields.clock.running * at.fields.clock.step * stripping / _MONOLAYER
    root = ufl.sqrt(room**2 + 4 * start)
    left = ufl.conditional(ufl.gt(room, 0.0), (root + room) / 2, 2 * start / (root + abs(room)))
    return left / (left + 1)


def local_law(at: LocalState, strips: bool) -> Expr:
    """In mol/(m2 s), off the surface."""
    outward, inward = _branches(at)
    salt = (at.salt / REFERENCE_CONCENTRATION) ** (1 - _value(at, "transfer_coefficient"))
    net = _value(at, "exchange_current_density") / FARADAY * salt * (outward - inward)
    stripping = net * _coverage(at, ufl.max_value(net, 0.0)) if strips else 0.0
    return ufl.conditional(ufl.lt(net, 0.0), net, stripping)


def pybamm_law(at: LocalState, strips: bool) -> Expr:
    """Likewise. It counts the metal per volume of the electrode."""
    outward, inward = _branches(at)
    if not strips:
        return -_value(at, "rate_constant") * at.salt * inward
    is_given = at.parameters.case.negative.plating.specific_area is not None
    area = _value(at, "specific_area") if is_given else at.parameters.negative_specific_area
    return _value(at, "rate_constant") * (area * spread(at, METAL) * outward - at.salt * inward)


def current(at: LocalState) -> Expr:
    """Out of the particle, so it is negative while lithium plates."""
    keys = at.parameters.case.negative.plating
    rate = (local_law if keys.law == "local" else pybamm_law)(at, keys.model != "irreversible")
    if keys.model == "irreversible":
        return FARADAY * rate
    # The backward difference goes on stripping for one step after the metal is gone. This gives that back.
    overshoot = ufl.min_value(_earlier(at) - ufl.min_value(at.last(METAL), 0.0) / at.stretch, 0.0)
    has_stepped = ufl.gt(at.fields.clock.weight, 0.0)
    return FARADAY * (rate + ufl.conditional(has_stepped, overshoot * at.fields.clock.rate, 0.0))


def dying(at: LocalState) -> Expr:
    """In mol/(m2 s). A thicker SEI slows it, as in PyBaMM."""
    rate = _value(at, "decay_rate") * spread(at, METAL)
    if side_reactions.has_film(at):
        rate *= at["negative.sei.initial_thickness"] / side_reactions.film_thickness(at)
    return rate


def amount(at: LocalState) -> Expr:
    """Live and dead metal together, per deformed area."""
    return sum(spread(at, symbol) for symbol in (METAL, DEAD) if symbol in at.fields.model.fields)


def _balance(symbol: str, gain: side_reactions.Quantity) -> list[TermSpec]:
    gains = TermSpec(lambda at, test: gain(at) * test, SURFACE, nodal=True)
    return [side_reactions.accumulation(symbol, nodal=True), gains]


def _column(name: str, quantity: side_reactions.Quantity) -> NegativeColumn:
    """Newton's method leaves an amount of zero with either sign."""
    return NegativeColumn(name, lambda at: ufl.max_value(quantity(at), 0.0), over=SURFACE)


def submodels(case: Sections) -> list[Submodel]:
    if not has_plating(case):
        return []
    gains: dict[str, side_reactions.Quantity] = {
        "reversible": {METAL: lambda at: -current(at) / FARADAY},
        "partially reversible": {METAL: lambda at: -current(at) / FARADAY - dying(at), DEAD: dying},
        "irreversible": {DEAD: lambda at: -current(at) / FARADAY},
    }[case.negative.plating.model]
    names = {METAL: "Plated lithium", DEAD: "Dead lithium"}
    columns = [_column(ageing_columns.TO_PLATING, amount)]
    columns += [_column(ageing_columns.TO_DEAD, lambda at: spread(at, DEAD))] * (DEAD in gains)
    equations = side_reactions.passing(current, lambda at: at.phi_s - at.phi_e, nodal=True)
    return [
        Submodel(
            fields=[on_negative_surface(symbol, names[symbol], "mol.m-2", scale=_SCALE) for symbol in gains],
            equations=equations | {symbol: _balance(symbol, gain) for symbol, gain in gains.items()},
            columns=columns,
        )
    ]
