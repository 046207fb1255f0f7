"""Lithium in the particles: dx/dt = Div(D F^-1 F^-T Grad x), or as published J dx/dt = J div(D grad x)."""

from collections.abc import Callable
from functools import partial

import ufl
from ufl.core.expr import Expr

from particlecell.case.active_materials import ActiveMaterial, active_materials, is_blend, label
from particlecell.case.material_columns import CURRENT
from particlecell.case.schema import Sections
from particlecell.case.structure import LITHIATION
from particlecell.extension import PARTICLES, SURFACE, Column
from particlecell.materials.constants import FARADAY
from particlecell.physics import reaction
from particlecell.physics.declarations import FieldSpec, Start, Submodel, Sum, storage, term
from particlecell.physics.local import LocalState


def sites(at: LocalState) -> Expr:
    """Lithium per reference volume, over c_max x.

    x counts lithium per site, and the sites move with the solid. The paper counts it per deformed volume.
    """
    return at.parameters.by_formulation(1.0, at.size)


@storage(PARTICLES)
def accumulation(at: LocalState, test: Expr) -> Expr:
    return sites(at) * at.change(lambda then: then.x) * test


def diffusivity(at: LocalState) -> Expr:
    return at.parameters.factor("diffusion") * at.material("diffusivity")


@term(PARTICLES, undeformed=True)
def diffusion(at: LocalState, test: Expr) -> Expr:
    flux = -diffusivity(at) * at.grad(at.x)
    return sites(at) * ufl.dot(flux, at.grad(test))


@term(SURFACE)
def extraction(at: LocalState, test: Expr) -> Expr:
    return -reaction.current(at) / (FARADAY * at.material("maximum_concentration")) * test


def concentration(at: LocalState) -> Expr:
    """Per deformed volume."""
    return at.material("maximum_concentration") * at.x * sites(at) / at.size


def on_each_material(start: Start, value: Callable[[str], float]) -> Sum:
    """A field that is uniform in each active material. `value` takes that material's section."""
    materials = start.domain.material_cells(start.case)
    return [(value(one.section), 1.0 * start.domain.values_read_by(cells)) for one, cells in materials.items()]


def initial_stoichiometry(start: Start) -> Sum:
    return on_each_material(start, start.balancing.initial_stoichiometry.__getitem__)


def blend_submodel(case: Sections) -> Submodel:
    """The current that each material of a blend carries. Discharge is positive."""

    def current(material: ActiveMaterial, at: LocalState) -> Expr:
        return at.parameters.is_of(material) * -LITHIATION[material.electrode] * reaction.current(at)

    blended = (material for material in active_materials(case) if is_blend(case, material.electrode))
    return Submodel(
        columns=[Column(CURRENT.format(label(case, one)), partial(current, one), over=SURFACE) for one in blended]
    )


SUBMODEL = Submodel(
    fields=[FieldSpec("x", "Stoichiometry", region=PARTICLES, initial=initial_stoichiometry, scale=1.0)],
    equations={"x": [accumulation, diffusion, extraction]},
    columns=[Column("Total lithium in particles [mol]", concentration, over=PARTICLES)],
)
