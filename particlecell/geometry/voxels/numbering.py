"""Find the single particles of a packing or a scan, and carry their numbers from the voxels to the mesh."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from particlecell.case.schema import Sections
from particlecell.case.structure import OUTWARD, particle_sides
from particlecell.geometry.cell_mesh import CellMesh, Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels import particle_labels
from particlecell.geometry.voxels.measures import ACTIVE
from particlecell.geometry.voxels.scan_keys import ScanElectrodeKeys
from particlecell.geometry.voxels.voxel_source import VoxelElectrode, VoxelSource

WATERSHED = "were told apart by a watershed"
_MOST_PARTED = 8_000_000  # voxels


def numbered(
    case: Sections, source: VoxelSource, mesh: CellMesh, electrodes: Mapping[str, VoxelElectrode] | None = None
) -> CellMesh:
    """Each active element takes the number of the particle at its centre, or else of the nearest one.

    The numbers are those of the voxels, so they do not depend on the mesh. Without `electrodes`, those are made again.
    """
    numbers, origins = np.zeros(len(mesh.cells), dtype=np.int64), {}
    for side in particle_sides(case):
        one = electrodes[side] if electrodes else source.electrode(case, side, source.lattice(case))
        of_voxels, voxel, clause = _found(case, side, one, is_scan=f"{side}.particle_image" in source.read_keys)
        origins[side], within, most = clause, mesh.regions == Region[side.upper()], int(of_voxels.max())
        for row in np.unique(mesh.materials[within]):
            inside = within & (mesh.materials == row)
            own = of_voxels if one.materials is None else _of_material(of_voxels, one, row)
            found = _nearest(own, np.array(voxel), places_in(mesh, side, one, inside))
            # A particle is of one material, so one that has several is parted.
            numbers[inside] = found + row * most * np.isin(found, numbers[within & (mesh.materials < row)])
    return replace(mesh, numbers=numbers, numbering=origins)


def places_in(mesh: CellMesh, side: str, one: VoxelElectrode, cells: Array) -> Array:
    """Where the middles of some elements lie among an electrode's voxels, in metres along their axes."""
    return _shares(mesh, side, mesh.points[mesh.cells[cells]].mean(axis=1)) * one.phases.shape * one.voxel


def _of_material(numbers: Array, one: VoxelElectrode, row: int) -> Array:
    """Those of one material's voxels, unless it has none. Their grid may be coarser than the voxels'."""
    grid = np.ix_(
        *((np.arange(few) + 0.5) * many // few for few, many in zip(numbers.shape, one.phases.shape, strict=True))
    )
    own = numbers * ((one.phases == ACTIVE) & (one.materials == row))[tuple(axis.astype(int) for axis in grid)]
    return own if own.any() else numbers


def _found(case: Sections, side: str, one: VoxelElectrode, is_scan: bool) -> tuple[Array, tuple[float, ...], str]:
    """Numbers on a grid, that grid's voxel, and a clause on how they were found."""
    if one.particles is not None:
        return one.particles, one.voxel, "are those that were packed"
    keys, active = ScanElectrodeKeys.of(getattr(case, side)), one.phases == ACTIVE
    if is_scan and particle_labels.has_labels(keys):
        numbers, clause = particle_labels.labelled(case, side, active)
        return numbers, one.voxel, clause

    from particlecell.geometry.voxels.watershed import parted  # scikit-image is slow to import

    step = math.ceil((active.size / _MOST_PARTED) ** (1 / sum(count > 1 for count in active.shape)))
    steps = [step if count > step else 1 for count in active.shape]
    sampled = active[tuple(slice((each - 1) // 2, None, each) for each in steps)]
    voxel = tuple(size * each for size, each in zip(one.voxel, steps, strict=True))
    clause = f"{WATERSHED}{f' on one voxel in {step} along each axis' * (step > 1)}, which parts them at each neck "
    clause += f"that is under {keys.particle_neck:g} times as wide as the smaller of the two"
    if is_scan:
        clause += f". {side}.particle_neck changes that, and {side}.particle_image gives your own numbers"
    return parted(sampled, voxel, keys.particle_neck), voxel, clause


def _shares(mesh: CellMesh, side: str, points: Array) -> Array:
    """Where points lie along the three axes of an electrode's voxels, from 0 to 1."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    low[-1], high[-1] = mesh.layout.faces(side)[:: -OUTWARD[side]]  # the voxels run from the collector
    shares = (points - low) / (high - low)
    return shares if shares.shape[1] == 3 else np.insert(shares, 1, 0.5, axis=1)


def _nearest(numbers: Array, voxel: Array, places: Array) -> Array:
    """The number of the voxel at each place, or of the nearest voxel that has one."""
    found = numbers[tuple(np.clip((places / voxel).astype(int), 0, np.array(numbers.shape) - 1).T)]
    if (missing := found == 0).any():
        walls = np.argwhere((numbers > 0) & ndimage.binary_dilation(numbers == 0))
        found[missing] = numbers[tuple(walls[KDTree((walls + 0.5) * voxel).query(places[missing])[1]].T)]
    return found
