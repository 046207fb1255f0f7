"""The equations for one function: their residual and derivatives, in scaled unknowns."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import firedrake as fd
import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc

from particlecell.internals import Parloop
from particlecell.solvers.algebra.assembly import assembler_of
from particlecell.solvers.algebra.functions import reading
from particlecell.solvers.algebra.products import Product


class Residual(NamedTuple):
    """A form, and the basis that it is tested with. Residuals are added only after that, to spare round-off.

    A residual is taken not to depend on the unknowns that its basis leaves out, but for those in `also_reads`.
    The basis is `wide` if some of its columns reach a large share of the nodes.
    """

    form: ufl.Form
    basis: PETSc.Mat
    also_reads: PETSc.Mat | None = None
    wide: bool = False


class Scales(NamedTuple):
    """The typical size of each of this rank's equations and unknowns."""

    equations: NDArray[np.float64] | float
    unknowns: NDArray[np.float64] | float


class MovingBasis(Protocol):
    """The last residual's basis, where its entries follow a function."""

    follows: fd.Function
    matrix: PETSc.Mat  # those entries alone, which may be another residual's basis

    def update(self) -> None: ...

    def derivative(self, residual: PETSc.Vec) -> PETSc.Mat:
        """The transposed derivative of basis^T residual with respect to `follows`, at a fixed residual."""


class Block:
    """The equations sum(basis^T form) = 0. The last residual's basis must reach every free degree of freedom.

    The others are zero, or else those of `boundary`, which is in the space of the function's first field.
    A solve has converged when the first `watched` unknowns of each rank, or all, are within `tolerance`.
    """

    def __init__(
        self,
        function: fd.Function,
        residuals: Sequence[Residual],
        scales: Callable[[], Scales],
        tolerance: float,
        *,
        watched: int | None = None,
        boundary: fd.Function | None = None,
        moving: MovingBasis | None = None,
        balances_forces: bool = False,
    ) -> None:
        self._balances_forces = balances_forces
        self.function, self.residuals, self.boundary, self.moving = function, residuals, boundary, moving
        self.basis = residuals[-1].basis
        self.inputs = list(dict.fromkeys(c for residual in residuals for c in residual.form.coefficients()))
        self._scales, self._tolerance, self._watched = scales, tolerance, watched
        self.equation_weights, self.unknown_sizes = self.basis.createVecRight(), self.basis.createVecRight()

        self._vector = fd.Cofunction(function.function_space().dual())
        self._jacobians: dict[fd.Function, dict[int, _Jacobian]] = {}

        ones, reached = self.basis.createVecs()
        ones.set(1.0)
        pattern = self.basis.copy()
        pattern.setRandom()  # rotations have entries of either sign, which must not cancel
        pattern.mult(ones, reached)
        self.prescribed = reached.array_r == 0
        self.idle = ones.duplicate()  # 1 for the unknowns that reach no degree of freedom
        pattern.multTranspose(reached, self.idle)
        self.idle.array[:] = self.idle.array_r == 0
        self.size = ones.size - int(self.idle.sum())

    @cached_property
    def _assemblers(self) -> list[Any]:
        return [assembler_of(residual.form) for residual in self.residuals]

    def kernels(self, functions: Sequence[fd.Function]) -> Iterator[Parloop]:
        """The assembly loops, with derivatives for `functions`."""
        for assembler in self._assemblers:
            yield from assembler.parloops(self._vector)
        for function in functions:
            for jacobian in self._jacobians_for(function).values():
                yield from jacobian.assembler.parloops(jacobian.matrix)

    def prepare(self, reach: float = 1.0) -> None:
        """Call before each solve. It takes up the present scales, and goes this share of the way to the boundary."""
        given = np.zeros(len(self.prescribed))
        if self.boundary is not None:
            given[: self.boundary.dat.data_ro.size] = self.boundary.dat.data_ro.ravel()
        with self.function.dat.vec as values:
            values.array[self.prescribed] = (reach * given + (1 - reach) * values.array_r)[self.prescribed]
        scales = self._scales()
        self.equation_weights.array[:] = 1 / scales.equations
        self.unknown_sizes.array[:] = scales.unknowns

    def assembled(self, number: int) -> fd.Cofunction:
        """One of the residuals, before its basis is applied. The next call overwrites it."""
        return self._assemblers[number].assemble(tensor=self._vector)

    def residual(self) -> PETSc.Vec:
        total = self.basis.createVecRight()
        for number, residual in enumerate(self.residuals):
            with self.assembled(number).dat.vec_ro as values:
                residual.basis.multTransposeAdd(values, total, total)
        total.pointwiseMult(total, self.equation_weights)
        return total

    def error(self, step: NDArray[np.float64]) -> float:
        """The size of this rank's part of a correction, in units of the tolerance."""
        return float(np.abs(step[: self._watched]).max(initial=0.0)) / self._tolerance

    def moves(self, step: NDArray[np.float64]) -> NDArray[np.float64]:
        """What the scaled equations are multiplied by to give the work of a step, in a block that balances forces."""
        moves = step * self.unknown_sizes.array_r / self.equation_weights.array_r * self._balances_forces
        moves[len(moves) if self._watched is None else self._watched :] = 0.0
        return moves

    def move(self, start: PETSc.Vec, step: NDArray[np.float64]) -> None:
        """Set the function to `start`, plus a step in the scaled unknowns."""
        change = self.unknown_sizes.copy()
        change.array[:] *= step
        with self.function.dat.vec_wo as values:
            self.basis.multAdd(change, start, values)

    def own_derivative(self) -> Iterator[Product]:
        """Products that add up to the unscaled equations' derivative with respect to the block's own unknowns."""
        for number, jacobian in self._jacobians_for(self.function).items():
            residual, matrix = self.residuals[number], jacobian.assemble()
            yield Product(residual.basis, matrix, residual.basis, residual.wide)
            if residual.also_reads is not None:
                yield Product(residual.basis, matrix, residual.also_reads)

    def derivative(self, function: fd.Function) -> Iterator[PETSc.Mat]:
        """Likewise, with respect to the degrees of freedom of another function."""
        for number, jacobian in self._jacobians_for(function).items():
            yield self.residuals[number].basis.transposeMatMult(jacobian.assemble())
        if self.moving is not None and function is self.moving.follows:
            yield self.turning().transpose()

    def turning(self) -> PETSc.Mat:
        """The transposed derivative of the equations through a basis that moves, with respect to what it follows."""
        assert self.moving is not None
        total = self.basis.createVecLeft()
        for number, residual in enumerate(self.residuals):
            if residual.basis is self.basis or residual.basis is self.moving.matrix:
                with self.assembled(number).dat.vec_ro as values:
                    total.array[:] += values.array_r
        return self.moving.derivative(total)

    def _jacobians_for(self, function: fd.Function) -> dict[int, "_Jacobian"]:
        """By number, for the residuals that read the function."""
        if function not in self._jacobians:
            own = function is self.function
            self._jacobians[function] = {
                number: _Jacobian(fd.derivative(residual.form if own else reading(residual.form, {function}), function))
                for number, residual in enumerate(self.residuals)
                if function in residual.form.coefficients()
            }
        return self._jacobians[function]


class _Jacobian:
    def __init__(self, form: ufl.Form) -> None:
        self.assembler = assembler_of(form, mat_type="aij")
        self.matrix = self.assembler.allocate()

    def assemble(self) -> PETSc.Mat:
        return self.assembler.assemble(tensor=self.matrix).petscmat
