"""The voxels of a segmented scan that a case uses. Arrays are indexed [x, y, z] here, and [z, y, x] in files."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from particlecell.case.active_materials import active_materials
from particlecell.case.keys import lookup
from particlecell.case.messages import show
from particlecell.case.schema import Sections
from particlecell.case.structure import particle_sides
from particlecell.case.value_types import AXES
from particlecell.errors import InputError
from particlecell.geometry.voxels.formats.opening import opened, reading
from particlecell.geometry.voxels.formats.stack import Stack
from particlecell.geometry.voxels.orientation import direction_of
from particlecell.geometry.voxels.scan_keys import EACH_A_PARTICLE, PHASES, ScanElectrodeKeys

MAX_VOXELS = 400**3
_FEWEST = 4  # voxels along an axis
_MOST_LABELS = 16
_SURVEYED_AT_ONCE = 2**28  # voxels
_UNSEGMENTED = "holds values that are not whole numbers; segment it into phases first"


@dataclass(frozen=True)
class Window:
    """The part of a scan that is used. Its axes run across the cell, across it again, and from the collector.

    A 2-D section has one voxel along the second.
    """

    side: str
    path: Path
    stack: Stack
    axes: tuple[int, ...]  # the scan's, in that order
    ranges: tuple[range, ...]
    voxel: tuple[float, ...]

    @property
    def extent(self) -> tuple[float, ...]:
        return tuple(len(indices) * size for indices, size in zip(self.ranges, self.voxel, strict=True))

    @property
    def count(self) -> int:
        return math.prod(map(len, self.ranges))

    @property
    def is_section(self) -> bool:
        return len(self.ranges[1]) == 1

    @property
    def direction(self) -> str:
        """As `image_axis` spells it."""
        return "-" * (self.ranges[2].step < 0) + AXES[self.axes[2]]

    def place(self, index: NDArray[np.integer]) -> str:
        """Where one of its voxels is in the file."""
        at = {axis: indices[int(number)] for axis, indices, number in zip(self.axes, self.ranges, index, strict=True)}
        if self.stack.shape[0] == 1:
            return f"pixel (x, y) = ({at[0]}, {at[1]})"
        return f"voxel (x, y, z) = ({at[0]}, {at[1]}, {at[2]})"


def windows(case: Sections) -> dict[str, Window]:
    """By side. Two scans are cut to the width that they have in common. It reads the files' headers alone."""
    found = {side: _window(case, side) for side in particle_sides(case)}
    if len({window.is_section for window in found.values()}) > 1:
        flat, full = sorted(found, key=lambda side: not found[side].is_section)
        raise InputError(
            f"{flat}.image is a 2-D section, and {full}.image is 3-D; give two of a kind. A crop that is one voxel "
            f"wide, such as {full}.crop = {{ {AXES[found[full].axes[1]]} = [0, 1] }}, takes a section from a stack"
        )
    common = np.min([window.extent[:2] for window in found.values()], axis=0)
    for side, window in found.items():
        across = [window.ranges[axis][: max(1, round(common[axis] / window.voxel[axis]))] for axis in (0, 1)]
        if len(across[1]) == 1 and not window.is_section:
            raise InputError(f"{side}.voxel_size: one voxel is as wide as the other electrode's scan; check both sizes")
        found[side] = replace(window, ranges=(*across, window.ranges[2]))
    return found


def _window(case: Sections, side: str) -> Window:
    electrode = ScanElectrodeKeys.of(getattr(case, side))
    path = Path(str(electrode.image))
    with reading(f"{side}.image: {path}"):
        stack = opened(path, electrode, side)
    shape = stack.shape[::-1]
    ranges = [range(*electrode.crop.get(axis, (count,))) for axis, count in zip(AXES, shape, strict=True)]
    flat = next((axis for axis in (2, 1, 0) if len(ranges[axis]) == 1), None)
    for number, (axis, indices, count) in enumerate(zip(AXES, ranges, shape, strict=True)):
        if indices.stop > count:
            held = f"is a 2-D section with no {axis} axis" if count == 1 else f"has {count} voxels along {axis}"
            raise InputError(f"{side}.crop = {show(electrode.crop)} reaches beyond {path}, which {held}")
        if len(indices) < _FEWEST and number != flat:
            raise InputError(f"{side}.image: {path} gives {len(indices)} voxels along {axis}; use {_FEWEST} or more")
    direction = direction_of(case, side, "y" if shape[2] == 1 else "z")
    if (through := AXES.index(direction[-1])) == flat:
        plane = " or ".join(f'"{axis}"' for axis in AXES if axis != direction[-1])
        raise InputError(
            f"{side}.image: {path} gives a 2-D section, and the cell's thickness cannot run along {direction[-1]}, "
            f"out of its plane; set {side}.image_axis to {plane}"
        )
    if direction.startswith("-"):
        ranges[through] = ranges[through][::-1]
    axes = (*sorted((axis for axis in range(3) if axis != through), key=lambda axis: axis == flat), through)
    voxel = electrode.voxel_size
    sizes = tuple(voxel[axis] if voxel else case.geometry.length_unit for axis in axes)
    if flat is not None:  # a section's depth means nothing
        sizes = (sizes[0], math.sqrt(sizes[0] * sizes[2]), sizes[2])
    window = Window(side, path, stack, axes, tuple(ranges[axis] for axis in axes), sizes)
    if not 2e-7 <= window.extent[2] <= 5e-3:
        raise InputError(
            f"{f'{side}.voxel_size' if voxel else 'geometry.length_unit'} = {sizes[2]:g} makes {path} "
            f"{window.extent[2]:.3g} m thick, which is unlikely for an electrode; give a voxel's size in metres"
        )
    return window


def voxels(window: Window, key: str = "image") -> NDArray[Any]:
    """The file's own values, along the window's axes. `key` is the electrode's key that names the file."""
    start = f"{window.side}.{key}: {window.path}"
    if window.count > MAX_VOXELS:
        raise InputError(f"{start} gives {window.count:,} voxels; choose {MAX_VOXELS:,} or fewer with a crop")
    ranges = dict(zip(window.axes, window.ranges, strict=True))
    with reading(start):
        values = window.stack.read(tuple(slice(min(ranges[axis]), max(ranges[axis]) + 1) for axis in (2, 1, 0)))
    return np.ascontiguousarray(values.T.transpose(window.axes)[..., :: window.ranges[2].step])


def phases(case: Sections, window: Window) -> NDArray[np.uint8]:
    """Each voxel's index in PHASES."""
    start, values = f"{window.side}.image: {window.path}", voxels(window)
    found, counts = np.unique(values, return_counts=True)
    if not are_whole(found):
        raise InputError(f"{start} {_UNSEGMENTED}")
    held = ", ".join(
        f"{int(value)} ({count / values.size:.1%})" for value, count in zip(found[:_MOST_LABELS], counts, strict=False)
    )
    if len(found) > _MOST_LABELS:
        held = f"{len(found)} values, from {int(found[0])} to {int(found[-1])}, as if it were not yet segmented"
    labels = ScanElectrodeKeys.of(getattr(case, window.side)).labels
    if not labels:
        if len(found) != 2 or found[0] != 0:
            cure = f"say which is which, as in {window.side}.labels = {{ pore = 0, active = 85, binder = 170 }}"
            if len(found) > _MOST_LABELS:
                cure += f'. If each particle has its own number, use {{ pore = 0, active = "{EACH_A_PARTICLE}" }}'
            raise InputError(f"{start} holds {held}; {cure}")
        labels = {"pore": 0, "active": int(found[1])}
    unmapped = PHASES.index("active") if labels["active"] == EACH_A_PARTICLE else len(PHASES)
    result = np.full(values.shape, unmapped, dtype=np.uint8)
    for phase, numbers in labels.items():
        if numbers != EACH_A_PARTICLE:
            result[np.isin(values, numbers)] = PHASES.index(phase)
    for material in getattr(case, window.side).materials.values():
        result[np.isin(values, material.labels)] = PHASES.index("active")
    if result.max() == len(PHASES):
        first = np.array(np.unravel_index(result.argmax(), result.shape))
        raise InputError(
            f"{start} has the value {int(values[tuple(first)])} at {window.place(first)}, which {window.side}.labels "
            f"does not map; give it a phase. The scan holds {held}"
        )
    for phase in PHASES[:2]:
        if not (result == PHASES.index(phase)).any():
            raise InputError(f"{start} has no {phase} voxel; check {window.side}.labels. The scan holds {held}")
    return result


def materials(case: Sections, window: Window, active: NDArray[np.bool_]) -> NDArray[np.uint8] | None:
    """In a blend, each voxel's row in the electrode's table of materials."""
    if len(table := active_materials(case, window.side)) == 1:
        return None
    values, rows = voxels(window), np.zeros(active.shape, dtype=np.uint8)
    for row, material in enumerate(table[1:], 1):
        rows[np.isin(values, lookup(case, f"{material.section}.labels"))] = row
    for row, material in enumerate(table):
        if not (active & (rows == row)).any():
            raise InputError(
                f"{window.side}.image: {window.path} has no voxel of the material of [{material.section}]; check "
                f"{material.section}.labels and {window.side}.crop"
            )
    return rows


class Survey(NamedTuple):
    """What a scan's file says, with no case to go by."""

    shape: tuple[int, ...]
    counts: dict[int, int]  # of voxels, by label in rising order
    voxel: tuple[float, ...] | None  # in metres, if the file says


def survey(path: Path) -> Survey:
    counts = Counter[int]()
    with reading(str(path)):
        stack = opened(path, ScanElectrodeKeys(), "positive")
        step = max(1, _SURVEYED_AT_ONCE // math.prod(stack.shape[1:]))
        for first in range(0, stack.shape[0], step):
            for layer in stack.read((slice(first, first + step), slice(None), slice(None))):
                found, sizes = np.unique(layer, return_counts=True)
                if not are_whole(found):
                    raise InputError(_UNSEGMENTED)
                counts.update(dict(zip(map(int, found), sizes.tolist(), strict=True)))
    return Survey(stack.shape[::-1], dict(sorted(counts.items())), stack.voxel)


def are_whole(found: NDArray[Any]) -> bool:
    return found.dtype.kind in "biuf" and bool(np.isfinite(found).all() and (found == np.round(found * 1.0)).all())
