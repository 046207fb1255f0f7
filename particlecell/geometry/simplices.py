"""Measures and cuts of many simplices at once, in any dimension."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def measure(corners: Array) -> Array:
    """The length, area or volume of each simplex in `corners[simplex, vertex, axis]`."""
    edges = corners[:, 1:] - corners[:, :1]
    if edges.shape[1] == edges.shape[2]:
        size = np.abs(np.linalg.det(edges))
    else:
        size = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
    return size / math.factorial(edges.shape[1])


def facets(cells: Array) -> Array:
    """The facets of `cells[simplex, vertex, ...]`: first those opposite vertex 0, then vertex 1, and so on."""
    return np.concatenate([np.delete(cells, vertex, axis=1) for vertex in range(cells.shape[1])])


def names(rows: Array) -> Array:
    """A number for each row of vertex numbers, which equal rows share. It is far quicker than comparing rows."""
    numbers = rows[:, 0].astype(np.int64)
    for column in rows.T[1:]:
        numbers = np.unique(numbers * (int(rows.max(initial=0)) + 1) + column, return_inverse=True)[1]
    return numbers


def split(data: Array, column: int, level: float) -> tuple[Array, Array]:
    """Split simplices until none crosses `level`.

    `data[simplex, vertex, :]` holds quantities that are linear in each simplex, and `column` picks the one
    to cut by. Returns the pieces in the same layout, and the index of the simplex that each came from.
    """
    origin = np.arange(len(data))
    for first, second in combinations(range(data.shape[1]), 2):
        # A new vertex lies on the level, so an edge that has been dealt with never crosses it again.
        start, end = data[:, first, column] - level, data[:, second, column] - level
        crossing = np.flatnonzero(start * end < 0)
        share = (start[crossing] / (start[crossing] - end[crossing]))[:, None]
        point = (1 - share) * data[crossing, first] + share * data[crossing, second]
        point[:, column] = level
        others = data[crossing]
        others[:, first] = point
        data = np.concatenate([data, others])
        data[crossing, second] = point
        origin = np.concatenate([origin, origin[crossing]])
    return data, origin
