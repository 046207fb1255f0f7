"""Cut a mesh along the zero of a function, so that no element crosses it.

A cut close to a node would leave slivers, so that node is moved onto the wall instead. That is the idea of Labelle and
Shewchuk, "Isosurface stuffing", ACM Trans. Graph. 26 (2007) 57.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth.tetrahedra import EDGES, Stars, Tetrahedra, sine

Level = Callable[[Array], Array]  # of points. It is negative inside.

_SNAP = 0.35  # of an edge: a node moves onto a cut that is nearer
_ROUND_OFF = 0.2  # of an edge: a node that cannot move counts as on a cut that is nearer
_AFTER_SNAP = sine(20)  # the least quality that a move may leave
_HALVINGS = 4


def carved(mesh: Tetrahedra, level: Level, region: Region, frozen: Region | None = None) -> Tetrahedra:
    """The liquid becomes `region` where `level` is negative. No node of the `frozen` region moves."""
    liquid = mesh.regions == Region.ELECTROLYTE
    values, nodes = np.zeros(len(mesh.points)), mesh.nodes_of(liquid)
    values[nodes] = level(mesh.points[nodes])
    ends = _crossed_edges(mesh.cells[liquid], values)
    shares = _roots(level, mesh.points[ends], values[ends])
    first, second = mesh.points[ends.T]
    cuts = first + shares[:, None] * (second - first)  # in this form a cut stays exactly in its edge's planes
    mesh, values = _snapped(mesh, values, ends, shares, cuts, mesh.nodes_of(mesh.regions == frozen))
    left = np.flatnonzero((values[ends] != 0).all(axis=1))
    left = left[np.argsort(-np.linalg.norm((second - first)[left] / mesh.size, axis=1).round(6), kind="stable")]
    mesh = _split(mesh, ends[left], cuts[left])
    liquid = np.flatnonzero(mesh.regions == Region.ELECTROLYTE)
    sums = np.concatenate([values, np.zeros(len(left))])[mesh.cells[liquid]].sum(axis=1)
    sums[sums == 0] = level(mesh.points[mesh.cells[liquid[sums == 0]]].mean(axis=1))
    mesh.regions[liquid[sums < 0]] = region
    return mesh


def _crossed_edges(cells: Array, values: Array) -> Array:
    signs = np.sign(values)[cells]
    ends = np.sort(cells[:, EDGES][signs[:, EDGES[:, 0]] * signs[:, EDGES[:, 1]] < 0], axis=1)
    return np.column_stack(np.divmod(np.unique(ends[:, 0] * len(values) + ends[:, 1]), len(values)))


def _roots(level: Level, ends: Array, values: Array) -> Array:
    """How far along each edge the level is zero. A blurred step is far from linear over an edge, so it is halved."""
    shares, values, rows = np.tile([0.0, 1.0], (len(ends), 1)), values.copy(), np.arange(len(ends))
    for _ in range(_HALVINGS):
        middle = shares.mean(axis=1)
        found = level(ends[:, 0] + middle[:, None] * (ends[:, 1] - ends[:, 0]))
        end = ((found < 0) != (values[:, 0] < 0)).astype(int)
        shares[rows, end], values[rows, end] = middle, found
    return shares[:, 0] + (shares[:, 1] - shares[:, 0]) * values[:, 0] / (values[:, 0] - values[:, 1])


def _snapped(
    mesh: Tetrahedra, values: Array, ends: Array, shares: Array, cuts: Array, frozen: Array
) -> tuple[Tetrahedra, Array]:
    """The nearest cuts go first. A node on the wall has the value 0, so its edges are no longer cut."""
    nodes, others, away = ends.T.ravel(), ends[:, ::-1].T.ravel(), np.concatenate([shares, 1 - shares])
    points, values, stars = mesh.points.copy(), values.copy(), Stars(mesh.cells, len(mesh.points))
    order = np.argsort(away, kind="stable")
    waiting = order[((away < _SNAP) & ~frozen[nodes] & mesh.may_slide(nodes, others))[order]]
    while len(waiting):
        turn = np.sort(np.unique(nodes[waiting], return_index=True)[1])
        turn = turn[stars.apart(nodes[waiting[turn]])]
        moving, places = nodes[waiting[turn]], cuts[waiting[turn] % len(cuts)]
        fine = stars.worst(points, moving, places) > _AFTER_SNAP
        points[moving[fine]], values[moving[fine]] = places[fine], 0.0
        waiting = np.delete(waiting, turn)
        waiting = waiting[(values[nodes[waiting]] != 0) & (values[others[waiting]] != 0)]
    values[nodes[(away < _ROUND_OFF) & (values[others] != 0)]] = 0.0
    return replace(mesh, points=points), values


def _split(mesh: Tetrahedra, ends: Array, cuts: Array) -> Tetrahedra:
    """Each element halves itself at the first of `ends` that it has, again and again. So neighbours' faces agree."""
    points = np.concatenate([mesh.points, cuts])
    keys = np.append(ends[:, 0] * len(points) + ends[:, 1], len(points) ** 2)
    order, at_cut = np.argsort(keys), np.isin(np.arange(len(points)), ends)
    near = at_cut[mesh.cells].sum(axis=1) > 1
    cells, regions, done = mesh.cells[near], mesh.regions[near], [(mesh.cells[~near], mesh.regions[~near])]
    while len(cells):
        first, second = cells[:, EDGES[:, 0]], cells[:, EDGES[:, 1]]
        own = np.minimum(first, second) * len(points) + np.maximum(first, second)
        numbers = order[np.searchsorted(keys[order], own)]
        numbers[keys[numbers] != own] = len(ends)
        whole = numbers.min(axis=1) == len(ends)
        done.append((cells[whole], regions[whole]))
        cells, regions, numbers = np.tile(cells[~whole], (2, 1)), np.tile(regions[~whole], 2), numbers[~whole]
        corners = EDGES[numbers.argmin(axis=1)].T.ravel()
        cells[np.arange(len(cells)), corners] = len(mesh.points) + np.tile(numbers.min(axis=1), 2)
    cells, regions = (np.concatenate(parts) for parts in zip(*done, strict=True))
    return replace(mesh, points=points, cells=cells, regions=regions)
