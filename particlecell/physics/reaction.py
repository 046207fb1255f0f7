"""Butler-Volmer kinetics on the deformed particle surface, and what it feeds into each balance."""

import ufl
from ufl.core.expr import Expr

from particlecell.geometry.domain import Domain
from particlecell.materials.constants import FARADAY, GAS_CONSTANT, REFERENCE_CONCENTRATION, REFERENCE_TEMPERATURE
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.kinematics import Deformation
from particlecell.physics.parameters import Parameters


def current_density(p: Parameters, overpotential: Expr, x: Expr, c: Expr, temperature: Expr) -> Expr:
    """The current out of the particle, per deformed area."""
    anodic, cathodic = p.electrode("anodic_transfer_coefficient"), p.electrode("cathodic_transfer_coefficient")
    # Two powers, not one of a product: salt below zero must not cancel x above one.
    activity = (c / REFERENCE_CONCENTRATION) ** anodic * (1 - x) ** anodic * x**cathodic
    drive = FARADAY * overpotential / (GAS_CONSTANT * temperature)
    return (
        p.electrode("rate_constant", x, temperature) * activity * (ufl.exp(anodic * drive) - ufl.exp(-cathodic * drive))
    )


def exchange(domain: Domain, p: Parameters, fields: Fields, test: Chemistry) -> ufl.Form:
    """The surface terms of all five balances."""
    phi_s, phi_e, c, x, _ = fields.now
    temperature = fields.temperature("+")
    entropic = p.electrode("entropic_coefficient", x)
    open_circuit = p.electrode("open_circuit_potential", x) + (temperature - REFERENCE_TEMPERATURE) * entropic
    overpotential = phi_s - phi_e - open_circuit

    area = Deformation(fields.shape, "+").stretch_of_area(ufl.FacetNormal(domain.active))
    current = current_density(p, overpotential, x, c, temperature) * area

    charge = current * (test.phi_s - test.phi_e)
    lithium = current / FARADAY * (test.x / p.electrode("maximum_concentration") - test.c)
    heat = -current * (overpotential + temperature * entropic) * test.warming("+")
    return (charge + fields.clock.step * (lithium + heat)) * domain.ds_reacting
