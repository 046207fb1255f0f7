"""Which way each electrode lies in its scan, and the signs that it has been read upside down.

A direction, such as "-z", is the scan's axis from that electrode's collector to the separator.
"""

import os

from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES, has_foil
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels.scan_keys import ScanElectrodeKeys, ScanKeys

_LOPSIDED = 3.0  # times as much solid on the separator as on the collector


def reverse(direction: str) -> str:
    return direction[1:] if direction.startswith("-") else f"-{direction}"


def facing(case: Sections) -> dict[str, str]:
    """By side, the directions in which two electrodes face each other, if they are cropped from one scan of a cell."""
    keys = {side: ScanElectrodeKeys.of(getattr(case, side)) for side in SIDES}
    negative, positive = keys.values()
    if has_foil(case) or not (negative.image and positive.image) or negative.image_dataset != positive.image_dataset:
        return {}
    if os.path.realpath(negative.image) != os.path.realpath(positive.image):
        return {}
    named = {direction[-1] for one in keys.values() if (direction := one.image_axis or case.geometry.axis)}
    # With no axis named it is z, or in a 2-D image y. `scans` checks that against the file.
    for axis in named or "zy":
        if len(named) < 2 and axis in negative.crop and axis in positive.crop:
            if negative.crop[axis][1] <= positive.crop[axis][0]:
                return {"negative": axis, "positive": f"-{axis}"}
            if positive.crop[axis][1] <= negative.crop[axis][0]:
                return {"negative": f"-{axis}", "positive": axis}
    return {}


def direction_of(case: Sections, side: str, usual: str) -> str:
    """`usual` is the axis to take if the case names none."""
    if own := ScanElectrodeKeys.of(getattr(case, side)).image_axis:
        return own
    common, inferred = case.geometry.axis or usual, facing(case).get(side)
    return inferred if inferred and inferred[-1] == common[-1] and ScanKeys.of(case.geometry).whole_cell else common


def orientation_notes(case: Sections, side: str, direction: str, solid: Array, voxel: float) -> list[str]:
    """`solid` marks the electrode's solid voxels, with its last axis from the collector. `voxel` is along that."""
    cure = f'set {side}.image_axis = "{reverse(direction)}"'
    expected, axis = facing(case).get(side, ""), direction[-1]
    if expected == reverse(direction):
        return [
            f"The {side} electrode is upside down, if its scan shows a whole cell: the face that is nearest to the "
            f"other electrode has been put on the collector. To turn it, {cure}."
        ]
    if expected == direction:
        keys = [ScanElectrodeKeys.of(getattr(case, one)) for one in SIDES]
        if side == "negative" or not ScanKeys.of(case.geometry).whole_cell or all(one.image_axis for one in keys):
            return []
        (_, end), (start, _) = sorted(one.crop[axis] for one in keys)
        used = " and ".join(f'{one}.image_axis = "{direction_of(case, one, axis)}"' for one in SIDES)
        return [
            "Both electrodes are cropped from one scan, so it is read as a whole cell in which they face each other: "
            f"{used}. The crops are "
            f"{(start - end) * voxel * 1e6:.3g} µm apart, and geometry.separator_thickness puts "
            f"{case.geometry.separator_thickness * 1e6:.3g} µm between them."
        ]
    on_collector, on_separator = solid[..., 0].mean(), solid[..., -1].mean()
    if on_separator > _LOPSIDED * on_collector:
        return [
            f"The {side} electrode may be upside down: solids cover {on_collector:.0%} of its face on the collector, "
            f"and {on_separator:.0%} of that on the separator. If it is, {cure}."
        ]
    return []
