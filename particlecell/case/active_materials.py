"""Each electrode's table of active materials."""

from typing import NamedTuple

from particlecell.case.schema import PRIMARY, Sections
from particlecell.case.structure import SIDES, particle_sides


class ActiveMaterial(NamedTuple):
    section: str  # the prefix of its keys, as in f"{section}.diffusivity"
    electrode: str
    is_foil: bool

    @property
    def name(self) -> str:
        return PRIMARY if self.section == self.electrode else self.section.rpartition(".")[2]


def active_materials(case: Sections, electrode: str | None = None) -> tuple[ActiveMaterial, ...]:
    """One electrode's table, or else both with the negative's first. `CellMesh.materials` holds a table's rows."""
    return tuple(
        ActiveMaterial(section, side, side not in particle_sides(case))
        for side in (SIDES if electrode is None else (electrode,))
        for section in (side, *(f"{side}.materials.{name}" for name in getattr(case, side).materials))
    )


def is_blend(case: Sections, side: str) -> bool:
    return bool(getattr(case, side).materials)


def has_double_layer(case: Sections) -> bool:
    electrodes = (getattr(case, side) for side in SIDES)
    return any(keys.double_layer_capacity > 0 for one in electrodes for keys in (one, *one.materials.values()))


def shares(case: Sections, side: str) -> tuple[float, ...]:
    """Of the active volume, for each row of the electrode's table, as far as the case gives them."""
    further = [material.share or 0.0 for material in getattr(case, side).materials.values()]
    return 1.0 - sum(further), *further


def label(case: Sections, material: ActiveMaterial) -> str:
    """For the names of columns: "negative", or in a blend "negative primary" and "negative silicon"."""
    return f"{material.electrode} {material.name}" if is_blend(case, material.electrode) else material.electrode
