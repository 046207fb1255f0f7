"""A system with one unknown more than a block's preconditioner knows of."""

from petsc4py import PETSc

from particlecell.solvers.algebra.bases import index_set
from particlecell.solvers.algebra.linear import LinearSolver


class BorderedSolver(LinearSolver):
    """Eliminates the last unknown, which costs one more solve for each matrix. Its diagonal entry may be zero."""

    _inner: PETSc.Mat | None = None

    def set_matrix(self, matrix: PETSc.Mat) -> None:
        first, end = matrix.getOwnershipRange()
        self._count = min(end, matrix.size[0] - 1) - first
        others = index_set(first, self._count, matrix.comm)
        self._inner = matrix.createSubMatrix(others, others, self._inner)
        super().set_matrix(self._inner)

        self._last, self._column = matrix.createVecs()
        self._last.array[self._count :] = 1.0
        self._row = self._last.duplicate()
        matrix.mult(self._last, self._column)
        matrix.multTranspose(self._last, self._row)
        self._response: PETSc.Vec | None = None

    def solve(self, right: PETSc.Vec) -> PETSc.Vec:
        if self._response is None:  # all unknowns, when the last is 1 and the other equations hold
            self._response = self._last - self._without_last(self._column)
        solution = self._without_last(right)
        solution.axpy((self._last.dot(right) - self._row.dot(solution)) / self._row.dot(self._response), self._response)
        return solution

    def _without_last(self, right: PETSc.Vec) -> PETSc.Vec:
        inner = PETSc.Vec().createWithArray(right.array_r[: self._count].copy(), comm=right.comm)
        solution = right.duplicate()
        solution.array[: self._count] = super().solve(inner).array_r
        return solution
