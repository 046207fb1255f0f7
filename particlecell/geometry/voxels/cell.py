"""The cell of a packing or a scan: electrodes of cubes, with a porous separator between them."""

import math

import numpy as np

from particlecell.case.schema import Sections
from particlecell.case.structure import OUTWARD, SIDES, particle_sides
from particlecell.errors import InputError
from particlecell.geometry.analysis.matching import Original
from particlecell.geometry.cell_mesh import CellMesh, Layout, Region
from particlecell.geometry.layers import layer_heights
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels import cubes, measures
from particlecell.geometry.voxels.resampling import resampled
from particlecell.geometry.voxels.voxel_source import VoxelSource

_KEPT_TO = 0.01  # each phase's fraction
_CUBES_IN_A_SLAB = 4


def voxel_mesh(case: Sections, source: VoxelSource) -> tuple[CellMesh, dict[str, Original]]:
    lattice = source.lattice(case)
    *faces, top = layer_heights(case, lattice.thicknesses)
    grids: dict[str, Region | Array] = {"negative": Region.NEGATIVE}
    originals, notes, facts = {}, [], {}
    for side in particle_sides(case):
        one = source.electrode(case, side, lattice)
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
        usable = measures.usable_share(one.phases, one.loose)
        originals[side] = Original(
            measures.wet_area(one.phases, one.voxel), measures.efficiency(one.phases, one.voxel), usable
        )
        notes += one.notes
        facts[f"{side.capitalize()} {source.noun}"] = one.description
    layers = (
        Region.NEGATIVE_COLLECTOR,
        grids["negative"],
        Region.ELECTROLYTE,
        grids["positive"],
        Region.POSITIVE_COLLECTOR,
    )
    arrays = cubes.stacked(lattice, list(map(cubes.Layer, (*faces, top), layers)))
    layout = Layout.slabs(
        faces, [min(20, math.ceil(lattice.through.get(side, 1) / _CUBES_IN_A_SLAB)) for side in SIDES]
    )
    return CellMesh(*arrays, layout, notes=tuple(dict.fromkeys(notes)), facts=facts), originals
