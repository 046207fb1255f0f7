"""Direct access to the entries of PETSc's sparse matrices, for patterns that never change.

PETSc searches a row for each entry that it adds to, which takes longer than most kernels. Here a place is found once.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy.sparse import csr_array

Indices = NDArray[np.integer]

_PETSC = ctypes.CDLL(PETSc.__file__)
ADD_BLOCK = ctypes.cast(_PETSC.MatSetValuesBlockedLocal, ctypes.c_void_p).value


class Rows(NamedTuple):
    """A matrix's own arrays, and no copies. Row r's entries begin at `starts[r]`."""

    values: NDArray[np.float64]
    columns: Indices
    starts: Indices


@contextmanager
def own_rows(matrix: PETSc.Mat, changed: bool = False) -> Iterator[Rows]:
    """This rank's rows, in its own columns."""
    with _rows(ctypes.c_void_p(matrix.getDiagonalBlock().handle), changed) as rows:
        yield rows


@contextmanager
def entries(matrix: PETSc.Mat, changed: bool = True) -> Iterator[NDArray[np.float64]]:
    """The values of `own_rows`."""
    with own_rows(matrix, changed) as rows:
        yield rows.values


@contextmanager
def other_rows(matrix: PETSc.Mat, changed: bool = False) -> Iterator[Rows | None]:
    """This rank's rows in other ranks' columns, which are numbered as in `other_columns`. One rank alone has none."""
    with _rows(_beside(matrix)[0], changed) if matrix.comm.size > 1 else nullcontext() as rows:
        yield rows


def other_columns(matrix: PETSc.Mat) -> Indices:
    """The columns of other ranks that this rank's rows reach, in rising order."""
    if matrix.comm.size == 1:
        return np.zeros(0, PETSc.IntType)
    (part, columns), count = _beside(matrix), np.zeros(1, PETSc.IntType)
    _call("MatGetSize", part, None, ctypes.c_void_p(count.ctypes.data))
    return _array(columns, int(count[0]), PETSc.IntType).copy()


def _beside(matrix: PETSc.Mat) -> tuple[ctypes.c_void_p, ctypes.c_void_p]:
    found = ctypes.c_void_p(), ctypes.c_void_p()
    _call("MatMPIAIJGetSeqAIJ", ctypes.c_void_p(matrix.handle), None, *map(ctypes.byref, found))
    return found


@contextmanager
def _rows(handle: ctypes.c_void_p, changed: bool) -> Iterator[Rows]:
    count, starts, columns, done, values = (ctypes.c_void_p() for _ in range(5))
    of_pattern = handle, *[ctypes.c_int64(0)] * 3, *map(ctypes.byref, (count, starts, columns, done))
    access = "Array" if changed else "ArrayRead"
    _call("MatGetRowIJ", *of_pattern)
    _call(f"MatSeqAIJGet{access}", handle, ctypes.byref(values))
    try:
        first = _array(starts, int(np.frombuffer(bytes(count), PETSc.IntType)[0]) + 1, PETSc.IntType)
        yield Rows(_array(values, int(first[-1]), np.float64), _array(columns, int(first[-1]), PETSc.IntType), first)
    finally:
        _call(f"MatSeqAIJRestore{access}", handle, ctypes.byref(values))
        _call("MatRestoreRowIJ", *of_pattern)


def _call(name: str, *arguments: Any) -> None:
    if code := getattr(_PETSC, name)(*arguments):
        raise PETSc.Error(code)


def _array(first: ctypes.c_void_p, count: int, kind: Any) -> Any:
    if not (count and first.value):
        return np.zeros(count, kind)
    return np.frombuffer((ctypes.c_char * (count * np.dtype(kind).itemsize)).from_address(first.value), kind)


class Pattern:
    """Of a matrix's `entries`. Row r's begin at `starts[r]`."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        own = matrix.getDiagonalBlock()
        self.starts: NDArray[np.integer]
        self.columns: NDArray[np.integer]
        self.starts, self.columns = own.getRowIJ() if own.size[0] else (np.zeros(1, PETSc.IntType),) * 2
        self.columns = self.columns[: self.starts[-1]]
        numbers = np.arange(1, len(self.columns) + 1, dtype=self.starts.dtype)
        self._numbers = csr_array((numbers, self.columns, self.starts), shape=own.size)

    @property
    def rows(self) -> NDArray[np.integer]:
        """Of each entry."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=self.starts.dtype), np.diff(self.starts))

    def places(self, rows: NDArray[np.integer], columns: NDArray[np.integer]) -> NDArray[np.integer]:
        """Among the entries, or -1 where the pattern has none."""
        rows, columns = np.broadcast_arrays(rows, columns)
        if not rows.size:
            return np.zeros(rows.shape, dtype=self.starts.dtype)
        return np.asarray(self._numbers[rows.ravel(), columns.ravel()]).reshape(rows.shape) - 1


class Addition:
    """Adds matrices of one pattern to a matrix whose pattern holds theirs."""

    def __init__(self, total: PETSc.Mat) -> None:
        self._total = total
        self._places: NDArray[np.integer] | None = None

    def __call__(self, matrix: PETSc.Mat) -> None:
        if matrix.comm.size > 1:
            self._total.axpy(1.0, matrix, structure=PETSc.Mat.Structure.SUBSET)
            return
        with entries(matrix, changed=False) as added:
            if self._places is None or len(self._places) != len(added):
                pattern = Pattern(matrix)
                self._places = Pattern(self._total).places(pattern.rows, pattern.columns)
                assert self._places.min(initial=0) >= 0
            with entries(self._total) as total:
                np.add.at(total, self._places, added)
