"""A sparse LU factorisation on a few ranks.

A cut across a slender cell holds few unknowns. Each rank eliminates all its other unknowns with `Fronts`. The ranks
then add up what that leaves for the cuts, and each factorises this small dense matrix. So a solve needs one exchange.
"""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.linalg import lapack

from particlecell.solvers.algebra import sparse
from particlecell.solvers.algebra.fronts import Fronts, Indices, TooFull, Values

_ALWAYS, _NEVER = 300, 3000  # unknowns on the cuts. Between these it depends on how much other work a rank has.
_HUB = 10  # times the usual number of neighbours on other ranks


class Substructures:
    """For matrices with the pattern of this one. Every call is collective, and all ranks raise `TooFull` together."""

    def __init__(self, matrix: PETSc.Mat, most_fill: float) -> None:
        self._comm, (first, last) = matrix.comm.tompi4py(), matrix.getOwnershipRange()
        cuts = _on_cuts(matrix)
        if len(cuts) >= _NEVER or np.diff(matrix.getOwnershipRanges()).min() == 0:
            raise TooFull
        unknowns = np.union1d(np.arange(first, last), cuts)
        self._own = slice(*np.searchsorted(unknowns, [first, last]))
        self._unknowns = PETSc.IS().createGeneral(unknowns.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        (self._part,) = matrix.createSubMatrices([self._unknowns])

        kept, pattern = np.isin(unknowns, cuts), sparse.Pattern(self._part)
        # Every rank has the entries between two unknowns on the cuts, and the sum must hold them once.
        self._repeated = np.flatnonzero(kept[pattern.rows] & kept[pattern.columns] & (self._comm.rank > 0))
        try:
            self._fronts = Fronts(self._part, most_fill, kept)
            work = self._fronts.multiplications
        except TooFull:
            work = np.inf
        work = self._comm.allreduce(work, MPI.MAX)
        if work == np.inf or (len(cuts) > _ALWAYS and len(cuts) ** 3 / 3 > work):
            raise TooFull

    def factorise(self, matrix: PETSc.Mat) -> None:
        matrix.createSubMatrices([self._unknowns], submats=[self._part])
        with sparse.entries(self._part) as entries:
            entries[self._repeated] = 0.0
        self._fronts.factorise(self._part)
        self._comm.Allreduce(MPI.IN_PLACE, self._fronts.complement)
        if self._fronts.complement.size:  # LAPACK stores by columns, so it sees the transpose
            self._factors, self._swaps, _ = lapack.dgetrf(self._fronts.complement.T, overwrite_a=True)

    def solve(self, right: Values, solution: Values) -> None:
        values = np.zeros(self._part.size[0])
        values[self._own] = right
        self._fronts.solve(values, values, self._solve_cuts if self._fronts.complement.size else None)
        solution[:] = values[self._own]

    def _solve_cuts(self, right: Values) -> Values:
        self._comm.Allreduce(MPI.IN_PLACE, right)
        return lapack.dgetrs(self._factors, self._swaps, right, trans=1)[0]


def _on_cuts(matrix: PETSc.Mat) -> Indices:
    """Unknowns without which no entry joins two ranks, in rising order.

    An unknown such as a floating body's position has neighbours everywhere, so it is taken first. Of the other entries
    it takes all the ends on the lower rank or all those on the higher, whichever are fewer. Last come constraints, such
    as a pressure's, that would lose their neighbours to the cuts and leave a rank's own part singular.
    """
    comm, (first, last) = matrix.comm.tompi4py(), matrix.getOwnershipRange()
    starts, columns, values = matrix.getValuesCSR()
    rows = np.repeat(np.arange(first, last, dtype=columns.dtype), np.diff(starts))
    crossing = np.flatnonzero((columns < first) | (columns >= last))
    ends = np.concatenate(comm.allgather(np.sort([rows[crossing], columns[crossing]], axis=0)), axis=1)
    unknowns, neighbours = np.unique(ends, return_counts=True)
    hubs = unknowns[neighbours > _HUB * np.median(neighbours)] if len(unknowns) else unknowns
    others = ends[:, ~np.isin(ends, hubs).any(axis=0)]
    cuts = np.union1d(hubs, faces := min(map(np.unique, others), key=len))
    in_constraints = np.flatnonzero((values != 0) & (matrix.getDiagonal().array_r == 0)[rows - first])
    rows, columns = rows[in_constraints], columns[in_constraints]
    bereft = np.union1d(rows[np.isin(columns, faces)], np.setdiff1d(rows, rows[~np.isin(columns, hubs)]))
    return np.union1d(cuts, np.concatenate(comm.allgather(bereft)))
