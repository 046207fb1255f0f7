"""A scan's file, opened: its shape is known, and any box of its voxels can be read."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from particlecell.errors import InputError

Box = tuple[slice, ...]  # along z, y and x, each rising


class Stack(NamedTuple):
    shape: tuple[int, ...]  # along z, y and x. A 2-D image is one slice.
    read: Callable[[Box], NDArray[Any]]
    voxel: tuple[float, ...] | None = None  # in metres along x, y and z, if the file says
    remark: str = ""  # on how its axes are named, where users' habits differ


def stack_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """An array may have further axes of length 1, as for one time or one channel."""
    longer = tuple(int(count) for count in shape if count != 1)
    if len(longer) not in (2, 3) or 0 in longer:
        raise InputError(f"has the shape {tuple(shape)}; give a 3-D stack or a 2-D section, with one value per voxel")
    return tuple(map(int, shape)) if len(shape) == 3 else (1, *longer)[-3:]
