"""The liquid's mesh, which follows the walls."""

import firedrake as fd
import ufl
from ufl.core.expr import Expr

from particlecell.geometry.domain import Domain
from particlecell.physics.fields import Fields
from particlecell.physics.kinematics import Deformation

STIFFENING = 2.0  # the paper's delta


def stiffened_laplace(domain: Domain, fields: Fields, test: Expr) -> ufl.Form:
    """Div((1 + J^-delta) Grad u) = 0: an element resists more as it is squeezed."""
    displacement = fields.motion + fields.mesh_offset
    stiffness = 1 + ufl.exp(-fd.Constant(STIFFENING) * ufl.ln(Deformation(displacement).J))
    return stiffness * ufl.inner(ufl.grad(displacement), ufl.grad(test)) * domain.dx_liquid
