"""A case whose negative electrode has a second active material, which the schema does not yet offer."""

from pydantic import Field

from particlecell.case.case import paper_case
from particlecell.case.schema import ActiveMaterialKeys, Electrode, Sections


class BlendedElectrode(Electrode):
    materials: dict[str, ActiveMaterialKeys] = Field(default_factory=dict)


class BlendedSections(Sections):
    negative: BlendedElectrode = BlendedElectrode(**dict(Sections().negative))

    def material_sections(self):
        further = (f"negative.materials.{name}" for name in self.negative.materials)
        return super().material_sections() | {"negative": ("negative", *further)}


SILICON = "negative.materials.silicon"
SILICON_KEYS = {name: getattr(Sections().negative, name) for name in ActiveMaterialKeys.model_fields} | {
    "maximum_concentration": 278000.0,
    "full_stoichiometry": 0.8,
    "empty_stoichiometry": 0.1,
    "open_circuit_potential": {"x": [0, 1], "y": [0.5, 0.1]},
}
BLEND = paper_case(BlendedSections).with_values({SILICON: SILICON_KEYS, "geometry.mesh_size": 3e-6})
