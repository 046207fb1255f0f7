"""The case for a segmented scan: a half cell, with the scan against a lithium foil."""

import math
from collections.abc import Mapping
from pathlib import Path

from particlecell.cli.init.draft import MOST_LISTED, Draft, commented, path_from
from particlecell.cli.init.drawn import MATERIALS, operation
from particlecell.errors import InputError
from particlecell.geometry.voxels import scans

_USUAL_VOXEL = 1e-6  # m
_MOST_VOXELS = 100**3  # a larger scan is cropped, so that a first run fits on a workstation
_NARROWEST = 32  # voxels across that crop


def scan_cell(file: Path, folder: Path) -> Draft:
    scan = scans.survey(file)
    if len(scan.counts) < 2:
        raise InputError(f"{file} holds only the value {min(scan.counts)}; a scan needs pores and active material")
    if len(scan.counts) > MOST_LISTED:
        raise InputError(
            f"{file} holds {len(scan.counts):,} values, from {min(scan.counts)} to {max(scan.counts)}, as if it were "
            "not yet segmented; give each phase one value first"
        )
    is_flat, axis = 1 in scan.shape, "y" if scan.shape[2] == 1 else "z"
    axes = {name: count for name, count in zip("xyz", scan.shape, strict=True) if count > 1}
    kind, element, first = ("2-D section", "pixels", "row") if is_flat else ("scan", "voxels", "slice")
    along = " and ".join(axes) if is_flat else "x, y and z"
    counts = " x ".join(map(str, axes.values()))
    found = [f"A {kind} of {counts} {element} along {along}, with these labels:"]
    found += [
        f"{label:>7}: {count / math.prod(scan.shape):6.1%} of the {element}" for label, count in scan.counts.items()
    ]
    size, labels, crop = _voxel_size(scan.voxel), _labels(scan.counts), Draft("") if is_flat else _crop(scan.shape)
    text = f"""\
# A half cell: a scanned positive electrode against a lithium foil.
# {MATERIALS}

[geometry]
kind = "image"
axis = "{axis}"  # ASSUMED: the scan's axis from the collector to the separator. "-{axis}" starts from the last {first}.

[negative]
kind = "lithium"  # for a full cell, give this electrode an image and labels instead

[positive]
image = {path_from(folder, file)}
{size.text}{crop.text}{commented(found)}{labels.text}{operation()}"""
    placed = f"The scan is the positive electrode of a half cell, and its first {first} lies on the collector."
    return Draft(text, found, [placed, *size.assumed, *crop.assumed, *labels.assumed], labels.missing)


def _voxel_size(voxel: tuple[float, ...] | None) -> Draft:
    if voxel is None:
        return Draft(
            f"voxel_size = {_USUAL_VOXEL:g}  # ASSUMED: in metres, or [x, y, z]\n",
            assumed=[f"A voxel is {_USUAL_VOXEL * 1e6:g} µm wide. Set positive.voxel_size to your scan's."],
        )
    return Draft(f"voxel_size = [{', '.join(f'{size:.6g}' for size in voxel)}]  # m, from the file's ImageJ header\n")


def _labels(counts: Mapping[int, int]) -> Draft:
    first, second, *others = counts
    if first == 0 and not others:  # a case that gives no labels is read this way too
        return Draft(
            f"labels = {{ pore = 0, active = {second} }}  # ASSUMED: swap them if 0 is the solid\n",
            assumed=[f"Label 0 is pore and {second} is active material. If not, swap them in positive.labels."],
        )
    hint = "TO DO: give each label its phase, as in pore = [0] or active = [1, 2]. Binder may stay empty."
    return Draft(
        commented([hint, "labels = { pore = [], active = [], binder = [] }"]),
        missing=["The file does not say what its labels mean. Give each a phase in positive.labels."],
    )


def _crop(shape: tuple[int, ...]) -> Draft:
    """A large scan keeps its whole thickness."""
    side = max(_NARROWEST, math.isqrt(_MOST_VOXELS // shape[2]))
    x, y = (min(count, side) for count in shape[:2])
    if math.prod(shape) <= _MOST_VOXELS or (x, y) == shape[:2]:
        x, y = (min(count, _NARROWEST) for count in shape[:2])
        return Draft(f"# crop = {{ x = [0, {x}], y = [0, {y}] }}  # in voxels. A part of the scan runs faster.\n")
    return Draft(
        f"crop = {{ x = [0, {x}], y = [0, {y}] }}  # ASSUMED: in voxels. Widen it as far as your memory allows.\n",
        assumed=[f"The scan is large, so positive.crop takes a column of {x} x {y} voxels."],
    )
