"""Whether a factorisation can be trusted."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

Solve = Callable[[PETSc.Vec, PETSc.Vec], None]  # takes a right-hand side, and sets a solution


class Trial:
    """Tries a solver on a known solution of order 1. If it misses that by `accuracy`, each solve is refined once.

    Only the first `watched` unknowns of each rank count, or all.
    """

    def __init__(self, matrix: PETSc.Mat, solve: Solve, accuracy: float, watched: int | None = None) -> None:
        self._watched = watched
        self._matrix, self._solve, self._accuracy, self._refines = matrix, solve, accuracy, False
        self._known, self._right = matrix.createVecs()
        self._found, self._defect = matrix.createVecs()
        self._correction = self._found.duplicate()
        self._known.array[:] = np.random.default_rng(0).uniform(0.5, 1.0, self._known.local_size)

    def passes(self) -> bool:
        """Call after each factorisation."""
        self._matrix.mult(self._known, self._right)
        for refines in (False, True):
            self._refines = refines
            self.solve(self._right, self._found)
            miss = np.abs(self._found.array_r - self._known.array_r)[: self._watched].max(initial=0.0)
            if all(self._matrix.comm.tompi4py().allgather(miss < self._accuracy)):
                return True
        return False

    def solve(self, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        self._solve(right, solution)
        if self._refines:
            self._matrix.mult(solution, self._defect)
            self._defect.aypx(-1.0, right)
            self._solve(self._defect, self._correction)
            solution.axpy(1.0, self._correction)
