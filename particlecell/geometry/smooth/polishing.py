"""Improve a cut mesh's worst elements, by moving their nodes a little or by merging two of them."""

from dataclasses import replace

import numpy as np

from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth.tetrahedra import EDGES, Stars, Tetrahedra, quality, sine

_GOOD = sine(16)  # better elements are left alone
_POOR = sine(10)  # for worse ones, a wall may give way further
_ROUNDS = 24
_MOST_ROUNDS = 120  # while any element is poor
_STEPS = 0.12 * 0.6 ** np.arange(5)  # in sizes: the standard deviations of the moves that are tried
_LEASH = 0.12  # in sizes: how far a node of a wall may move
_SHORT = 0.5  # in sizes: an edge of a wall that may vanish


def polished(mesh: Tetrahedra, free: Array) -> Tetrahedra:
    """Only the `free` nodes move or vanish. Merging can change which solids touch."""
    start, random = mesh.points, np.random.default_rng(0)
    mesh = replace(mesh, points=start.copy())
    stars, qualities = Stars(mesh.cells, len(start)), quality(start[mesh.cells])
    for turn in range(_MOST_ROUNDS):
        is_late = turn >= _ROUNDS
        bad = qualities < (_POOR if is_late else _GOOD)
        if not free[mesh.cells[bad]].any():
            break
        slack = 1 + max(0, turn - _ROUNDS) / 16
        if turn % 4 == 0:
            mesh, changed, kept = _merged(mesh, stars, qualities, bad, free, slack)
            stars, qualities = Stars(mesh.cells, len(start)), qualities[kept]
        else:
            nodes = random.permutation(np.flatnonzero(mesh.nodes_of(bad) & free))
            changed = _move(mesh, stars, nodes[stars.apart(nodes)], start, slack, random)
        cells = np.unique(stars.around(changed)[1])
        qualities[cells] = quality(mesh.points[mesh.cells[cells]])
    return mesh


def _regions_at(mesh: Tetrahedra, stars: Stars, nodes: Array, others: Array | None = None) -> Array:
    """A bit for each region at each node, or at its edge to another."""
    which, cells, _ = stars.around(nodes)
    counted = slice(None) if others is None else (mesh.cells[cells] == others[which, None]).any(axis=1)
    bits = np.zeros(len(nodes), dtype=int)
    np.bitwise_or.at(bits, which[counted], 1 << mesh.regions[cells[counted]])
    return bits


def _is_wall(bits: Array) -> Array:
    return bits & (bits - 1) > 0


def _move(
    mesh: Tetrahedra, stars: Stars, nodes: Array, start: Array, slack: float, random: np.random.Generator
) -> Array:
    """Keep each random move that improves a node's worst element."""
    points, loose = mesh.points, ~mesh.held(nodes)
    leash = np.where(_is_wall(_regions_at(mesh, stars, nodes)), slack * _LEASH * mesh.size, np.inf)
    best = stars.worst(points, nodes, points[nodes])
    for step in _STEPS:
        places = points[nodes] + step * mesh.size * loose * random.standard_normal((len(nodes), 3))
        found = stars.worst(points, nodes, places)
        better = (found > best) & (best < _GOOD) & (np.linalg.norm(places - start[nodes], axis=1) < leash)
        points[nodes[better]], best[better] = places[better], found[better]
    return nodes


def _merged(
    mesh: Tetrahedra, stars: Stars, qualities: Array, bad: Array, free: Array, slack: float
) -> tuple[Tetrahedra, Array, Array]:
    """Returns also the nodes that took others in, and which cells are left. A wall's node only merges along it."""
    edges = mesh.cells[bad][:, EDGES].reshape(-1, 2)
    nodes, others = np.unique(np.concatenate([edges, edges[:, ::-1]]), axis=0).T
    bits, lengths = _regions_at(mesh, stars, nodes), np.linalg.norm(mesh.points[nodes] - mesh.points[others], axis=1)
    allowed = free[nodes] & mesh.may_slide(nodes, others) & (~_is_wall(bits) | (lengths < slack * _SHORT * mesh.size))
    allowed[allowed] = bits[allowed] == _regions_at(mesh, stars, nodes[allowed], others[allowed])
    nodes, others = nodes[allowed], others[allowed]
    (which, around, _), before = stars.around(nodes), np.ones(len(nodes))
    np.minimum.at(before, which, qualities[around])
    after = stars.worst(mesh.points, nodes, mesh.points[others], others)
    order = np.argsort(-after, kind="stable")
    order = order[((after > before) & np.isfinite(after))[order]]
    order = order[stars.apart(nodes[order])]
    numbers = np.arange(len(mesh.points))
    numbers[nodes[order]] = others[order]
    cells = numbers[mesh.cells]
    kept = (cells[:, EDGES[:, 0]] != cells[:, EDGES[:, 1]]).all(axis=1)
    return replace(mesh, cells=cells[kept], regions=mesh.regions[kept]), others[order], kept
