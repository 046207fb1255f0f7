"""What the mechanical boundaries prescribe."""

import firedrake as fd
import ufl

from particlecell.case.schema import Boundary
from particlecell.geometry.domain import Domain
from particlecell.physics.fields import Fields
from particlecell.physics.parameters import Parameters


def apply(boundary: Boundary, domain: Domain, p: Parameters, fields: Fields) -> None:
    """Set the static pressure and the supports' displacement. In a sealed cell that pressure is only a guess."""
    # A liquid at rest has the pressure of whatever bounds it: a free side, or else the positive half as a piston.
    load = "boundary.side_pressure" if boundary.sides == "free" else "boundary.stack_pressure"
    fields.static_pressure.interpolate(p[load])

    # Each roller moves outward. A clamped end is stretched evenly to meet it.
    across = [1.0] * (domain.dimension - 1) + [0.0]
    outward = ufl.diag(fd.Constant(across * (2 / (domain.high - domain.low))))
    position = fd.SpatialCoordinate(domain.whole) - fd.Constant((domain.low + domain.high) / 2)
    fields.support_displacement.interpolate(p["boundary.side_displacement"] * outward * position)
