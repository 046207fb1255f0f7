"""Lithium in the particles. x counts lithium per site, and the sites move with the solid."""

import ufl

from particlecell.geometry.domain import Domain
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.kinematics import Deformation
from particlecell.physics.parameters import Parameters


def lithium_balance(domain: Domain, p: Parameters, fields: Fields, test: Chemistry) -> ufl.Form:
    """dx/dt = Div(D F^-1 F^-T Grad x)."""
    x, clock, shape = fields.now.x, fields.clock, Deformation(fields.shape)
    stored = x - clock.past(*(state.x for state in fields.before))
    flux = -p.electrode("diffusivity", x, fields.temperature) * shape.grad(x)
    return (stored * test.x - clock.step * ufl.dot(flux, shape.grad(test.x))) * domain.dx_active
