"""A scan as an electrode: refuse one that cannot work, and fill its closed pores."""

import numpy as np

from particlecell.case.schema import Sections
from particlecell.errors import InputError
from particlecell.geometry.analysis.inspection import counted
from particlecell.geometry.voxels import measures, scans
from particlecell.geometry.voxels.voxel_source import VoxelElectrode


def scanned_electrode(case: Sections, side: str) -> VoxelElectrode:
    window, notes = scans.windows(case)[side], []
    phases = scans.phases(case, window)
    shares = measures.described(measures.fractions(phases))
    description = f"{window.path.name}, {' × '.join(map(str, phases.shape))} voxels; {shares}"
    start, ends = f"{side}.image: {window.path}", [window.place(np.array([0, 0, end])) for end in (0, -1)]
    closed, loose = measures.closed_pores(phases), measures.loose_solids(phases) > 0
    if (closed > 0).sum() > (phases == measures.PORE).sum() / 2:
        raise InputError(
            f"{start}: most of its pores are closed to the separator, which lies on the slice through {ends[1]}; check "
            f"{side}.labels, {side}.crop and geometry.axis"
        )
    if loose[phases == measures.ACTIVE].all():
        raise InputError(
            f"{start}: no particle has a path for electrons to the collector, which lies on the slice through "
            f"{ends[0]}; crop off any empty slices with {side}.crop, and check geometry.axis"
        )
    if closed.any():
        sizes = np.bincount(closed[closed > 0])
        largest = np.argwhere(closed == sizes.argmax())
        share, place = sizes.sum() / (phases == measures.PORE).sum(), window.place(largest[len(largest) // 2])
        notes.append(
            f"{counted(int((sizes > 0).sum()), 'closed pore', share, f'pores of {window.path.name}', place)} No salt "
            "gets there, so each is filled with binder."
        )
        phases[closed > 0] = measures.BINDER
    return VoxelElectrode(phases, window.voxel, measures.loose_solids(phases) > 0, description, notes)
