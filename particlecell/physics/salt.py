"""Salt in the electrolyte, on the moving mesh."""

import ufl

from particlecell.geometry.domain import Domain
from particlecell.materials.constants import FARADAY
from particlecell.physics.charge import electrolyte_current
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.kinematics import Deformation
from particlecell.physics.parameters import Parameters


def salt_balance(domain: Domain, p: Parameters, fields: Fields, test: Chemistry) -> ufl.Form:
    """d(J c)/dt + J div(-D grad c + t+ i_e / F + c (v - v_mesh)) = 0."""
    c, temperature, clock, shape = fields.now.c, fields.temperature, fields.clock, Deformation(fields.shape)
    amounts = (Deformation(past).J * state.c for past, state in zip(fields.past_shapes, fields.before, strict=True))
    stored = shape.J * c - clock.past(*amounts)

    diffusion = -p.law("electrolyte.diffusivity", c, temperature) * shape.grad(c)
    migration = p.law("electrolyte.transference_number", c, temperature) * electrolyte_current(p, fields) / FARADAY
    flux = diffusion + migration + c * fields.relative_velocity
    return (stored * test.c - clock.step * ufl.dot(flux, shape.grad(test.c)) * shape.J) * domain.dx_liquid
