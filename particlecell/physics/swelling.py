"""The shape that each solid would take if it were free: its swelling, its thermal strain and any deposit on it."""

import ufl
from ufl.core.expr import Expr

from particlecell.case.keys import value_in_force
from particlecell.case.loading import is_free_out_of_plane
from particlecell.extension import PARTICLES
from particlecell.physics import deposits
from particlecell.physics.declarations import FieldSpec, Start, Submodel, Sum, term
from particlecell.physics.local import LocalState
from particlecell.physics.particles import on_each_material


def swelling(at: LocalState, x: Expr) -> Expr:
    """The local active material's relative change of volume, at a stoichiometry."""
    return at["physics.swelling_scale"] * at.parameters.material_curve("swelling", x)


def unevenness_factor(at: LocalState) -> Expr:
    """On a particle's uneven swelling, so that a drawn shape that stands for a sphere has its mean surface stress.

    With the share `hoop` of a sphere's stress in the plane, the shape has 1 - nu + nu hoop of it out of the plane.
    """
    if not is_free_out_of_plane(at.parameters.case):
        return ufl.as_ufl(1.0)
    poisson = at.material("poisson_ratio")
    return 2 / (at.parameters.factor("hoop") * (1 + poisson) + 1 - poisson)


def free_strains(at: LocalState) -> list[Expr]:
    """The logarithms of the free stretch along three axes. In 2-D the second runs through the thickness.

    Each change of volume is shared out among the axes. One that is to cause no stress in plane strain stays in the
    plane. So do a 2-D solid's thermal strain and a particle's mean swelling, where `out_of_plane` is "free".
    """
    p, is_free = at.parameters, is_free_out_of_plane(at.parameters.case)
    thermal = at.material("thermal_expansion") * at.warming
    volume = ufl.zero() if isinstance(thermal, ufl.classes.Zero) else ufl.ln(1 + thermal)
    through, uneven, wider = volume / 3, ufl.zero(), ufl.zero()
    if at.region == PARTICLES:
        local, reference = swelling(at, at.x), swelling(at, at.reference_x)
        even = at.mean_swelling if is_free else local
        swollen = ufl.ln(p.by_formulation((1 + even) / (1 + reference), 1 + even - reference))
        volume += swollen
        through += swollen * (1 + 2 * at.material("swelling_alignment")) / 3
        if is_free:
            uneven = unevenness_factor(at) * ufl.ln((1 + local) / (1 + even)) / 3
        if deposits.THROUGH in at.fields.model.fields:
            thicker, wider = deposits.strains(at, swollen)
            volume, through = volume + thicker, through + thicker
    if is_free:
        return [volume - through + uneven + wider, through + uneven, uneven]
    across = (volume - through) / 2
    if at.fields.domain.dimension == 3:
        return [across + wider / 2, across + wider / 2, through]
    return [across + wider, through, p.by_formulation(1.0, 0.0) * across]  # as published, a 2-D solid keeps its depth


def reference_stoichiometry(start: Start) -> Sum:
    def of(section: str) -> float:
        given = value_in_force(start.case, f"{section}.reference_stoichiometry")
        return start.balancing.initial_stoichiometry[section] if given is None else given

    return on_each_material(start, of)


@term(PARTICLES, undeformed=True)
def averaging(at: LocalState, test: Expr) -> Expr:
    """The test function is uniform in each particle."""
    return (swelling(at, at.x) - at.mean_swelling) * test


SUBMODELS = (
    Submodel(
        switch=lambda case: case.physics.mechanics,
        # The stoichiometry at which a particle is as drawn, and free of stress.
        fields=[FieldSpec("reference_x", region=PARTICLES, block=None, initial=reference_stoichiometry, kept=False)],
    ),
    Submodel(
        switch=is_free_out_of_plane,
        fields=[FieldSpec("mean_swelling", region=PARTICLES, block="mean_swelling")],
        equations={"mean_swelling": [averaging]},
    ),
)
