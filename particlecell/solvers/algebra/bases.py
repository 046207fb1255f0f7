"""Bases that map a block's unknowns to the degrees of freedom of its function.

A prescribed degree of freedom is simply one that no unknown reaches.
"""

from collections.abc import Sequence

import firedrake as fd
import numpy as np
import pyadjoint
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy.sparse import csr_array

from particlecell.case.schema import Boundary
from particlecell.geometry.domain import Domain, Surface
from particlecell.geometry.simplices import Array

Mask = NDArray[np.bool_]
Indices = NDArray[np.integer]


def first_index(count: int, comm: MPI.Comm) -> int:
    """The global number of this rank's first item, where it has `count` of them."""
    return comm.scan(count) - count


def index_set(first: int, count: int, comm: MPI.Comm, block_size: int = 1) -> PETSc.IS:
    indices = PETSc.IS().createStride(count, first, 1, comm=comm)
    indices.setBlockSize(block_size)
    return indices


def sparse_matrix(
    rows: Indices, columns: Indices, local_shape: tuple[int, int], comm: MPI.Comm, values: Array | float = 1.0
) -> PETSc.Mat:
    """The matrix with these values at these local rows and global columns."""
    shape = (local_shape[0], comm.allreduce(local_shape[1]))
    local = csr_array((values * np.ones(len(rows)), (rows, columns)), shape=shape)
    csr = (local.indptr.astype(PETSc.IntType), local.indices.astype(PETSc.IntType), local.data)
    return PETSc.Mat().createAIJ([(size, None) for size in local_shape], csr=csr, comm=comm)


def selection(free: Sequence[Mask], comm: MPI.Comm) -> tuple[PETSc.Mat, list[PETSc.IS]]:
    """The basis that keeps the free degrees of freedom of each field, and where each field's unknowns are."""
    counts = [int(mask.sum()) for mask in free]
    first = first_index(sum(counts), comm)
    rows = np.flatnonzero(np.concatenate([mask.ravel() for mask in free]))
    basis = sparse_matrix(rows, first + np.arange(len(rows)), (sum(mask.size for mask in free), len(rows)), comm)
    starts = first + np.cumsum([0, *counts[:-1]])
    return basis, [index_set(start, count, comm) for start, count in zip(starts, counts, strict=True)]


def whole_vectors(nodes: Mask, held: Mask, comm: MPI.Comm) -> tuple[PETSc.Mat, Indices]:
    """The basis with a vector of unknowns at some nodes, and their numbers at `[node, axis]`, or -1 elsewhere.

    Multigrid wants whole vectors, so a component that is `held` stays in as an idle unknown.
    """
    count = int(nodes.sum()) * held.shape[1]
    unknowns = np.full(held.shape, -1)
    unknowns[nodes] = first_index(count, comm) + np.arange(count).reshape(-1, held.shape[1])
    free = nodes[:, None] & ~held
    return sparse_matrix(np.flatnonzero(free), unknowns[free], (held.size, count), comm), unknowns


def node_positions(space: fd.FunctionSpace) -> Array:
    """Where each of this rank's own nodes lies in the undeformed cell."""
    mesh, element = space.mesh(), space.ufl_element()
    vectors = fd.FunctionSpace(mesh, element) if space.value_shape else fd.VectorFunctionSpace(mesh, element)
    with pyadjoint.stop_annotating():
        return fd.Function(vectors).interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro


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


def supports(domain: Domain, vectors: fd.FunctionSpace, boundary: Boundary) -> Mask:
    """`[node, axis]`: where a clamped end, a mirror, a guide or the rollers on the sides prescribe the motion."""
    held = on_sides(domain, vectors) & (boundary.sides == "fixed") | on_sides(domain, vectors, Surface.MIRROR)
    held[nodes_on(vectors, Surface.BOTTOM)] = True
    held[nodes_on(vectors, Surface.TOP)] |= boundary.top == "clamped"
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
