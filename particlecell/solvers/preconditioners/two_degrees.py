"""The two-degree cycle of the iterative preset, with `Sweeps` as the quadratic field's smoother."""

from petsc4py import PETSc
from scipy.sparse import csr_array

from particlecell.solvers.algebra import sparse
from particlecell.solvers.preconditioners.sweeps import Sweeps


class TwoDegrees:
    """A context for PETSc's Python preconditioner. As in PETSc's own cycle, each rank sweeps its own unknowns."""

    def coarsen(self, pc: PETSc.PC, interpolation: PETSc.Mat, size: int, motions: PETSc.NullSpace | None) -> None:
        """Call before the first solve. The arguments are those of `LinearLevel`."""
        self._interpolation, self._size, self._motions = interpolation, size, motions
        self._below, self._coarse = PETSc.KSP().create(pc.comm), None
        self._below.setOptionsPrefix(f"{pc.getOptionsPrefix()}mg_coarse_")
        self._below.setFromOptions()
        self._coarse_right, self._residual = interpolation.createVecs()
        self._coarse_solution = self._coarse_right.duplicate()

    def setUp(self, pc: PETSc.PC) -> None:
        matrix = pc.getOperators()[1]
        self._coarse = coarse = matrix.ptap(self._interpolation, result=self._coarse)
        if self._motions is not None:
            coarse.setNearNullSpace(self._motions)
        self._below.setOperators(coarse)
        self._below.setUp()
        vars(self).pop("_sweeps", None)  # to free its memory first
        with sparse.own_rows(matrix) as rows:
            self._sweeps = Sweeps(csr_array(tuple(rows), shape=matrix.local_size), self._size)
        self._from_others = _from_other_ranks(matrix)

    def apply(self, pc: PETSc.PC, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        residual = self._residual
        self._sweeps.forward(right.array_r, solution.array, residual.array)
        if self._from_others is not None:
            self._from_others.multAdd(solution, residual, residual)
        self._interpolation.multTranspose(residual, self._coarse_right)
        self._below.solve(self._coarse_right, self._coarse_solution)
        self._interpolation.multAdd(self._coarse_solution, solution, solution)
        right.copy(residual)
        if self._from_others is not None:
            self._from_others.multAdd(solution, residual, residual)
        self._sweeps.backward(residual.array, solution.array)


def _from_other_ranks(matrix: PETSc.Mat) -> PETSc.Mat | None:
    """The entries in other ranks' columns, with their signs changed."""
    with sparse.other_rows(matrix) as rows:
        if rows is None:
            return None
        parts = rows.starts, sparse.other_columns(matrix)[rows.columns], -rows.values
        return PETSc.Mat().createAIJ(matrix.sizes, csr=parts, comm=matrix.comm)
