"""The pore that has closed the most: between two solid bodies, or between one and the cell's side."""

from typing import NamedTuple

import firedrake as fd
import numpy as np

from particlecell.geometry.cell_mesh import SOLIDS, Region
from particlecell.geometry.domain import Domain, node_positions
from particlecell.geometry.nodes import node_bodies, on_sides
from particlecell.geometry.simplices import Array


class Gap(NamedTuple):
    width: float
    first_width: float  # in the undeformed cell
    point: tuple[float, ...]  # likewise
    wall: Region
    facing: Region | None  # None is the side


class _Walls(NamedTuple):
    """One rank's wetted nodes."""

    start: Array
    now: Array
    bodies: Array
    regions: Array
    on_side: Array


def narrowest(domain: Domain, displacement: fd.Function) -> Gap:
    """The gap that keeps the least share of its width. Every rank gets it."""
    space = displacement.function_space()
    points = node_positions(space)
    bodies, on_side = node_bodies(domain, space), on_sides(domain, space).sum(axis=1) > 0
    regions = np.select([domain.nodes_in(region, space) for region in SOLIDS], SOLIDS)
    if domain.has_skeleton:  # it is no wall, and the two halves that it joins still face each other
        above = points[:, -1] > np.mean(domain.layout.faces("separator"))
        bodies = np.where(regions > 0, 2 * bodies + above, 0)
    wet = domain.nodes_in(Region.ELECTROLYTE, space) & ((bodies > 0) | on_side)
    own = _Walls(*(values[wet] for values in (points, points + displacement.dat.data_ro, bodies, regions, on_side)))
    first, widths, facing = np.full(wet.sum(), np.inf), np.full(wet.sum(), np.inf), np.zeros(wet.sum(), dtype=int)
    comm, walls = domain.comm, own
    for _ in range(comm.size):  # the ranks pass their walls round a ring
        for body in np.unique(own.bodies[own.bodies > 0]):
            nodes = np.flatnonzero((own.bodies == body) & ~own.on_side)
            others = np.flatnonzero((walls.bodies != body) | walls.on_side)
            if len(nodes) and len(others) > 1:
                first[nodes] = np.minimum(first[nodes], _distances(own.start[nodes], walls.start[others])[0])
                found, nearest = _distances(own.now[nodes], walls.now[others])
                nearer = found < widths[nodes]
                widths[nodes[nearer]] = found[nearer]
                facing[nodes[nearer]] = np.where(walls.on_side, 0, walls.regions)[others[nearest[nearer]]]
        walls = comm.sendrecv(walls, (comm.rank + 1) % comm.size, source=(comm.rank - 1) % comm.size)

    rows = np.column_stack([widths, first, own.regions, facing, own.start])[np.isfinite(first)]
    if not (least := domain.least(rows[:, 0] / rows[:, 1], rows)[1]):  # no wall faces another
        return Gap(1.0, 1.0, (), Region.BINDER, None)
    width, first_width, wall, opposite, *point = least
    return Gap(width, first_width, tuple(point), Region(int(wall)), Region(int(opposite)) if opposite else None)


def _distances(points: Array, wall: Array) -> tuple[Array, Array]:
    """Each point's distance from the lines that join the wall's nearest node to its neighbours, and that node."""
    from scipy.spatial import KDTree  # it is slow to import, and only a run that fails or touches comes here

    # Compiled kernels make the process flush subnormal numbers to zero. KDTree then crashes on coordinates of 0.
    tree = KDTree(wall + 1)
    nearest = tree.query(points + 1)[1]
    neighbours = tree.query(wall[nearest] + 1, k=min(2 * points.shape[1] + 1, len(wall)))[1][:, 1:]
    edges, offsets = wall[neighbours] - wall[nearest, None], (points - wall[nearest])[:, None]
    shares = np.clip(np.sum(offsets * edges, axis=-1) / np.sum(edges**2, axis=-1), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * edges, axis=-1).min(axis=1), nearest
