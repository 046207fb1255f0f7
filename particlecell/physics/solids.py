"""Finite-strain elasticity of every solid, with swelling and thermal strain."""

import ufl
from ufl.core.expr import Expr

from particlecell.geometry.domain import Domain
from particlecell.physics.fields import Fields
from particlecell.physics.kinematics import Deformation
from particlecell.physics.parameters import Parameters


def _in_space(F: Expr) -> Expr:
    """F as a 3 by 3 tensor. In 2-D that is plane strain: F33 = 1."""
    size = F.ufl_shape[0]
    return ufl.as_matrix([[F[i, j] if max(i, j) < size else float(i == j) for j in range(3)] for i in range(3)])


def free_volumes(domain: Domain, p: Parameters, fields: Fields) -> list[tuple[Expr, ufl.Measure]]:
    """det(Fc Ftheta), the volume that the solid would take if free, with the part where each formula holds."""
    now, initial = (
        1 + p["physics.swelling_scale"] * p.electrode("swelling", x) for x in (fields.now.x, fields.initial_x)
    )
    thermal = 1 + p.by_region("thermal_expansion") * fields.now.warming
    return [(thermal * now / initial, domain.dx_active), (thermal, domain.dx_passive)]


def nominal_stress(p: Parameters, F: Expr, free_volume: Expr) -> Expr:
    """P = J T F^-T for Saint Venant-Kirchhoff, where F = Fe g and g is the free stretch. All are 3 by 3."""
    modulus, poisson = p.by_region("youngs_modulus"), p.by_region("poisson_ratio")
    shear = modulus / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    stretch = free_volume ** (1 / 3)
    strain = (ufl.dot(F.T, F) / stretch**2 - ufl.Identity(3)) / 2
    return stretch * ufl.dot(F, lame * ufl.tr(strain) * ufl.Identity(3) + 2 * shear * strain)


def cauchy_stress(p: Parameters, displacement: Expr, free_volume: Expr) -> Expr:
    deformation = Deformation(displacement)
    F = _in_space(deformation.F)
    return ufl.dot(nominal_stress(p, F, free_volume), F.T) / deformation.J


def equilibrium(domain: Domain, p: Parameters, fields: Fields, test: Expr) -> ufl.Form:
    """div T = 0. The liquid's viscous traction comes from `flow`, through the shared test function.

    The stack pressure acts on the top and, through the liquid, on every wall. Balancing T + p_stack I in the
    solids applies both loads, and keeps that large pressure out of the liquid's equations, whose own is tiny.
    """
    deformation, axes = Deformation(fields.motion), range(domain.dimension)
    work = 0
    for free_volume, dx in free_volumes(domain, p, fields):
        stress = nominal_stress(p, _in_space(deformation.F), free_volume)
        stress = ufl.as_matrix([[stress[i, j] for j in axes] for i in axes])
        work += ufl.inner(stress + p["boundary.stack_pressure"] * deformation.cofactor, ufl.grad(test)) * dx
    return work
