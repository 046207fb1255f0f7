"""What the mechanical boundaries prescribe."""

from particlecell.physics.declarations import Start, Sum


def static_pressure(start: Start) -> Sum:
    """In a sealed cell this is only a guess."""
    boundary = start.case.boundary
    # A liquid at rest has the pressure of whatever bounds it: a free side, or else the positive half as a piston.
    return [(boundary.side_pressure if boundary.sides == "free" else boundary.stack_pressure, 1.0)]


def supports(start: Start) -> Sum:
    """The displacement where there is a support. Each roller moves outward, and a clamped end stretches to meet it."""
    domain = start.domain
    across = [1.0] * (domain.dimension - 1) + [0.0]
    middle = domain.low if domain.mirrored else (domain.low + domain.high) / 2
    outward = across * (domain.positions(start.space) - middle) / (domain.high - middle)
    return [(start.case.boundary.side_displacement, outward)]
