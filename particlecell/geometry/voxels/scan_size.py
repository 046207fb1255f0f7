"""Refuse a scan that is too large to solve, from its header alone, and find a crop and a coarsening that fit."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any

from particlecell.case import size
from particlecell.case.keys import replaced
from particlecell.case.schema import Sections
from particlecell.case.value_types import AXES
from particlecell.errors import InputError
from particlecell.geometry.voxels import scans
from particlecell.geometry.voxels.scan_keys import ScanElectrodeKeys, ScanKeys

Values = dict[str, Any]

_FILLED = 0.75  # of the memory, by a suggestion: the estimate is rough, and other programs need some
_NARROWEST = 8  # cubes across a suggested crop
_COARSENINGS = range(1, 1001)


def check_size(case: Sections, coarsening: float, machine: float) -> None:
    """`coarsening` is the one in force, and `machine` is the memory at hand, in bytes."""
    limit = ScanKeys.of(case.geometry).memory_limit
    memory, needed = limit or machine, size.estimate(case)
    if fault := _beyond_any_machine(case, needed):
        override = ""
    elif needed.memory > memory:
        holder = "geometry.memory_limit allows" if limit else "this machine has"
        fault = f"it needs {needed}, and {holder} {memory / 1e9:.3g} GB"
        override = (
            "\nTo mesh it as it is for a larger machine, give that machine's memory in bytes, as in "
            f"--set geometry.memory_limit={math.ceil(needed.memory / 1e9)}e9"
        )
    else:
        return

    def fits(values: Values) -> bool:
        other = replaced(case, values)
        estimate = size.estimate(other)
        return estimate.memory <= _FILLED * memory and not _beyond_any_machine(other, estimate)

    options = {
        "a column through its whole thickness": _column(case, max(1, round(coarsening)), fits),
        "all of it, with less detail": _first([{"geometry.coarsening": one} for one in _COARSENINGS], fits),
    }
    lines = [
        f"\n  {words} ({size.estimate(replaced(case, values)).memory / 1e9:.1f} GB): {_spelled(values)}"
        for words, values in options.items()
        if values
    ]
    advice = f"What fits is{''.join(lines)}" if lines else "Give it a smaller crop, also through its thickness."
    raise InputError(f"the scan is too large: {fault}. {advice}{override}")


def _beyond_any_machine(case: Sections, needed: size.Size) -> str:
    for window in scans.windows(case).values():
        if window.count > scans.MAX_VOXELS:
            return f"{window.side}.image gives {window.count:,} voxels, and the limit is {scans.MAX_VOXELS:,}"
    if needed.elements > size.MAX_ELEMENTS:
        return f"it would make {needed.elements:.1e} elements, and the limit is {size.MAX_ELEMENTS:.0e}"
    return ""


def _first(options: Sequence[Values], fits: Callable[[Values], bool]) -> Values | None:
    """They run from the dearest to the cheapest."""
    return next(iter(options[bisect_left(options, True, key=fits) :]), None)


def _column(case: Sections, finest: int, fits: Callable[[Values], bool]) -> Values | None:
    """The widest that fits, from the middle of the scan. Its cubes are coarser only if no column fits otherwise."""
    windows = scans.windows(case).values()
    voxel = max(size for window in windows for size in window.voxel[:2])
    widest = round(max(length for window in windows for length in window.extent[:2]) / voxel)
    for coarsening in range(finest, widest // _NARROWEST + 1):
        options = [
            {f"{window.side}.crop": _central(case, window, cubes * coarsening * voxel) for window in windows}
            | {"geometry.coarsening": coarsening}
            for cubes in reversed(range(_NARROWEST, math.ceil(widest / coarsening)))
        ]
        if options and fits(options[-1]):
            return _first(options, fits)
    return None


def _central(case: Sections, window: scans.Window, width: float) -> dict[str, tuple[int, int]]:
    crop = dict(ScanElectrodeKeys.of(getattr(case, window.side)).crop)
    for axis, indices, voxel in zip(window.axes[:2], window.ranges, window.voxel, strict=False):
        if (count := round(width / voxel)) < len(indices):
            start = indices.start + (len(indices) - count) // 2
            crop[AXES[axis]] = (start, start + count)
    return dict(sorted(crop.items()))


def _spelled(values: Values) -> str:
    """As a case file has them."""

    def toml(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{ {', '.join(f'{axis} = {list(ends)}' for axis, ends in value.items())} }}"
        return str(value)

    return " and ".join(f"{key} = {toml(value)}" for key, value in values.items() if value)
