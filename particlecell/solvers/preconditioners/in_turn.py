"""The direct preset for the mechanics: the solids and the flow are factorised apart, and solved in turn.

The solids barely feel the viscous forces, so this leaves an error of 1e-6 or less, which Newton's method or the
adjoint's refinement removes. The two factorisations take a fifth of the work of one for both, and half the memory.
"""

from itertools import product

import numpy as np
from petsc4py import PETSc

from particlecell.solvers.preconditioners.slender import SlenderLU
from particlecell.solvers.preconditioners.trial import Trial

_ACCURACY = 1e-2  # well below the error of a Jacobian that is kept from an earlier step


class InTurn:
    """A context for PETSc's Python preconditioner. It must be given one matrix, whose pattern never changes.

    Where the parts act on each other both ways, as in a step too short for a separator to drain, they fail their
    `Trial` and the whole matrix is factorised.
    """

    def split(self, matrix: PETSc.Mat, first: PETSc.IS, second: PETSc.IS) -> None:
        """Call before the first solve. Each set is a run of a rank's unknowns, and the second follows the first.

        The few that come after both, such as the static pressure, may act on all. They are eliminated exactly.
        """
        self._matrix, self._sets, self._parts = matrix, (first, second), dict[tuple[int, int], PETSc.Mat]()
        self._solvers, self._whole, self.is_whole = (SlenderLU(), SlenderLU()), SlenderLU(), False
        self._end = first.local_size + second.local_size
        self._slices = slice(first.local_size), slice(first.local_size, self._end)
        self._units = [matrix.createVecRight() for _ in range(matrix.size[0] - first.size - second.size)]
        for number, unit in enumerate(self._units):
            unit.array[self._end + number : self._end + number + 1] = 1.0
        self._trial = Trial(matrix, self._solve, _ACCURACY)

    def setUp(self, pc: PETSc.PC) -> None:
        matrix, parts = self._matrix, self._parts
        for i, j in product((0, 1), repeat=2):
            parts[i, j] = matrix.createSubMatrix(self._sets[i], self._sets[j], parts.get((i, j)))
        for i, solver in enumerate(self._solvers):
            solver.factorise(parts[i, i])
        self._vectors = [parts[i, i].createVecs() for i in (0, 1)]
        self._turns = (0, 1) if parts[0, 1].norm() <= parts[1, 0].norm() else (1, 0)  # the adjoint's are the other way

        self._rows, self._responses = ([unit.duplicate() for unit in self._units] for _ in range(2))
        for unit, row, response in zip(self._units, self._rows, self._responses, strict=True):
            matrix.mult(unit, row)
            self._solve_parts(row, response)
            response.aypx(-1.0, unit)  # all unknowns, when this one is 1 and the parts' equations hold
            matrix.multTranspose(unit, row)
        self._complement = np.array([[row.dot(response) for response in self._responses] for row in self._rows])
        self.is_whole = not self._passes()
        if self.is_whole:
            self._whole.factorise(matrix)

    def apply(self, pc: PETSc.PC, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        (self._whole if self.is_whole else self._trial).solve(right, solution)

    def _passes(self) -> bool:
        try:
            return self._trial.passes()
        except np.linalg.LinAlgError:
            return False

    def _solve(self, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        self._solve_parts(right, solution)
        if self._units:
            misses = [unit.dot(right) - row.dot(solution) for unit, row in zip(self._units, self._rows, strict=True)]
            solution.maxpy(np.linalg.solve(self._complement, misses), self._responses)

    def _solve_parts(self, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        first, second = self._turns
        (early, early_right), (late, late_right) = self._vectors[first], self._vectors[second]
        early_right.array[:] = right.array_r[self._slices[first]]
        self._solvers[first].solve(early_right, early)
        self._parts[second, first].mult(early, late_right)
        late_right.array[:] = right.array_r[self._slices[second]] - late_right.array_r
        self._solvers[second].solve(late_right, late)
        values = solution.array
        values[self._slices[first]], values[self._slices[second]], values[self._end :] = early.array_r, late.array_r, 0
