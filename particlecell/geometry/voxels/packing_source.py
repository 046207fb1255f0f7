"""`geometry.kind = "packing"`: random spheres or flattened spheroids, with binder at their contacts."""

import math
from collections.abc import Collection, Iterator
from typing import ClassVar

from particlecell.case.active_materials import is_blend
from particlecell.case.geometry_source import Fault
from particlecell.case.schema import Sections
from particlecell.case.structure import particle_sides
from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.reshaping import Reshape
from particlecell.geometry.source import of_geometry
from particlecell.geometry.spheres import SPHERE_KEYS, Spheres, missing_binder, overridden_sphere_keys, sphere_faults
from particlecell.geometry.voxels.lattice import Lattice
from particlecell.geometry.voxels.packing_keys import PackingElectrodeKeys, PackingKeys
from particlecell.geometry.voxels.powder import Powder, powder_faults, unread_powder_keys
from particlecell.geometry.voxels.voxel_source import VoxelElectrode, VoxelSource


class PackingSource(VoxelSource):
    kind = "packing"
    noun = "packing"
    geometry_keys = PackingKeys
    electrode_keys = PackingElectrodeKeys
    shared_keys = VoxelSource.shared_keys | SPHERE_KEYS | of_geometry("binder_thickness")
    defaults = VoxelSource.defaults | {"negative.thickness": 24e-6, "positive.thickness": 20e-6}
    bpx_scopes = ("built", "separator")
    bpx_defaults: ClassVar = {"geometry.match_spheres": True}

    def overridden_keys(self, case: Sections) -> set[str]:
        return overridden_sphere_keys(case) | unread_powder_keys(case)

    def faults(self, case: Sections) -> Iterator[Fault]:
        yield from super().faults(case)
        for side in particle_sides(case):
            yield from powder_faults(case, side, self.lattice(case))
            yield from sphere_faults(case, side, 0.1, 0.7)
            diameter = 2 * Spheres.of(case, side).radius
            if (PackingKeys.of(case.geometry).width or math.inf) < diameter:
                yield "geometry.width", f"is less than a particle's diameter; use {diameter:g} or more"

    def jump(self, case: Sections, key: str) -> str | None:
        is_smooth = key in SPHERE_KEYS or key == "geometry.binder_thickness"
        if is_smooth and _has_blend(case):
            return "a packing that holds a blend does not follow it smoothly; sweep over it, or use columns"
        return missing_binder(case, key) if is_smooth else super().jump(case, key)

    def reshaping(self, case: Sections, mesh: CellMesh) -> Reshape:
        from particlecell.geometry.voxels.packing_reshaping import PackingReshaping

        return super().reshaping(case, mesh) if _has_blend(case) else PackingReshaping(case, mesh, self)

    def held_in_reshaping(self, case: Sections, keys: Collection[str]) -> list[str]:
        if not {*SPHERE_KEYS, "geometry.binder_thickness"} & set(keys):
            return []
        return [
            "The packing keeps its particles in their places as its shape changes. A new run packs them anew, so its "
            "results also differ by the scatter between packings, which another geometry.seed shows."
        ]

    def lattice(self, case: Sections) -> Lattice:
        powders = {side: Powder.of(case, side) for side in particle_sides(case)}
        size = case.geometry.mesh_size or min(one.default_mesh_size for one in powders.values())
        width = PackingKeys.of(case.geometry).width or max(one.default_width for one in powders.values())
        return Lattice.of(size, (width, width), {side: getattr(case, side).thickness for side in powders})

    def electrode(self, case: Sections, side: str, lattice: Lattice) -> VoxelElectrode:
        from particlecell.geometry.voxels.packing import packed_electrode

        return packed_electrode(case, side, lattice)

    def like_spheres(self, case: Sections) -> bool:
        return PackingKeys.of(case.geometry).match_spheres


def _has_blend(case: Sections) -> bool:
    return any(is_blend(case, side) for side in particle_sides(case))
