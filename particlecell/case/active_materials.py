"""Each electrode's table of active materials."""

from typing import NamedTuple

from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES, particle_sides


class ActiveMaterial(NamedTuple):
    section: str  # the prefix of its keys, as in f"{section}.diffusivity"
    electrode: str
    is_foil: bool


def active_materials(case: Sections, electrode: str | None = None) -> tuple[ActiveMaterial, ...]:
    """One electrode's table, or else both with the negative's first. `CellMesh.materials` holds a table's rows."""
    tables = case.material_sections()
    return tuple(
        ActiveMaterial(section, side, side not in particle_sides(case))
        for side in (SIDES if electrode is None else (electrode,))
        for section in tables[side]
    )
