"""`geometry.kind = "image"`: a segmented scan of each electrode."""

from collections.abc import Iterator

import numpy as np

from particlecell.case.geometry_source import Fault
from particlecell.case.schema import Sections
from particlecell.case.size import MAX_ELEMENTS
from particlecell.case.structure import particle_sides
from particlecell.errors import InputError
from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.source import of_geometry
from particlecell.geometry.voxels import scans
from particlecell.geometry.voxels.lattice import BLOCK, Lattice
from particlecell.geometry.voxels.scan_keys import ScanElectrodeKeys, ScanKeys
from particlecell.geometry.voxels.voxel_source import VoxelElectrode, VoxelSource

_USUAL_CUBES = 16**3  # a scan is coarsened towards this many by default
_MOST_COARSENING = 3.0  # by default
_INSTEAD_OF_A_SCAN = {"negative": ', or use negative.kind = "lithium"', "positive": ""}


class ScanSource(VoxelSource):
    kind = "image"
    noun = "scan"
    geometry_keys = ScanKeys
    electrode_keys = ScanElectrodeKeys
    file_keys = ("negative.image", "positive.image")
    shared_keys = VoxelSource.shared_keys | of_geometry("length_unit", "axis")

    def faults(self, case: Sections) -> Iterator[Fault]:
        yield from super().faults(case)
        for side in particle_sides(case):
            if ScanElectrodeKeys.of(getattr(case, side)).image is None:
                cure = f"give the path of a scan{_INSTEAD_OF_A_SCAN[side]}"
                yield f"{side}.image", f'geometry.kind = "image" needs it; {cure}'

    def lattice(self, case: Sections) -> Lattice:
        """It reads the files' headers alone."""
        windows, coarsening = scans.windows(case), ScanKeys.of(case.geometry).coarsening
        voxel = max(float(np.prod(window.voxel)) for window in windows.values()) ** (1 / 3)
        section = tuple(np.min([window.extent[:2] for window in windows.values()], axis=0).tolist())
        thicknesses = {side: window.extent[2] for side, window in windows.items()}
        usual = (np.prod(section) * sum(thicknesses.values()) / _USUAL_CUBES) ** (1 / 3)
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
