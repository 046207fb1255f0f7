"""One block of equations: its residual and Jacobian in scaled unknowns."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import firedrake as fd
import numpy as np
import ufl
from firedrake.assemble import get_assembler
from numpy.typing import NDArray
from petsc4py import PETSc

from particlecell.solvers.linear import Diverged, LinearSolver


class Term(NamedTuple):
    """A residual, and the basis that it is tested with. Terms are added only after that, to spare round-off."""

    form: ufl.Form
    basis: PETSc.Mat


class Scales(NamedTuple):
    """The typical size of each of this rank's equations and unknowns."""

    equations: NDArray[np.float64] | float
    unknowns: NDArray[np.float64] | float


class System:
    """The equations sum(basis^T form) = 0. The last term's basis must reach every free degree of freedom.

    Newton's method judges convergence by the first `watched` unknowns of each rank, or by all.
    """

    def __init__(
        self,
        function: fd.Function,
        terms: Sequence[Term],
        linear: LinearSolver,
        scales: Callable[[], Scales],
        watched: int | None = None,
    ) -> None:
        self.function, self.terms, self.linear, self.watched = function, terms, linear, watched
        self.basis = terms[-1].basis
        self._scales = scales
        self._equation_weights, self._unknown_sizes = self.basis.createVecRight(), self.basis.createVecRight()

        self._residuals = [get_assembler(term.form) for term in terms]
        self._jacobians = [get_assembler(fd.derivative(term.form, function), mat_type="aij") for term in terms]
        self._vector = fd.Cofunction(function.function_space().dual())
        self._projected: list[PETSc.Mat] = [None] * len(terms)
        self.jacobian: PETSc.Mat = None  # until the first linearisation
        self._transposed, self._adjoint_solver = PETSc.Mat(), linear.twin()

        ones, reached = self.basis.createVecs()
        ones.set(1.0)
        self.basis.mult(ones, reached)
        self._prescribed = reached.array_r == 0
        self._idle = ones.duplicate()
        self.basis.multTranspose(reached, self._idle)
        self._idle.array[:] = self._idle.array_r == 0
        self.size = ones.size - int(self._idle.sum())

    @cached_property
    def _matrices(self) -> list[fd.Matrix]:
        return [assembler.allocate() for assembler in self._jacobians]

    def kernels(self) -> Iterator[Callable[[], None]]:
        """The assembly loops. Calling one compiles it, which lets a caller show progress."""
        for assembler in self._residuals:
            yield from assembler.parloops(self._vector)
        for assembler, matrix in zip(self._jacobians, self._matrices, strict=True):
            yield from assembler.parloops(matrix)

    def prepare(self) -> None:
        """Call before each solve: it applies the boundary values and takes up the present scales."""
        with self.function.dat.vec as values:
            values.array[self._prescribed] = 0.0
        scales = self._scales()
        self._equation_weights.array[:] = 1 / scales.equations
        self._unknown_sizes.array[:] = scales.unknowns

    def residual(self) -> PETSc.Vec:
        total = self.basis.createVecRight()
        for term, assembler in zip(self.terms, self._residuals, strict=True):
            with assembler.assemble(tensor=self._vector).dat.vec_ro as values:
                term.basis.multTransposeAdd(values, total, total)
        total.pointwiseMult(total, self._equation_weights)
        if not np.isfinite(total.norm()):
            raise Diverged(self.linear.name, "a field left the range in which the equations have a value")
        return total

    def linearise(self) -> None:
        """Assemble the Jacobian at the present state, and hand it to the linear solver."""
        for number, (term, assembler) in enumerate(zip(self.terms, self._jacobians, strict=True)):
            matrix = assembler.assemble(tensor=self._matrices[number])
            self._projected[number] = matrix.petscmat.ptap(term.basis, result=self._projected[number])
        if self.jacobian is None:
            self.jacobian = PETSc.Mat().createAIJ(self._projected[0].getSizes(), nnz=1, comm=self.basis.comm)
            self.jacobian.setDiagonal(self._idle)
            pattern = PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN
        else:
            pattern = PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN
        self.jacobian.zeroEntries()
        for part in self._projected:
            self.jacobian.axpy(1.0, part, structure=pattern)
        self.jacobian.diagonalScale(self._equation_weights, self._unknown_sizes)
        self.jacobian.setDiagonal(self._idle, addv=PETSc.InsertMode.ADD_VALUES)
        self.linear.set_matrix(self.jacobian)

    def move(self, start: PETSc.Vec, step: PETSc.Vec, share: float) -> None:
        """Set the function to `start`, plus a share of a step in the scaled unknowns."""
        with self.function.dat.vec_wo as values:
            self.basis.multAdd(share * step * self._unknown_sizes, start, values)

    def multipliers(self, gradient: fd.Cofunction) -> list[fd.Function]:
        """Solve the adjoint equations at the present state. Returns the adjoint solution as each term sees it."""
        self.prepare()
        self.linearise()
        # PETSc cannot apply the transpose of a Gauss-Seidel sweep, so the matrix itself is transposed.
        self._transposed = self.jacobian.transpose(self._transposed)
        self._adjoint_solver.set_matrix(self._transposed)
        right = self.basis.createVecRight()
        with gradient.dat.vec_ro as values:
            self.basis.multTranspose(values, right)
        right.pointwiseMult(right, self._unknown_sizes)

        # The linear solvers are as loose as Newton's method allows, so refine until nothing is gained.
        adjoint = self._adjoint_solver.solve(right)
        defect, last = right.duplicate(), adjoint.norm()
        while last > 1e-11 * adjoint.norm():
            self._transposed.mult(adjoint, defect)
            correction = self._adjoint_solver.solve(right - defect)
            if correction.norm() > last / 2:
                break
            adjoint += correction
            last = correction.norm()

        adjoint.pointwiseMult(adjoint, self._equation_weights)
        functions = [fd.Function(self.function.function_space()) for _ in self.terms]
        for term, function in zip(self.terms, functions, strict=True):
            with function.dat.vec_wo as values:
                term.basis.mult(adjoint, values)
        return functions
