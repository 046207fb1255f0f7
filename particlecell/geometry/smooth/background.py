"""The mesh before it is cut: a body-centred cubic lattice in each electrode, and coarser layers outside them."""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth.tetrahedra import Tetrahedra

_CUBE = 2 ** (1 / 3)  # in sizes. A cube has two nodes, so they are as dense as on a plain grid of that size.
_WIDEST = 4.0  # in sizes, outside the electrodes
_GROWTH = 0.7  # of an element's width, with its distance from an electrode
_FLATTEST = 2.5  # an element's width, over the thickness of its layer
_TALLER = 1.5  # than wide, for the widest elements
_WHEN_CUT = 1.22  # times as many elements, in a usual electrode
_MOST_ROWS = 10_000  # that an estimate counts one by one
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
# Kuhn's six tetrahedra in a cube, at [tetrahedron, vertex, axis].
_KUHN = np.array([np.cumsum([(0, 0, 0), *np.eye(3, dtype=int)[list(one)]], axis=0) for one in permutations(range(3))])


class Layer(NamedTuple):
    top: float
    region: Region  # an electrode that is to be cut starts as ELECTROLYTE


class _Plane(NamedTuple):
    """A grid of nodes across the cell."""

    height: float
    counts: tuple[int, ...]  # of squares
    below: Region


def layers_of(heights: Sequence[float], sides: Collection[str]) -> list[Layer]:
    """`heights` are the five layers' tops, and `sides` the electrodes that have particles."""
    negative = Region.ELECTROLYTE if "negative" in sides else Region.NEGATIVE
    regions = Region.NEGATIVE_COLLECTOR, negative, Region.SEPARATOR, Region.ELECTROLYTE, Region.POSITIVE_COLLECTOR
    return list(map(Layer, heights, regions))


def background(section: Sequence[float], layers: Sequence[Layer], size: float) -> Tetrahedra:
    planes = _planes(section, layers, size)
    points, grids = list[Array](), []
    for height, counts, _ in planes:
        x, y = (np.linspace(0, length, count + 1) for length, count in zip(section, counts, strict=True))
        grids.append(sum(map(len, points)) + np.arange(len(x) * len(y)).reshape(len(x), len(y)))
        points.append(np.stack(np.meshgrid(x, y, [height], indexing="ij"), axis=-1).reshape(-1, 3))
    nodes, cells, regions = np.concatenate(points), [], []
    for (bottom, _), (top, region) in pairwise([Layer(0.0, layers[0].region), *layers]):
        own = [grid for grid, plane in zip(grids, planes, strict=True) if bottom <= plane.height <= top]
        if region == Region.ELECTROLYTE:
            corners = np.stack(own, axis=-1)
            cells.append(_body_centred(corners, len(nodes)))
            nodes = np.concatenate(
                [nodes, (nodes[corners[:-1, :-1, :-1]] + nodes[corners[1:, 1:, 1:]]).reshape(-1, 3) / 2]
            )
        else:
            cells.append(np.concatenate([_between(*pair) for pair in pairwise(own)]))
        regions.append(np.full(len(cells[-1]), region, dtype=np.int32))
    joined = np.concatenate(cells)
    backwards = simplices.signed_measure(nodes[joined]) < 0
    joined[backwards] = joined[backwards][:, [1, 0, 2, 3]]
    flat = *(np.array([0.0, length]) for length in section), np.array([0.0, *(layer.top for layer in layers)])
    return Tetrahedra(nodes, joined, np.concatenate(regions), flat, size)


def elements(section: Sequence[float], layers: Sequence[Layer], size: float) -> float:
    """About how many the mesh will have once it is cut."""
    if layers[-1].top / size > _MOST_ROWS:
        tops = [0.0, *(layer.top for layer in layers)]
        widths = [1 if layer.region == Region.ELECTROLYTE else _WIDEST for layer in layers]
        return float(6 * math.prod(section) * np.sum(np.diff(tops) / (size * np.array(widths)) ** 3))
    return sum(
        _WHEN_CUT * 12 * math.prod(upper.counts)
        if upper.below == Region.ELECTROLYTE
        else 3 * (math.prod(lower.counts) + math.prod(upper.counts))
        for lower, upper in pairwise(_planes(section, layers, size))
    )


def _planes(section: Sequence[float], layers: Sequence[Layer], size: float) -> list[_Plane]:
    cube, spans = _CUBE * size, list(pairwise([0.0, *(layer.top for layer in layers)]))
    limits = [
        cube if region == Region.ELECTROLYTE else max(cube, _FLATTEST * (top - bottom))
        for (bottom, top), (_, region) in zip(spans, layers, strict=True)
    ]

    def width(heights: Array) -> Array:
        away = [np.maximum(0, np.maximum(bottom - heights, heights - top)) for bottom, top in spans]
        return np.minimum(_WIDEST * size, np.min(np.array(limits)[:, None] + _GROWTH * np.array(away), axis=0))

    def plane(height: float, below: Region) -> _Plane:
        wide = float(width(np.array([height]))[0])
        return _Plane(height, tuple(max(2, round(length / wide)) for length in section), below)

    planes = [plane(0.0, layers[0].region)]
    for (bottom, top), (_, region) in zip(spans, layers, strict=True):
        heights = np.linspace(bottom, top, 201)
        widths = width((heights[1:] + heights[:-1]) / 2)
        rows = np.cumsum([0.0, *(np.diff(heights) / widths / np.where(widths < _WIDEST * size, 1, _TALLER))])
        inner = np.interp(np.linspace(0, rows[-1], max(2, round(rows[-1])) + 1)[1:-1], rows, heights)
        is_thin = region != Region.ELECTROLYTE and rows[-1] < 1.5
        planes += [plane(height, region) for height in (*([] if is_thin else inner.tolist()), top)]
    return planes


def _between(first: Array, second: Array) -> Array:
    """Join two grids of node numbers. Each node of the finer leads to the nearest of the coarser."""
    counts = np.maximum(first.shape, second.shape) - 1
    ends = [
        grid[
            np.ix_(*((2 * np.arange(n + 1) * (m - 1) + n) // (2 * n) for n, m in zip(counts, grid.shape, strict=True)))
        ]
        for grid in (first, second)
    ]
    corners = np.indices((*counts, 1)).reshape(3, -1).T[:, None, None] + _KUHN
    cells = np.stack(ends, axis=-1)[tuple(corners.reshape(-1, 3).T)].reshape(-1, 4)
    return cells[(np.diff(np.sort(cells, axis=1), axis=1) > 0).all(axis=1)]


def _body_centred(corners: Array, first_centre: int) -> Array:
    """Four elements join the centres of two neighbouring cubes. Two join a centre to an outer face."""
    shape = tuple(count - 1 for count in corners.shape)
    centres, cells = first_centre + np.arange(math.prod(shape)).reshape(shape), []
    for axis in range(3):
        nodes, middles = np.moveaxis(corners, axis, 0), np.moveaxis(centres, axis, 0)
        ring = [nodes[:, i : i + middles.shape[1], j : j + middles.shape[2]] for i, j in _SQUARE]
        cells += [(middles[:-1], middles[1:], ring[k - 1][1:-1], ring[k][1:-1]) for k in range(4)]
        cells += [(middles[end], ring[0][end], ring[k][end], ring[2][end]) for end in (0, -1) for k in (1, 3)]
    return np.concatenate([np.stack(four, axis=-1).reshape(-1, 4) for four in cells])
