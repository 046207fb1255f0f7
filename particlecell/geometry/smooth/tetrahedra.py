"""A mesh while it is being made, the shape of its elements, and the elements around each node."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from particlecell.geometry.simplices import Array

EDGES = np.array(list(combinations(range(4), 2)))  # edges i and 5 - i are opposite


@dataclass(frozen=True)
class Tetrahedra:
    points: Array
    cells: Array  # each with a positive volume
    regions: Array
    planes: tuple[Array, ...]  # along each axis, the places of the box's faces and the layers', which stay flat
    size: float  # the usual distance between nodes

    def held(self, nodes: Array) -> Array:
        """At `[node, axis]`, whether it lies in one of the planes and so must keep that coordinate."""
        return np.column_stack([np.isin(self.points[nodes, axis], at) for axis, at in enumerate(self.planes)])

    def may_slide(self, nodes: Array, towards: Array) -> Array:
        """Whether each node stays in its planes on the way to another."""
        return ~(self.held(nodes) & (self.points[nodes] != self.points[towards])).any(axis=1)

    def nodes_of(self, chosen: Array) -> Array:
        """Which nodes belong to some cells."""
        marks = np.zeros(len(self.points), dtype=bool)
        marks[self.cells[chosen]] = True
        return marks


def quality(corners: Array) -> Array:
    """The least sine of each element's dihedral angles, which is low near 0 and 180 degrees. Inside out, it is < 0."""
    at = np.ascontiguousarray(corners.transpose(1, 2, 0))
    edges = at[EDGES[:, 1]] - at[EDGES[:, 0]]
    normals = [_cross(edges[first], edges[second]) for first, second in ((3, 4), (1, 2), (0, 2), (0, 1))]
    areas, lengths = np.array([(normal**2).sum(axis=0) for normal in normals]), (edges**2).sum(axis=1)
    beside = np.maximum(areas[EDGES[::-1, 0]] * areas[EDGES[::-1, 1]], np.finfo(float).tiny)
    return (edges[0] * normals[1]).sum(axis=0) * np.sqrt((lengths / beside).min(axis=0))


def _cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def sine(degrees: float) -> float:
    return float(np.sin(np.radians(degrees)))


class Stars:
    """The elements around each node, by which many changes of single nodes are judged at once."""

    def __init__(self, cells: Array, nodes: int) -> None:
        self._cells, self._slots = cells, np.argsort(cells.ravel(), kind="stable")
        self._counts = np.bincount(cells.ravel(), minlength=nodes)
        self._starts = np.cumsum(self._counts) - self._counts

    def around(self, nodes: Array) -> tuple[Array, Array, Array]:
        """For each element at each node: the node's place in `nodes`, the element, and the node's corner in it."""
        counts = self._counts[nodes]
        which = np.repeat(np.arange(len(nodes)), counts)
        slots = self._slots[np.arange(len(which)) + (self._starts[nodes] - np.cumsum(counts) + counts)[which]]
        return which, slots // 4, slots % 4

    def apart(self, nodes: Array) -> Array:
        """Which nodes share no element with an earlier one. These can all change at once."""
        which, cells, _ = self.around(nodes)
        first = np.full(len(self._cells), len(nodes))
        np.minimum.at(first, cells, which)
        return np.bincount(which, first[cells] != which, len(nodes)) == 0

    def worst(self, points: Array, nodes: Array, places: Array, merged: Array | None = None) -> Array:
        """The least quality at each node, if it alone moved. Elements that also hold its `merged` node would vanish."""
        which, cells, corner = self.around(nodes)
        if merged is not None:
            stays = (self._cells[cells] != merged[which, None]).all(axis=1)
            which, cells, corner = which[stays], cells[stays], corner[stays]
        corners, least = points[self._cells[cells]], np.full(len(nodes), np.inf)
        corners[np.arange(len(cells)), corner] = places[which]
        np.minimum.at(least, which, quality(corners))
        return least
