"""Bases that map a block's unknowns to the degrees of freedom of its function.

A prescribed degree of freedom is simply one that no unknown reaches.
"""

from collections.abc import Sequence

import firedrake as fd
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

from particlecell.geometry.nodes import Indices, Mask
from particlecell.geometry.simplices import Array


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


def grouped(groups: Indices, comm: MPI.Comm) -> PETSc.Mat:
    """The basis with one unknown for each group of nodes, given the group of each of this rank's own, or -1.

    The unknowns are the last rank's, so that the numbers of those before them stay as they are.
    """
    count = comm.allreduce(int(groups.max(initial=0)), MPI.MAX) + 1
    rows = np.flatnonzero(groups >= 0)
    return sparse_matrix(rows, groups[rows], (len(groups), count * (comm.rank == comm.size - 1)), comm)


def uniform(space: fd.FunctionSpace) -> PETSc.Mat:
    """The basis with one unknown."""
    return grouped(np.zeros(space.node_set.size, dtype=int), space.comm)


def whole_vectors(nodes: Mask, held: Mask, comm: MPI.Comm) -> tuple[PETSc.Mat, Indices]:
    """The basis with a vector of unknowns at some nodes, and their numbers at `[node, axis]`, or -1 elsewhere.

    Multigrid wants whole vectors, so a component that is `held` stays in as an idle unknown.
    """
    count = int(nodes.sum()) * held.shape[1]
    unknowns = np.full(held.shape, -1)
    unknowns[nodes] = first_index(count, comm) + np.arange(count).reshape(-1, held.shape[1])
    free = nodes[:, None] & ~held
    return sparse_matrix(np.flatnonzero(free), unknowns[free], (held.size, count), comm), unknowns
