"""`geometry.kind = "image"`: a segmented scan of each electrode."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from particlecell.case.active_materials import active_materials
from particlecell.case.geometry_source import Fault
from particlecell.case.keys import lookup
from particlecell.case.schema import Sections
from particlecell.case.size import MAX_ELEMENTS
from particlecell.case.structure import particle_sides
from particlecell.case.value_types import as_list
from particlecell.errors import InputError
from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.source import of_geometry
from particlecell.geometry.voxels import scans
from particlecell.geometry.voxels.formats.pictures import slice_files
from particlecell.geometry.voxels.lattice import BLOCK, Lattice
from particlecell.geometry.voxels.orientation import facing
from particlecell.geometry.voxels.particle_labels import idle_keys
from particlecell.geometry.voxels.scan_keys import ScanElectrodeKeys, ScanKeys
from particlecell.geometry.voxels.scan_size import check_size
from particlecell.geometry.voxels.voxel_source import VoxelElectrode, VoxelSource

_USUAL_CUBES = {2: 128**2, 3: 16**3}  # by dimension: a scan is coarsened towards this many by default
_MOST_COARSENING = 3.0  # by default
_INSTEAD_OF_A_SCAN = {"negative": ', or use negative.kind = "lithium"', "positive": ""}


class ScanSource(VoxelSource):
    kind = "image"
    noun = "scan"
    geometry_keys = ScanKeys
    electrode_keys = ScanElectrodeKeys
    file_keys = ("negative.image", "positive.image", "negative.particle_image", "positive.particle_image")
    shared_keys = VoxelSource.shared_keys | of_geometry("length_unit", "axis")
    defaults = VoxelSource.defaults | {"geometry.whole_cell": True}
    reads_folders = True
    labels_blends = True

    def overridden_keys(self, case: Sections) -> set[str]:
        turned = all(ScanElectrodeKeys.of(getattr(case, side)).image_axis for side in particle_sides(case))
        return idle_keys(case) | ({"geometry.whole_cell"} if turned or not facing(case) else set())

    def faults(self, case: Sections) -> Iterator[Fault]:
        for side in particle_sides(case):
            if ScanElectrodeKeys.of(getattr(case, side)).image is None:
                cure = f"give the path of a scan{_INSTEAD_OF_A_SCAN[side]}"
                yield f"{side}.image", f'geometry.kind = "image" needs it; {cure}'
            yield from _label_faults(case, side)
        if case.geometry.dimension == 2 and self.dimension(case) == 3:
            yield "geometry.dimension", "does not go with this scan, which is 3-D; use 3, or crop one slice from it"

    def file_parts(self, path: Path) -> list[Path]:
        return slice_files(path) if path.is_dir() else [path]

    def dimension(self, case: Sections) -> int:
        return 2 if scans.windows(case)["positive"].is_section else 3

    def check_memory(self, case: Sections, memory: float) -> None:
        check_size(case, self.lattice(case).size / _voxel(scans.windows(case)), memory)

    def lattice(self, case: Sections) -> Lattice:
        """It reads the files' headers alone."""
        windows, coarsening = scans.windows(case), ScanKeys.of(case.geometry).coarsening
        voxel, dimension = _voxel(windows), 2 if windows["positive"].is_section else 3
        section = tuple(np.min([window.extent[: dimension - 1] for window in windows.values()], axis=0).tolist())
        thicknesses = {side: window.extent[2] for side, window in windows.items()}
        usual = (np.prod(section) * sum(thicknesses.values()) / _USUAL_CUBES[dimension]) ** (1 / dimension)
        size = case.geometry.mesh_size or float(np.clip(usual, voxel, _MOST_COARSENING * voxel))
        if coarsening:
            size = coarsening * voxel
        on_voxel_faces = coarsening or abs(size / voxel - 1) < 1e-9
        return Lattice.of(size, section, thicknesses, step=1 if on_voxel_faces else BLOCK)

    def electrode(self, case: Sections, side: str, lattice: Lattice) -> VoxelElectrode:
        from particlecell.geometry.voxels.scan_electrode import scanned_electrode

        return scanned_electrode(case, side)

    def build(self, case: Sections) -> CellMesh:
        if (count := self.elements(case)) > MAX_ELEMENTS:
            raise InputError(
                f"the scan would make {count:.1e} elements, over {MAX_ELEMENTS:.0e}; crop it, or raise "
                "geometry.coarsening"
            )
        return super().build(case)


def _label_faults(case: Sections, side: str) -> Iterator[Fault]:
    phases = ScanElectrodeKeys.of(getattr(case, side)).labels
    taken = {label: f"{side}.labels.{phase}" for phase, given in phases.items() for label in as_list(given)}
    for key in (f"{material.section}.labels" for material in active_materials(case, side)[1:]):
        if not phases:
            yield key, f"needs the other phases' values too, as in {side}.labels = {{ pore = 0, active = 85 }}"
        for label in lookup(case, key):
            if isinstance(label, str):
                yield key, "must be a voxel value of the scan, such as 200, or a list of them"
            if taken.setdefault(label, key) != key:
                yield key, f"has the value {label}, which is that of {taken[label]}; give each value to one of them"


def _voxel(windows: dict[str, scans.Window]) -> float:
    """The side of a cube that is as large as the larger voxel."""
    return max(float(np.prod(window.voxel)) for window in windows.values()) ** (1 / 3)
