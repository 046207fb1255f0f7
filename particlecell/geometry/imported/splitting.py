"""Cut elements of any shape into simplices that fit together.

Each face is cut from its vertex with the lowest number, so that two elements cut a shared face alike. An element is
the cone from its own lowest vertex over the other faces. One that is too warped for that gets a point in its middle.
"""

from typing import NamedTuple

import numpy as np

from particlecell.geometry import simplices
from particlecell.geometry.simplices import Array

# In VTK's numbering, each running the same way around its element.
_FACES = {
    "pyramid": ((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
    "wedge": ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    "hexahedron": ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
}
_FLAT = 1e-9  # a simplex's measure, in units of its element's size
_THIN = 0.02  # of its element's measure


class Pieces(NamedTuple):
    points: Array
    cells: Array
    origins: Array  # the element that each is from
    spoilt: Array  # the elements that are flat, or partly inside out
    mirrored: Array  # by element, whether its nodes run the other way round


def split(points: Array, shape: str, nodes: Array) -> Pieces:
    if nodes.shape[1] == points.shape[1] + 1:
        return _judged(points, nodes, nodes, np.arange(len(nodes)))
    if shape == "quad":
        halves = np.stack([np.roll(nodes, turn, axis=1)[:, [[0, 1, 2], [0, 2, 3]]] for turn in (0, 1)])
        areas = simplices.signed_measure(points[halves.reshape(-1, 3)]).reshape(2, -1, 2)
        smaller = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2)
        better = halves[1 * (smaller[1] > smaller[0] * (1 + 1e-6)), np.arange(len(nodes))]
        return _judged(points, nodes, better.reshape(-1, 3), np.repeat(np.arange(len(nodes)), 2))
    cells, origins = _cones(shape, nodes, nodes.min(axis=1))
    warped = _judged(points, nodes, cells, origins, _THIN).spoilt
    again, sources = _cones(shape, nodes[warped], len(points) + np.arange(len(warped)))
    kept, points = ~np.isin(origins, warped), np.concatenate([points, points[nodes[warped]].mean(axis=1)])
    return _judged(
        points, nodes, np.concatenate([cells[kept], again]), np.concatenate([origins[kept], warped[sources]])
    )


def _cones(shape: str, nodes: Array, tips: Array) -> tuple[Array, Array]:
    cells, origins = [], []
    for face in _FACES[shape]:
        away = np.flatnonzero((nodes[:, face] != tips[:, None]).all(axis=1))
        ring = nodes[away][:, face]
        ring = np.take_along_axis(ring, (ring.argmin(axis=1)[:, None] + np.arange(len(face))) % len(face), axis=1)
        for second in range(1, len(face) - 1):
            cells.append(np.column_stack([tips[away], ring[:, [0, second, second + 1]]]))
            origins.append(away)
    return np.concatenate(cells), np.concatenate(origins)


def _judged(points: Array, nodes: Array, cells: Array, origins: Array, least: float = 0.0) -> Pieces:
    """An element may repeat a node to stand for a simpler shape. Its simplices that do so are dropped."""
    distinct = (np.diff(np.sort(cells, axis=1), axis=1) > 0).all(axis=1)
    cells, origins = cells[distinct], origins[distinct]
    sizes = simplices.signed_measure(points[cells])
    totals, boxes = (
        np.bincount(origins, sizes, len(nodes)),
        np.ptp(points[nodes], axis=1).max(axis=1) ** points.shape[1],
    )
    bad = sizes * np.sign(totals[origins]) <= np.maximum(_FLAT * boxes, least * np.abs(totals))[origins]
    return Pieces(points, cells, origins, np.union1d(origins[bad], np.flatnonzero(totals == 0)), totals < 0)
