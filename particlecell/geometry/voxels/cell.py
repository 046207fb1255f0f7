"""The cell of a packing or a scan: electrodes of cubes or with smooth walls, and a porous separator between them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from particlecell.case.schema import Sections
from particlecell.case.structure import OUTWARD, SIDES, has_porous_binder, particle_sides
from particlecell.errors import InputError
from particlecell.geometry.analysis.matching import Original
from particlecell.geometry.cell_mesh import CellMesh, Layout, Region, material_key
from particlecell.geometry.layers import layer_heights
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels import cubes, measures
from particlecell.geometry.voxels.lattice import Lattice
from particlecell.geometry.voxels.resampling import resampled
from particlecell.geometry.voxels.smoothed import smooth_arrays
from particlecell.geometry.voxels.voxel_source import VoxelElectrode, VoxelSource

_KEPT_TO = 0.01  # each phase's fraction
_CUBES_IN_A_SLAB = 4
_CUBES_INSTEAD = (
    "This mesh is too coarse for smooth walls, so it is made of cubes. On a sphere, their steps give only half of the "
    "true surface stress. The cause is"
)


def voxel_mesh(case: Sections, source: VoxelSource) -> tuple[CellMesh, dict[str, Original], dict[str, VoxelElectrode]]:
    lattice = source.lattice(case)
    heights = layer_heights(case, lattice.thicknesses)
    electrodes = {side: source.electrode(case, side, lattice) for side in particle_sides(case)}
    originals = {side: _original(one, has_porous_binder(case)) for side, one in electrodes.items()}
    of_materials = {
        material_key(side, row): _of_material(one, originals[side], row, has_porous_binder(case))
        for side, one in electrodes.items()
        for row in range(len(one.shares))
    }
    notes = [note for one in electrodes.values() for note in one.notes]
    facts = {f"{side.capitalize()} {source.noun}": one.description for side, one in electrodes.items()}
    if lattice.is_cut(case.geometry.walls):
        try:
            arrays, angle, warnings = smooth_arrays(lattice, heights, electrodes, originals)
        except InputError as too_coarse:
            try:
                arrays = _cube_arrays(lattice, heights, electrodes)
            except InputError:
                raise too_coarse from None
            notes.append(f"{_CUBES_INSTEAD} {too_coarse}.")
            facts["Walls"] = "cubes, since this mesh is too coarse for smooth walls"
        else:
            notes += warnings
            facts["Walls"] = f"smooth; no dihedral angle is within {math.floor(angle)} degrees of flat"
    else:
        arrays = _cube_arrays(lattice, heights, electrodes)
    layout = Layout.slabs(
        heights, [min(20, math.ceil(lattice.through.get(side, 1) / _CUBES_IN_A_SLAB)) for side in SIDES]
    )
    return CellMesh(*arrays, layout, notes=tuple(dict.fromkeys(notes)), facts=facts), of_materials, electrodes


def _original(one: VoxelElectrode, porous_binder: bool) -> Original:
    area, efficiency = measures.wet_area(one.phases, one.voxel), measures.efficiency(one.phases, one.voxel)
    if not porous_binder:
        return Original(area, efficiency, measures.usable_share(one.phases, one.loose))
    soaked = measures.soaked_binder(one.phases)
    usable = measures.usable_share(one.phases, one.loose, soaked)
    return Original(area, efficiency, usable, measures.area_facing(one.phases, soaked, one.voxel))


def _of_material(one: VoxelElectrode, whole: Original, row: int, porous_binder: bool) -> Original:
    if one.materials is None:
        return whole
    alone = np.where((one.phases == measures.ACTIVE) & (one.materials != row), measures.BINDER, one.phases)
    covered = measures.area_facing(alone, measures.soaked_binder(one.phases), one.voxel) if porous_binder else 0.0
    return whole._replace(area=measures.wet_area(alone, one.voxel), covered=covered)


def _cube_arrays(
    lattice: Lattice, heights: Sequence[float], electrodes: Mapping[str, VoxelElectrode]
) -> tuple[Array, Array, Array]:
    grids: dict[str, Region | Array] = {"negative": Region.NEGATIVE}
    for side, one in electrodes.items():
        across = (*lattice.across, 1)[:2]  # a 2-D section is one voxel deep
        coarse = resampled(one.phases, (*across, lattice.through[side]), one.loose)
        wanted, met = measures.fractions(one.phases), measures.fractions(coarse)
        if np.abs(wanted - met).max() > _KEPT_TO:
            raise InputError(
                f"geometry.mesh_size: cubes of {lattice.size * 1e6:.3g} µm give the {side} electrode "
                f"{measures.described(met)}, in place of {measures.described(wanted)}; use smaller ones, or a lower "
                "geometry.coarsening"
            )
        regions = np.array([Region.ELECTROLYTE, Region[side.upper()], Region.BINDER])[
            coarse.reshape(*lattice.across, -1)
        ]
        grids[side] = regions[..., :: -OUTWARD[side]]  # the voxels run from the collector
    layers = (
        Region.NEGATIVE_COLLECTOR,
        grids["negative"],
        Region.ELECTROLYTE,
        grids["positive"],
        Region.POSITIVE_COLLECTOR,
    )
    return cubes.stacked(lattice, list(map(cubes.Layer, heights, layers)))
