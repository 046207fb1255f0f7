"""What packings and scans have in common: electrodes of voxels, which are meshed as cubes or with smooth walls."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from particlecell.case.geometry_source import Fault
from particlecell.case.schema import Sections
from particlecell.geometry.analysis.inspection import inspected
from particlecell.geometry.analysis.matching import matched
from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.layers import layer_heights
from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth import background
from particlecell.geometry.source import (
    BINDER_KEYS,
    MATCHING_KEYS,
    MESHING_KEYS,
    POROUS_SEPARATOR,
    SEPARATOR_KEYS,
    Source,
    of_geometry,
)
from particlecell.geometry.voxels.lattice import Lattice


class VoxelElectrode(NamedTuple):
    """Its last axis runs from the collector to the separator. A 2-D section has one voxel along its second."""

    phases: Array  # each voxel's index in `scan_keys.PHASES`
    voxel: tuple[float, ...]
    loose: Array  # the solids that are to stay so
    description: str  # for `check`
    notes: list[str]
    distances: tuple[Array, ...] | None = None  # if known: to the particles, the binder, and maybe the second particle
    particles: Array | None = None  # the number from 1 of the particle nearest to each voxel, where that is known
    materials: Array | None = None  # in a blend, the row of each active voxel's material
    shares: tuple[float, ...] = (1.0,)  # of the active volume, which the mesh is to give each row


class VoxelSource(Source):
    shared_keys = MESHING_KEYS | SEPARATOR_KEYS | BINDER_KEYS | MATCHING_KEYS | of_geometry("walls")
    defaults = POROUS_SEPARATOR | {"geometry.dimension": 3, "geometry.walls": "smooth"}
    real_mechanics = True
    draws_blends = True
    noun: ClassVar[str]  # what `check` calls one of its electrodes

    @abstractmethod
    def lattice(self, case: Sections) -> Lattice: ...

    @abstractmethod
    def electrode(self, case: Sections, side: str, lattice: Lattice) -> VoxelElectrode: ...

    def like_spheres(self, case: Sections) -> bool:
        """Whether each electrode is to react and diffuse like free spheres, and not like its voxels."""
        return False

    def faults(self, case: Sections) -> Iterator[Fault]:
        if case.geometry.dimension != 3:
            yield "geometry.dimension", f'does not go with geometry.kind = "{self.kind}", which is 3-D; use 3'

    def mesh_size(self, case: Sections) -> float:
        return self.lattice(case).size

    def elements(self, case: Sections) -> float:
        lattice = self.lattice(case)
        heights = layer_heights(case, lattice.thicknesses)
        if lattice.is_cut(case.geometry.walls):
            return background.elements(lattice.section, background.layers_of(heights, lattice.through), lattice.size)
        return lattice.elements(heights[-1])

    def build(self, case: Sections) -> CellMesh:
        from particlecell.geometry.voxels.blending import with_materials
        from particlecell.geometry.voxels.cell import voxel_mesh
        from particlecell.geometry.voxels.numbering import numbered

        mesh, originals, electrodes = voxel_mesh(case, self)
        mesh = numbered(case, self, inspected(case, with_materials(case, mesh, electrodes)), electrodes)
        return matched(case, mesh, originals, self.like_spheres(case))
