"""A snapshot's mesh as a page holds it: its ranks joined, and coarser if it is large."""

from dataclasses import dataclass

import numpy as np

from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.output.store.snapshots import Snapshot

DISPLACEMENT = "Displacement [m]"
_SAME = 1e-7 * np.pi  # of the cell's size. Nodes so close are one. No mesh has round coordinates in this unit.
_MOST_QUADRATIC = 30_000  # elements that keep their mid-edge nodes


@dataclass(frozen=True)
class PageMesh:
    """Its `nodes` are its vertices, at the undeformed `points` in µm, and then any mid-edges. Each is in one region."""

    points: Array
    cells: Array
    regions: Array
    nodes: int


class Reduction:
    """From a snapshot's nodes to those of `mesh`. Beyond `most` elements, the vertices in each box of a grid merge."""

    def __init__(self, snapshot: Snapshot, most: int) -> None:
        self._cells, self.dimension = snapshot.cells, 2 if snapshot.cells.shape[1] == 6 else 3
        points = (snapshot.points - snapshot.fields.get(DISPLACEMENT, 0.0))[:, : self.dimension]
        regions = np.zeros(len(points), dtype=np.int64)
        regions[snapshot.cells] = snapshot.regions[:, None]
        corners, same = snapshot.cells[:, : self.dimension + 1], _SAME * np.ptp(points, axis=0).max()
        vertices = np.unique(corners)

        boxes, kept = _coarse_boxes(points, corners, vertices, same, most)
        self.is_coarser = len(kept) < len(corners)
        self._vertices = vertices, simplices.names(np.column_stack([boxes[vertices], regions[vertices]]))
        numbers = np.zeros(len(points), dtype=np.int64)
        numbers[vertices] = self._vertices[1]
        places = np.zeros((numbers.max() + 1, self.dimension))
        places[numbers[vertices]] = _centres(points[vertices], boxes[vertices], same)

        self._nodes, self.is_quadratic = self._vertices, len(corners) <= min(most, _MOST_QUADRATIC)
        if self.is_quadratic:
            middles = np.unique(snapshot.cells[:, self.dimension + 1 :])
            numbers[middles] = len(places) + np.arange(len(middles))
            self._nodes = np.append(vertices, middles), numbers[np.append(vertices, middles)]
        cells = numbers[snapshot.cells if self.is_quadratic else corners[kept]].astype(np.uint32)
        self.mesh = PageMesh(
            (1e6 * places).astype(np.float32), cells, snapshot.regions[kept].astype(np.uint8), int(numbers.max()) + 1
        )
        self.is_positive = _in_positive_half(places[:, -1], self.at_vertices(regions.astype(float)))

    def suits(self, snapshot: Snapshot) -> bool:
        """A run that was resumed on other ranks has numbered its nodes anew."""
        return np.array_equal(snapshot.cells, self._cells)

    def at_vertices(self, values: Array) -> Array:
        return _means(values, *self._vertices)

    def at_nodes(self, values: Array) -> Array:
        return _means(values, *self._nodes)


def _coarse_boxes(points: Array, corners: Array, vertices: Array, same: float, most: int) -> tuple[Array, Array]:
    """Each vertex's box, and the elements whose corners lie in different boxes."""
    boxes, low, size = np.zeros(len(points), dtype=np.int64), points.min(axis=0), same
    while True:
        boxes[vertices] = simplices.names(np.rint((points[vertices] - low) / size).astype(np.int64))
        kept = np.flatnonzero(np.diff(np.sort(boxes[corners], axis=1), axis=1).all(axis=1))
        if len(kept) <= most:
            return boxes, kept
        size = max(1.15 * size, 0.6 * (np.ptp(points, axis=0).prod() / most) ** (1 / points.shape[1]))


def _centres(points: Array, boxes: Array, same: float) -> Array:
    """For each point, the mean of those in its box. One that touches a face of the cell stays on it."""
    centres = np.column_stack([np.bincount(boxes, along) / np.bincount(boxes) for along in points.T])
    for axis, along in enumerate(points.T):
        for face in (along.min(), along.max()):
            centres[boxes[np.abs(along - face) < same], axis] = face
    return centres[boxes]


def _means(values: Array, sources: Array, targets: Array) -> Array:
    """NaN where none of a node's sources has a value."""
    chosen = values[sources]
    known = np.isfinite(chosen)
    with np.errstate(invalid="ignore"):
        return np.bincount(targets, np.where(known, chosen, 0.0)) / np.bincount(targets, known)


def _in_positive_half(heights: Array, regions: Array) -> Array:
    return heights > (heights[regions == Region.NEGATIVE].max() + heights[regions == Region.POSITIVE].min()) / 2
