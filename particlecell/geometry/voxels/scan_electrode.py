"""A scan as an electrode: refuse one that cannot work, and fill its closed pores."""

import numpy as np

from particlecell.case.schema import Sections
from particlecell.case.structure import has_porous_binder
from particlecell.errors import InputError
from particlecell.geometry.analysis.inspection import counted
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels import added_binder, measures, scans
from particlecell.geometry.voxels.orientation import orientation_notes, reverse
from particlecell.geometry.voxels.scan_keys import ScanElectrodeKeys
from particlecell.geometry.voxels.voxel_source import VoxelElectrode

_OF_A_SECTION = (
    "This cell is a 2-D section, so each particle is a rod and no path leaves the plane. Pores and solids connect less "
    "than in 3-D, which overstates the tortuosity, and a structure with no preferred direction has 4/π times the "
    "section's area. It is meshed as squares. Use it for trends, and a 3-D scan for numbers."
)
_SECTIONS_DISCONNECT = (
    ". In a 2-D section the pores and the solids cut each other off, even where both connect in 3-D. If the keys are "
    "right, use a 3-D scan, or a packing with this porosity"
)


def scanned_electrode(case: Sections, side: str) -> VoxelElectrode:
    window = scans.windows(case)[side]
    phases = scans.phases(case, window)
    if fraction := ScanElectrodeKeys.of(getattr(case, side)).added_binder:
        _add_binder(window, phases, fraction)
    description, closed = _described(window, phases), measures.closed_pores(phases)
    _check_connections(window, phases, closed)
    notes = orientation_notes(case, side, window.direction, phases != measures.PORE, window.voxel[2])
    notes += [_OF_A_SECTION] * window.is_section
    if closed.any():
        sizes = np.bincount(closed[closed > 0])
        largest = np.argwhere(closed == sizes.argmax())
        share, place = sizes.sum() / (phases == measures.PORE).sum(), window.place(largest[len(largest) // 2])
        reason = "No open pore leads there" if has_porous_binder(case) else "No salt gets there"
        notes.append(
            f"{counted(int((sizes > 0).sum()), 'closed pore', share, f'pores of {window.path.name}', place)} {reason}, "
            "so each is filled with binder."
        )
        phases[closed > 0] = measures.BINDER
    one = VoxelElectrode(phases, window.voxel, measures.loose_solids(phases) > 0, description, notes)
    if (rows := scans.materials(case, window, active := phases == measures.ACTIVE)) is None:
        return one
    return one._replace(materials=rows, shares=tuple((np.bincount(rows[active]) / active.sum()).tolist()))


def _add_binder(window: scans.Window, phases: Array, fraction: float) -> None:
    pores = phases == measures.PORE
    if fraction >= pores.mean():
        raise InputError(
            f"{window.side}.added_binder = {fraction:g} is taken from the pores, and {window.path} has a porosity of "
            f"only {pores.mean():.3f}; give less"
        )
    if not pores.all():  # a crop with no solid is refused below
        phases[added_binder.narrowest(pores, window.voxel, round(fraction * phases.size))] = measures.BINDER


def _described(window: scans.Window, phases: Array) -> str:
    counts = " × ".join(str(count) for count in phases.shape if count > 1)
    remark = f", with {window.stack.remark}" if window.stack.remark else ""
    return (
        f"{window.path.name}, {counts} {'pixels' if window.is_section else 'voxels'}; "
        f"{measures.described(measures.fractions(phases))}; the collector is at {window.direction[-1]} = "
        f"{window.ranges[2][0]}{remark}"
    )


def _check_connections(window: scans.Window, phases: Array, closed: Array) -> None:
    side, axis = window.side, window.direction[-1]
    start, ends = f"{side}.image: {window.path}", [f"{axis} = {window.ranges[2][end]}" for end in (0, -1)]
    turn = f'If the collector is at {ends[1]}, set {side}.image_axis = "{reverse(window.direction)}"'
    flat = _SECTIONS_DISCONNECT * window.is_section
    if (closed > 0).sum() > (phases == measures.PORE).sum() / 2:
        raise InputError(
            f"{start}: most of its pores are closed to the separator, which lies at {ends[1]}; check {side}.labels "
            f"and {side}.crop. {turn}{flat}"
        )
    if (measures.loose_solids(phases) > 0)[phases == measures.ACTIVE].all():
        raise InputError(
            f"{start}: no particle has a path for electrons to the collector, which lies at {ends[0]}. {turn}. "
            f"Otherwise crop off any empty slices with {side}.crop{flat}"
        )
