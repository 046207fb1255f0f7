"""What the mechanical boundaries prescribe."""

from particlecell.case.schema import Boundary
from particlecell.geometry.domain import Domain
from particlecell.geometry.simplices import Array


def static_pressure(boundary: Boundary) -> float:
    """In a sealed cell this is only a guess."""
    # A liquid at rest has the pressure of whatever bounds it: a free side, or else the positive half as a piston.
    return boundary.side_pressure if boundary.sides == "free" else boundary.stack_pressure


def outward(domain: Domain, positions: Array) -> Array:
    """The supports' displacement at `[point, axis]`, per unit of `side_displacement`.

    Each roller moves outward. A clamped end is stretched evenly to meet it.
    """
    across = [1.0] * (domain.dimension - 1) + [0.0]
    middle = domain.low if domain.mirrored else (domain.low + domain.high) / 2
    return across * (positions - middle) / (domain.high - middle)
