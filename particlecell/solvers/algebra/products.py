"""A Jacobian in a block's own unknowns, added straight to the matrix that is solved.

PETSc's own product is a further copy of the Jacobian, and takes several times as long as the kernels that fill that.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from particlecell.solvers.algebra import sparse
from particlecell.solvers.algebra.sparse import Indices


class Product(NamedTuple):
    """left^T matrix right. It is `wide` if some columns of `left` reach a large share of the rows."""

    left: PETSc.Mat
    matrix: PETSc.Mat
    right: PETSc.Mat
    wide: bool = False

    def formed(self) -> PETSc.Mat:
        if self.left is not self.right:
            return self.left.transposeMatMult(self.matrix.matMult(self.right))
        # On one rank, PETSc's default way takes a time that grows with the square of a column's length.
        options, name = PETSc.Options(), "matptap_via"
        if not self.wide or self.matrix.comm.size > 1 or name in options:
            return self.matrix.ptap(self.left)
        options[name] = "rap"
        try:
            return self.matrix.ptap(self.left)
        finally:
            del options[name]


class ProductAddition:
    """Adds a product, with its factors' present values, to a matrix whose pattern holds the product's.

    Every call is collective, and no pattern may change.
    """

    def __init__(self, product: Product, total: PETSc.Mat) -> None:
        self._matrix, self._total = product.matrix, total
        first, last = total.getOwnershipRange()
        self._left = _Rows(product.left, np.arange(*product.left.getOwnershipRange()))
        reached = self._left.columns
        is_own = (reached >= first) & (reached < last)
        self._count, self._elsewhere = last - first, np.unique(reached[~is_own])  # such as a floating body's motions
        rows = np.where(is_own, reached - first, self._count + np.searchsorted(self._elsewhere, reached))
        self._transposing = np.argsort(rows, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(rows, minlength=self._count + len(self._elsewhere))))
        columns = np.repeat(np.arange(len(self._left.starts) - 1), np.diff(self._left.starts))[self._transposing]

        between = _columns_of(product.matrix)
        self._right = _Rows(product.right, between)
        self._columns = np.union1d(self._right.columns, _columns_of(total))
        self._numbers = _numbered(product.matrix, between), _numbered(total, self._columns)
        patterns = columns, starts, np.searchsorted(self._columns, self._right.columns), self._right.starts
        self._patterns = [np.asarray(part, PETSc.IntType) for part in patterns]
        self._row = np.zeros(len(self._columns))

    def __call__(self) -> None:
        left, right, others = self._left.values()[self._transposing], self._right.values(), []
        arrays = left, *self._patterns[:2], right, *self._patterns[2:]
        with (
            _shared(self._matrix, *self._numbers[0], changed=False) as matrix,
            _shared(self._total, *self._numbers[1], changed=True) as total,
        ):
            members = np.array([*(one.ctypes.data for one in arrays), *matrix, *total, self._row.ctypes.data], np.int64)
            _library().add_rows(members.ctypes.data, self._count)
            assert not self._row.any(), "the total's pattern lacks an entry"
            for number, row in enumerate(self._elsewhere, self._count):
                _library().find_row(members.ctypes.data, number)
                places = np.flatnonzero(self._row)
                others.append((row, self._columns[places].astype(PETSc.IntType), self._row[places]))
                self._row[places] = 0.0
        if self._total.comm.size > 1:
            for row, columns, values in others:
                self._total.setValues(row, columns, values, PETSc.InsertMode.ADD_VALUES)
            self._total.assemble()


class _Rows:
    """Some rows of a matrix, which other ranks may own. One rank alone takes them all."""

    def __init__(self, matrix: PETSc.Mat, rows: Indices) -> None:
        self._matrix = self._part = matrix
        if matrix.comm.size > 1:
            chosen = PETSc.IS().createGeneral(rows.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
            self._sets = [chosen], [PETSc.IS().createStride(matrix.size[1], 0, 1, comm=PETSc.COMM_SELF)]
            (self._part,) = matrix.createSubMatrices(*self._sets)
        self.starts, self.columns, _ = self._part.getValuesCSR()

    def values(self) -> NDArray[np.float64]:
        if self._part is not self._matrix:
            self._matrix.createSubMatrices(*self._sets, submats=[self._part])
        with sparse.entries(self._part, changed=False) as entries:
            return entries.copy()


def _columns_of(matrix: PETSc.Mat) -> Indices:
    """Those that are this rank's own or that its rows reach, in rising order."""
    return np.union1d(np.arange(*matrix.getOwnershipRangeColumn()), sparse.other_columns(matrix))


def _numbered(matrix: PETSc.Mat, columns: Indices) -> tuple[int, Indices]:
    """Where its first own column stands among these, and where those of other ranks do."""
    first = int(np.searchsorted(columns, matrix.getOwnershipRangeColumn()[0]))
    return first, np.searchsorted(columns, sparse.other_columns(matrix)).astype(np.int64)


@contextmanager
def _shared(matrix: PETSc.Mat, first: int, numbers: Indices, changed: bool) -> Iterator[list[int]]:
    """The members of the C structure."""
    with sparse.own_rows(matrix, changed) as own, sparse.other_rows(matrix, changed) as other:
        addresses = [[0, 0, 0] if rows is None else [one.ctypes.data for one in rows] for rows in (own, other)]
        yield [*addresses[0], *addresses[1], first, numbers.ctypes.data]


@cache
def _library() -> ctypes.CDLL:
    from particlecell.solvers.algebra.c_library import library  # it needs the release of Firedrake that is tested

    source = Path(__file__).with_suffix(".c").read_text()
    compiled = library(f"#define INT {np.dtype(PETSc.IntType).name}_t\n{source}", comm=MPI.COMM_SELF)
    for function in (compiled.add_rows, compiled.find_row):
        function.argtypes, function.restype = [ctypes.c_void_p, ctypes.c_int64], None
    return compiled
