"""The liquid's mesh, which follows the walls. Each law gives a stress, whose divergence is to be zero."""

import ufl
from ufl.core.expr import Expr

from particlecell.geometry.domain import Domain
from particlecell.physics.fields import Fields
from particlecell.physics.kinematics import Deformation
from particlecell.physics.parameters import Parameters


def laplace(p: Parameters, displacement: Expr) -> Expr:
    return ufl.grad(displacement)


def elasticity(p: Parameters, displacement: Expr) -> Expr:
    """Linear elasticity, with a Poisson's ratio of 0.3."""
    return 2 * ufl.sym(ufl.grad(displacement)) + 1.5 * ufl.div(displacement) * ufl.Identity(len(displacement))


def stiffened(p: Parameters, displacement: Expr) -> Expr:
    """(1 + J^-delta) Grad u: an element resists more as it is squeezed."""
    return (1 + ufl.exp(-p["solver.mesh_stiffening"] * ufl.ln(Deformation(displacement).J))) * ufl.grad(displacement)


LAWS = {law.__name__: law for law in (laplace, elasticity, stiffened)}


def balance(law: str, domain: Domain, p: Parameters, fields: Fields, test: Expr) -> ufl.Form:
    return ufl.inner(LAWS[law](p, fields.motion + fields.mesh_offset), ufl.grad(test)) * domain.dx_liquid
