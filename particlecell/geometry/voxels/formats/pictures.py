"""Scans that are pictures: a TIFF stack, one PNG or BMP image, or a folder with a file for each slice."""

import re
from collections import Counter
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from particlecell.errors import InputError
from particlecell.geometry.voxels.formats.stack import Box, Stack, stack_shape

ENDINGS = (".tif", ".tiff", ".png", ".bmp")
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
IMAGE_MARKS = (b"\x89PNG", b"BM")
_IMAGEJ_UNITS = {"nm": 1e-9, "mm": 1e-3} | dict.fromkeys(("um", "µm", r"\u00B5m", "micron", "microns"), 1e-6)


def tiff(path: Path) -> Stack:
    status = path.stat()
    shape, voxel = _tiff_header(path, (status.st_ino, status.st_size, status.st_ctime_ns))

    def read(box: Box) -> NDArray[Any]:
        import tifffile

        with tifffile.TiffFile(path) as file:
            series = file.series if _tiff_shape(file)[0] == len(file.series) > 1 else file.series[:1]
            pages = series if len(series) > 1 else series[0].pages
            if len(pages) == shape[0]:  # then a crop of a huge stack takes little memory
                chosen = (pages[number].asarray().reshape(*shape[1:], -1) for number in range(shape[0])[box[0]])
                return np.stack([_grey(page[box[1:]]) for page in chosen])
            values = np.stack([one.asarray() for one in series]) if len(series) > 1 else series[0].asarray()
        return _grey(values.reshape(*shape, -1)[box])

    return Stack(shape, read, voxel)


@lru_cache(maxsize=16)
def _tiff_header(path: Path, version: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[float, ...] | None]:
    """Walking through thousands of pages takes a second, and the search for a crop that fits asks many times."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        return stack_shape(_tiff_shape(file)), _imagej_voxel(file)


def _tiff_shape(file: Any) -> tuple[int, ...]:
    """A stack that was saved page by page is many series. Colours are left out, unless they stand for slices."""
    first = file.series[0]
    shape = (len(file.series), *first.shape) if all(one.shape == first.shape for one in file.series) else first.shape
    may_be_a_stack = file.is_shaped and sum(count != 1 for count in shape) <= 3 and shape[-1] > 3
    return shape[:-1] if first.axes.endswith("S") and not may_be_a_stack else shape


def _imagej_voxel(file: Any) -> tuple[float, ...] | None:
    """Only ImageJ's calibration is trusted. Other programs write a resolution that is meant for printers."""
    header = file.imagej_metadata or {}
    unit, depth = _IMAGEJ_UNITS.get(header.get("unit", "")), header.get("spacing", 1.0)
    if not unit or "yunit" in header or "zunit" in header or not isinstance(depth, int | float):
        return None
    per_unit = file.pages.first.resolution
    return (unit / per_unit[0], unit / per_unit[1], unit * depth) if min(*per_unit, depth) > 0 else None


def image(path: Path) -> Stack:
    """One with a palette gives its indices, as a TIFF does."""
    from PIL import Image

    with Image.open(path, formats=("PNG", "BMP")) as opened:
        if getattr(opened, "n_frames", 1) > 1:
            raise InputError("is an animation; save its frames as a TIFF stack, or as a folder of slices")
        shape = stack_shape((1, opened.height, opened.width))

    def read(box: Box) -> NDArray[Any]:
        with Image.open(path, formats=("PNG", "BMP")) as opened:
            return _grey(np.asarray(opened).reshape(*shape, -1)[box])

    return Stack(shape, read)


def _grey(values: NDArray[Any]) -> NDArray[Any]:
    """The last axis holds the channels. A second or a fourth is the opacity."""
    if values.shape[-1] > 2 and (values[..., 1:3] != values[..., :1]).any():
        raise InputError("is in colour; save it with one grey level or index for each phase")
    return values[..., 0].copy()


def folder(path: Path) -> Stack:
    files = slice_files(path)
    first = _slice(files[0])

    def read(box: Box) -> NDArray[Any]:
        layers = []
        for file in files[box[0]]:
            if (one := _slice(file)).shape != first.shape:
                raise InputError(
                    f"has slices of two sizes: {files[0].name} has {first.shape[2]} x {first.shape[1]} pixels, and "
                    f"{file.name} has {one.shape[2]} x {one.shape[1]}"
                )
            layers.append(one.read((slice(None), *box[1:])))
        return np.concatenate(layers)

    return Stack((len(files), *first.shape[1:]), read)


def _slice(file: Path) -> Stack:
    try:
        with file.open("rb") as opened:
            one = (image if opened.read(4).startswith(IMAGE_MARKS) else tiff)(file)
    except Exception as error:
        raise InputError(f"has the slice {file.name}, which cannot be read: {error}") from None
    if one.shape[0] > 1:
        raise InputError(f"holds {file.name}, which is a stack and not one slice; name that file, or move it away")
    return one


def slice_files(path: Path) -> list[Path]:
    """In the order of their numbers, so that slice 2 comes before slice 10. Logs and hidden files are left out."""
    files = sorted(one for one in path.iterdir() if one.suffix.lower() in ENDINGS and not one.name.startswith("."))
    if not files:
        raise InputError(f"is a folder with no slices; it must hold a file for each, ending in {', '.join(ENDINGS)}")
    patterns = {file: re.sub(r"\d+", "#", file.name.lower()) for file in files}
    usual = Counter(patterns.values()).most_common(1)[0][0]
    if odd := [file for file in files if patterns[file] != usual]:
        raise InputError(
            f"holds {odd[0].name} among slices that are named like {usual}, so their order is not clear; move it "
            "away, or rename it"
        )
    numbers = {file: [int(digits) for digits in re.findall(r"\d+", file.name)] for file in files}
    if sum(len(set(column)) > 1 for column in zip(*numbers.values(), strict=True)) > 1:
        raise InputError(
            f"holds slices whose names differ in several numbers, such as {files[0].name} and {files[-1].name}, so "
            "their order is not clear; keep one series in the folder, with one number that counts the slices"
        )
    files.sort(key=numbers.__getitem__)
    steps = {pair: sum(numbers[pair[1]]) - sum(numbers[pair[0]]) for pair in pairwise(files)}
    least = min(steps.values(), default=1)
    for (before, after), step in steps.items():
        if step == 0:
            raise InputError(f"holds one slice twice, as {before.name} and {after.name}; move one away")
        if least and step != least:
            raise InputError(f"lacks a slice between {before.name} and {after.name}; copy the folder again")
    return files
