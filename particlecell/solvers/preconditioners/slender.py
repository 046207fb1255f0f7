"""The direct preset: `Fronts` where it serves, and else MUMPS."""

import math

from petsc4py import PETSc

from particlecell.solvers.algebra.fronts import Fronts, TooFull
from particlecell.solvers.algebra.substructures import Substructures
from particlecell.solvers.preconditioners.trial import Trial

MUMPS_ROOM = 60  # percent more than its estimate, for the pivoting that a saddle point needs
_MOST_FILL = 2000  # entries of the factors for each row. Beyond that the fronts are large, which suits MUMPS.
_ACCURACY = 1e-4  # that of the iterative preset, in the scaled unknowns


class SlenderLU:
    """A context for PETSc's Python preconditioner. It must be given one matrix, whose pattern never changes.

    If a factorisation fails its `Trial`, as after a small pivot, it is made again by MUMPS, which pivots freely.
    """

    def __init__(self) -> None:
        self._fronts: Fronts | Substructures | None = None
        self._mumps: PETSc.PC | None = None
        self._is_too_full = self.uses_mumps = self.is_singular = False
        self.watched: int | None = None  # as in `Trial`

    def setUp(self, pc: PETSc.PC) -> None:
        self.factorise(pc.getOperators()[1])

    def apply(self, pc: PETSc.PC, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        self.solve(right, solution)

    def factorise(self, matrix: PETSc.Mat) -> None:
        self.uses_mumps, self.is_singular = not self._fronts_serve(matrix), False
        if self.uses_mumps:
            self._mumps = self._mumps or _mumps(matrix)
            self._mumps.setOperators(matrix)
            self._mumps.setUp()
            if self._mumps.getFailedReason():  # it would raise an error at its next use
                self._mumps, self.is_singular = None, True

    def solve(self, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        """A singular matrix gives a solution that is not a number."""
        if self.is_singular:
            solution.array[:] = math.nan
        elif self._mumps is not None and self.uses_mumps:
            self._mumps.apply(right, solution)
        else:
            self._trial.solve(right, solution)

    def _fronts_serve(self, matrix: PETSc.Mat) -> bool:
        if self._is_too_full:
            return False
        if self._fronts is None:
            try:
                self._fronts = fronts = (Fronts if matrix.comm.size == 1 else Substructures)(matrix, _MOST_FILL)
            except TooFull:
                self._is_too_full = True
                return False

            def solve(right: PETSc.Vec, found: PETSc.Vec) -> None:
                fronts.solve(right.array_r, found.array)

            self._trial = Trial(matrix, solve, _ACCURACY, self.watched)
        self._fronts.factorise(matrix)
        return self._trial.passes()


def _mumps(matrix: PETSc.Mat) -> PETSc.PC:
    lu = PETSc.PC().create(matrix.comm)
    lu.setOperators(matrix)
    lu.setType("lu")
    lu.setFactorSolverType("mumps")
    lu.setFactorSetUpSolverType()
    lu.getFactorMatrix().setMumpsIcntl(14, MUMPS_ROOM)
    return lu
