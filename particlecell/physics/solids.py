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
    """The cube of the free stretch, Fc Ftheta, with the part of the solid where each formula holds."""
    now, initial = (p["physics.swelling_scale"] * p.electrode("swelling", x) for x in (fields.now.x, fields.initial_x))
    swelling = p.by_formulation((1 + now) / (1 + initial), 1 + now - initial)
    thermal = 1 + p.by_region("thermal_expansion") * fields.now.warming
    return [(thermal * swelling, domain.dx_active), (thermal, domain.dx_passive)]


def nominal_stress(p: Parameters, deformation: Deformation, free_volume: Expr) -> Expr:
    """P = J T F^-T, 3 by 3, for Saint Venant-Kirchhoff. F = Fe G, where G is the free stretch.

    G is the same in all directions, but as published a 2-D solid expands in its plane alone.
    """
    modulus, poisson = p.by_region("youngs_modulus"), p.by_region("poisson_ratio")
    shear = modulus / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    stretch = free_volume ** (1 / 3)
    last = stretch if deformation.F.ufl_shape[0] == 3 else p.by_formulation(stretch, 1.0)
    undone = ufl.diag(ufl.as_vector([1 / stretch, 1 / stretch, 1 / last]))
    elastic = _in_space(deformation.F) * undone
    strain = (elastic.T * elastic - ufl.Identity(3)) / 2
    return stretch**2 * last * elastic * (lame * ufl.tr(strain) * ufl.Identity(3) + 2 * shear * strain) * undone


def cauchy_stress(p: Parameters, displacement: Expr, free_volume: Expr) -> Expr:
    deformation = Deformation(displacement)
    return nominal_stress(p, deformation, free_volume) * _in_space(deformation.F).T / deformation.J


def equilibrium(domain: Domain, p: Parameters, fields: Fields, test: Expr) -> ufl.Form:
    """div T = 0. The liquid's viscous traction comes from `flow`, through the shared test function.

    The static pressure acts on every wall, and on each outer face that has no support. Balancing T + p I in the
    solids applies all those loads, and keeps that large pressure out of the liquid's equations, whose own is tiny.
    """
    deformation, axes = Deformation(fields.motion), range(domain.dimension)
    work = 0
    for free_volume, dx in free_volumes(domain, p, fields):
        stress = nominal_stress(p, deformation, free_volume)
        stress = ufl.as_matrix([[stress[i, j] for j in axes] for i in axes])
        work += ufl.inner(stress + fields.static_pressure * deformation.cofactor, ufl.grad(test)) * dx
    return work
