"""A sparse LU factorisation on one rank, for a matrix that is factorised and solved with many times.

A slender cell's factors are thousands of small dense fronts. MUMPS, UMFPACK and KLU spend most of their time between
those, finding again where each entry goes. Here that is found once, which is possible because rows change places only
within a front. So a pivot can be too small, and the caller must check the result.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy.sparse import csr_array

from particlecell.solvers.algebra import sparse
from particlecell.solvers.algebra.c_library import library

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Values = NDArray[np.float64]

_MOST_PIVOTS = 64  # of a front, so that most of the work is in the quick product of its rows and columns
_WORTH_DISSECTING = 2000  # multiplications for each entry of the matrix
_MARGIN = 32  # entries after an array, which a tile may reach


class TooFull(Exception):
    """The factors would have more entries than the caller allows."""


class Fronts:
    """For matrices with the pattern of this one. `most_fill` is the most entries of the factors for each row.

    The unknowns in `kept` are not eliminated: `factorise` leaves their Schur complement in `complement`.
    """

    def __init__(self, matrix: PETSc.Mat, most_fill: float, kept: Mask | None = None) -> None:
        kept = np.zeros(matrix.size[0], bool) if kept is None else kept
        pattern = sparse.Pattern(matrix)
        graph = csr_array((np.ones(len(pattern.columns), np.int8), pattern.columns, pattern.starts), shape=matrix.size)
        graph = graph + graph.T
        size, inner = len(kept), int(np.count_nonzero(~kept))
        self._order, parent, below = _best_order(graph, _constraints(matrix, pattern), kept, inner)
        if 2 * below.sum() > most_fill * size or max(graph.nnz, (below.max() + _MOST_PIVOTS) ** 2) >= 2**31:
            raise TooFull
        self.multiplications = float(np.sum(below[:inner] ** 2))

        _call("gather", inner, parent, below, _MOST_PIVOTS, front := np.zeros(size, np.int64))
        front[inner:] = eliminated = front[:inner].max(initial=-1) + 1
        first = _starts(pivots := np.bincount(front))
        last, count = first[1:] - 1, len(pivots)
        parent_front, border_start = np.where(parent[last] < 0, count, front[parent[last]]), _starts(below[last])
        widths, border = pivots + below[last], np.zeros(border_start[-1], np.int64)
        scratch = border_start.copy(), np.full(count, -1, np.int64)
        _call("borders", size, *_rows(graph, self._order), front, parent_front, *scratch, border)

        children, entry_start = np.bincount(parent_front, minlength=count + 1), np.zeros(count + 2, np.int64)
        source, target, rows = (np.zeros(len(pattern.columns), np.int32) for _ in range(3))
        in_parent, (swapped, waiting) = np.zeros_like(border), np.zeros((2, size), np.int64)
        given = pattern.starts.astype(np.int64), pattern.columns.astype(np.int64), np.argsort(self._order), front
        found = entry_start, source, target, rows, in_parent
        _call("place", size, count, *given, first, border_start, border, children, *found, swapped, waiting)

        panels, left = pivots * (widths + below[last]), below[last] ** 2
        stacked = np.cumsum(left - np.bincount(parent_front, left, count + 1)[:-1])
        beside_diagonal, panel = (panels[:eliminated].sum() - inner) // 2, np.zeros(panels.max() + _MARGIN)
        lower, upper = np.zeros(beside_diagonal), np.zeros(beside_diagonal + inner + 1)
        self.complement = panel[: (size - inner) ** 2].reshape(size - inner, size - inner)
        self._arrays = (
            *(first, children, border_start, border, in_parent, entry_start, source, target),
            *(lower, upper, upper[-1:], panel, swapped, waiting),
            *(np.zeros(int(stacked.max()) + _MARGIN), np.zeros(int(widths.max()) ** 2 + _MARGIN)),
            np.zeros(_MOST_PIVOTS * (int(widths.max()) + _MARGIN)),
        )  # the members of the C structure, in its order
        addresses = (array.ctypes.data for array in self._arrays)
        self._structure = np.array([count, eliminated, *addresses], np.int64)

    def factorise(self, matrix: PETSc.Mat) -> None:
        with sparse.entries(matrix, changed=False) as entries:
            _call("factorise", self._structure, entries)

    def solve(self, right: Values, solution: Values, solve_kept: Callable[[Values], Values] | None = None) -> None:
        """`solve_kept` finds the kept unknowns from the right-hand side of their Schur complement."""
        _call("forward", self._structure, values := right[self._order])
        if solve_kept is not None:
            kept = values[len(values) - len(self.complement) :]
            kept[:] = solve_kept(kept)
        _call("backward", self._structure, values)
        solution[self._order] = values


class _Constraints(NamedTuple):
    """The unknowns with a zero diagonal, such as pressures. Each has a row of what its neighbours add to its pivot."""

    unknowns: Indices
    gains: csr_array


def _constraints(matrix: PETSc.Mat, pattern: sparse.Pattern) -> _Constraints:
    diagonal = np.abs(matrix.getDiagonal().array_r)
    unknowns = np.flatnonzero(diagonal == 0)
    with sparse.entries(matrix, changed=False) as entries:
        values = csr_array((entries, pattern.columns, pattern.starts), shape=matrix.size)
        gains = abs(values[unknowns].multiply(values[:, unknowns].T)).tocsr()
    gains.data /= np.where(diagonal == 0, np.inf, diagonal)[gains.indices]
    return _Constraints(unknowns, gains)


def _best_order(
    graph: csr_array, constraints: _Constraints, kept: Mask, inner: int
) -> tuple[Indices, Indices, Indices]:
    """As `_postordered` returns it. Nested dissection is slow to find, so it is tried only on large factors."""
    found = [_postordered(graph, _order(graph, constraints, kept, "amd"), inner)]
    if np.sum(found[0][2] ** 2) > _WORTH_DISSECTING * graph.nnz and PETSc.Sys.hasExternalPackage("metis"):
        found.append(_postordered(graph, _order(graph, constraints, kept, "metisnd"), inner))
    return min(found, key=lambda one: one[2].sum())


def _order(graph: csr_array, constraints: _Constraints, kept: Mask, kind: str) -> Indices:
    """By one of PETSc's methods.

    A constraint waits for two thirds of its neighbours, and for those that give it a third of its pivot. The count
    alone would not do: most neighbours of a pressure in a crevice are the solid's, which give it next to nothing.
    """
    if kept.any():  # joined to each other, they are left until late, and the order of the rest allows for that
        joining = csr_array(kept[None].astype(np.int8))
        graph = graph + joining.T @ joining
    graph.sort_indices()
    parts = graph.indptr.astype(PETSc.IntType), graph.indices.astype(PETSc.IntType), np.zeros(graph.nnz)
    order = PETSc.Mat().createAIJ(graph.shape, csr=parts, comm=PETSc.COMM_SELF).getOrdering(kind)[0].indices
    turns, waiting = np.where(kept, np.inf, np.argsort(order)), constraints.unknowns
    others = np.isin(np.arange(len(turns)), waiting, invert=True)
    counted = _turn_of_share(graph[waiting][:, others].astype(bool), turns[others], 2 / 3)
    weighed = _turn_of_share(constraints.gains, turns, 1 / 3)
    turns[waiting] = np.maximum(turns[waiting], np.minimum(np.maximum(counted, weighed), len(turns)) + 0.5)
    return np.argsort(turns, kind="stable")


def _turn_of_share(weights: csr_array, turns: Values, share: float) -> Values:
    """For each row, the turn of the column that takes its sum past this share. It is infinite for a row of zeros."""
    totals = weights.sum(axis=1)
    rows, theirs = np.repeat(np.arange(len(totals)), np.diff(weights.indptr)), turns[weights.indices]
    order = np.lexsort((theirs, rows))
    sums = np.cumsum(weights.data[order] / np.where(totals > 0, totals, 1.0)[rows])
    places = np.searchsorted(sums, np.cumsum(totals > 0) - 1 + share + 1e-6)
    return np.where(totals > 0, np.append(theirs[order], np.inf)[places], np.inf)


def _postordered(graph: csr_array, order: Indices, inner: int) -> tuple[Indices, Indices, Indices]:
    """An order with the same fill, and in it each unknown's parent and its count of entries below the diagonal.

    The unknowns after the first `inner` stay last.
    """
    parent, below, scratch, numbers = np.zeros((4, len(order)), np.int64)
    _call("tree", len(order), *_rows(graph, order), parent, below, scratch)
    if inner < len(order):
        parent[:inner], parent[inner:-1] = np.minimum(parent[:inner], inner), np.arange(inner + 1, len(order))
    _call("postorder", len(order), parent, scratch, numbers)
    old = np.argsort(numbers)
    return order[old], np.where(parent < 0, -1, numbers[parent])[old], below[old]


def _rows(graph: csr_array, order: Indices) -> tuple[Indices, Indices]:
    rows = graph[order]
    return rows.indptr.astype(np.int64), np.argsort(order)[rows.indices]


def _starts(counts: Indices) -> Indices:
    return np.append(0, np.cumsum(counts))


def _call(name: str, *arguments: int | np.ndarray) -> None:
    words = (ctypes.c_int64(one) if isinstance(one, int) else ctypes.c_void_p(one.ctypes.data) for one in arguments)
    getattr(_library(), name)(*words)


@cache
def _library() -> ctypes.CDLL:
    return library(Path(__file__).with_suffix(".c").read_text(), comm=MPI.COMM_SELF)
