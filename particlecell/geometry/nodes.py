"""Where the nodes of a function space lie in the cell."""

import firedrake as fd
import numpy as np
from numpy.typing import NDArray

from particlecell.case.schema import Boundary
from particlecell.geometry.domain import Domain, Surface, node_positions

Mask = NDArray[np.bool_]
Indices = NDArray[np.integer]


def nodes_on(space: fd.FunctionSpace, surface: int) -> Mask:
    """Which of this rank's own nodes lie on a labelled boundary."""
    mask = np.zeros(space.node_set.total_size, dtype=bool)
    mask[space.boundary_nodes(int(surface))] = True
    return mask[: space.node_set.size]


def on_sides(domain: Domain, vectors: fd.FunctionSpace, kind: Surface = Surface.SIDE) -> Mask:
    """`[node, axis]`: which nodes lie on a side, or else on a mirror, that is normal to the axis."""
    marked = np.zeros((vectors.node_set.size, domain.dimension), dtype=bool)
    for axis in range(domain.dimension - 1 if kind == Surface.SIDE or domain.mirrored else 0):
        marked[:, axis] = nodes_on(vectors, kind + axis)
    return marked


def supports(domain: Domain, vectors: fd.FunctionSpace, boundary: Boundary, holds_top: bool) -> Mask:
    """`[node, axis]`: where a clamped end, a mirror, a guide or the rollers on the sides prescribe the motion."""
    held = on_sides(domain, vectors) & (boundary.sides == "fixed") | on_sides(domain, vectors, Surface.MIRROR)
    held[nodes_on(vectors, Surface.BOTTOM)] = True
    held[nodes_on(vectors, Surface.TOP)] |= holds_top
    if domain.guides:
        x, height = node_positions(vectors).T
        for across, low, high in domain.guides:
            slack = 1e-9 * high
            held[(np.abs(x - across) < slack) & (low - slack < height) & (height < high + slack), 0] = True
    return held


def node_bodies(domain: Domain, space: fd.FunctionSpace) -> Indices:
    """The solid body of each of this rank's own nodes, or 0 inside the liquid."""
    bodies = np.zeros(space.node_set.total_size, dtype=np.int32)
    solid = domain.cell_bodies > 0
    bodies[space.cell_node_map().values_with_halo[solid]] = domain.cell_bodies[solid, None]
    return bodies[: space.node_set.size]


def node_particles(domain: Domain) -> Indices:
    """The particle, from 0, of each of this rank's own values in `particles_space`, or -1 if it is idle.

    Where two particles meet it is the later.
    """
    space, cells = domain.particles_space, domain.parent_cells(domain.active)
    particles = np.full((space.node_set.total_size, domain.layers), -1, dtype=np.int32)
    places = space.cell_node_map().values_with_halo, domain.cell_layers[cells, None]
    np.maximum.at(particles, places, domain.cell_particles[cells, None] - 1)
    return particles[: space.node_set.size].ravel()
