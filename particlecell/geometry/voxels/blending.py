"""Carry a blend's materials from the voxels of a packing or a scan to its mesh."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import ndimage

from particlecell.case.active_materials import active_materials
from particlecell.case.schema import Sections
from particlecell.errors import InputError
from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import CellMesh, Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels.measures import ACTIVE
from particlecell.geometry.voxels.numbering import places_in
from particlecell.geometry.voxels.voxel_source import VoxelElectrode

_KEPT_TO = 0.1  # of a material's share
_MOST_MISPLACED = 0.5  # of a material's volume in the mesh


def with_materials(case: Sections, mesh: CellMesh, electrodes: Mapping[str, VoxelElectrode]) -> CellMesh:
    """Each further material takes the elements that lie deepest within it, until it has its share of the volume.

    A coarse mesh loses more of small particles than of large ones, and 1% of silicon holds as much as 10% of graphite.
    """
    rows, notes = mesh.materials.copy(), list(mesh.notes)
    for side, one in electrodes.items():
        if one.materials is None:
            continue
        inside = np.flatnonzero(mesh.regions == Region[side.upper()])
        sizes, places = simplices.measure(mesh.points[mesh.cells[inside]]), places_in(mesh, side, one, inside)
        sizes, table = sizes / sizes.sum(), active_materials(case, side)
        distances = np.array([_distances(one, row, places) for row in range(len(table))])
        for row, (material, share) in list(enumerate(zip(table, one.shares, strict=True)))[1:]:
            outside = distances[row] - np.delete(distances, row, axis=0).min(axis=0)
            order = np.argsort(outside, kind="stable")
            order = order[rows[inside[order]] == 0]
            taken = order[np.cumsum(sizes[order]) - sizes[order] / 2 < share]
            rows[inside[taken]], held = row, sizes[taken].sum()
            misplaced = sizes[taken] @ (outside[taken] > 0)
            if abs(held - share) > _KEPT_TO * share or misplaced > _MOST_MISPLACED * held:
                raise InputError(
                    f"geometry.mesh_size: this mesh is too coarse for the particles of [{material.section}], which "
                    f"hold {share:.2%} of the active volume; use smaller elements, or a lower geometry.coarsening"
                )
            if misplaced > _KEPT_TO * held:
                notes.append(
                    f"To keep the volume of [{material.section}], the mesh gives it elements of the particles beside "
                    f"it. They are {misplaced / held:.0%} of that volume, and a finer mesh would need fewer."
                )
    return replace(mesh, materials=rows, notes=tuple(notes))


def _distances(one: VoxelElectrode, row: int, places: Array) -> Array:
    """From some places to a material, which are negative within it."""
    own = (one.phases == ACTIVE) & (one.materials == row)
    signed = ndimage.distance_transform_edt(~own, one.voxel) - ndimage.distance_transform_edt(own, one.voxel)
    return ndimage.map_coordinates(signed, (places / one.voxel - 0.5).T, order=1, mode="nearest")
