"""The adjoint and tangent-linear equations of a solved system, with its own bases, scales and preconditioner."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import firedrake as fd
import numpy as np
from petsc4py import PETSc

from particlecell.geometry.simplices import Array
from particlecell.solvers.algebra.block import Block
from particlecell.solvers.algebra.functions import values_of
from particlecell.solvers.algebra.linear import Diverged, LinearSolver
from particlecell.solvers.algebra.system import System
from particlecell.solvers.tape.derivatives import Derivatives, Direction, Input, is_number

Multiplication = Callable[[PETSc.Vec, PETSc.Vec], None]  # sets the second to a matrix times the first

_REFINED = 1e-9  # the share of a solution below which a correction is the last
_USABLE = 1e-4  # and the most that may be left where corrections stall
_MOST_REFINEMENTS = 50
_SLOW = 0.2  # factors of an earlier matrix are renewed if they shrink a correction by less than this


class Linearised:
    """The system's functions must hold a solution.

    If it `lags`, its Jacobian changes little from step to step, and the adjoint refines with earlier factors.
    """

    def __init__(self, system: System, lags: bool = False) -> None:
        self._system, self._lags = system, lags
        self._transposed, self._adjoint_solver = PETSc.Mat(), system.linear.twin()

    @cached_property
    def inputs(self) -> list[fd.Function]:
        return self._system.inputs

    @cached_property
    def _blocks(self) -> dict[Block, "_BlockDerivatives"]:
        return {block: _BlockDerivatives(block) for block in self._system.blocks}

    def pull_back(self, gradients: Sequence[Array | None], wanted: Sequence[Input]) -> list[Array | float | None]:
        """From gradients with respect to the blocks' functions to those with respect to some inputs."""
        system = self._system
        given = dict(zip(system.blocks, gradients, strict=True))
        self._linearise()
        right = [
            np.zeros(block.idle.local_size) if gradient is None else _transposed_times(block.basis, gradient)
            for block, gradient in given.items()
        ]
        right = [part * block.unknown_sizes.array_r for block, part in zip(given, right, strict=True)]
        for block, adjoint in self._adjoints(right).items():
            self._blocks[block].take(-adjoint * block.equation_weights.array_r)

        def direct(source: Input) -> Array | None:
            return _sum(derivatives.pulled_back(source) for derivatives in self._blocks.values())

        def through_boundary(block: Block, boundary: fd.Function) -> Array:
            parts = [given[block], direct(block.function)]
            for link in system.links:
                if block in link.parts and (gradient := direct(link.function)) is not None:
                    parts.append(_transposed_times(link.parts[block], gradient))
            return (_sum(parts) * block.prescribed)[: boundary.dat.data_ro.size]

        owners = {block.boundary: block for block in system.blocks}
        return [through_boundary(owners[source], source) if source in owners else direct(source) for source in wanted]

    def push_forward(self, tangents: Mapping[Input, Array]) -> list[Array]:
        """From the inputs' tangents to those of the blocks' functions."""
        system, count = self._system, len(next(iter(tangents.values())))
        self._linearise()
        tangents = dict(tangents)
        results = {block: np.zeros((count, len(block.prescribed))) for block in system.blocks}
        for block, result in results.items():
            if block.boundary in tangents:
                given = tangents.pop(block.boundary)
                result[:, : given.shape[1]] = given * block.prescribed[: given.shape[1]]
                tangents[block.function] = result.copy()
                for link in system.links:
                    if block in link.parts:
                        moved = np.array([_times(link.parts[block], row) for row in result])
                        tangents[link.function] = tangents.get(link.function, 0.0) + moved

        rights = [-self._blocks[block].pushed_forward(tangents) * block.equation_weights.array_r for block in results]
        for row in range(count):
            steps = self._solved(system.linear, system.jacobian.mult, [right[row] for right in rights])
            for block, step in steps.items():
                results[block][row] += _times(block.basis, step * block.unknown_sizes.array_r)
        return list(results.values())

    def _linearise(self) -> None:
        self._system.prepare()
        self._system.linearise()

    def _adjoints(self, right: Sequence[Array]) -> dict[Block, Array]:
        solver, jacobian = self._adjoint_solver, self._system.jacobian
        if self._lags and solver.has_factors:
            with suppress(Diverged):
                return self._solved(solver, jacobian.multTranspose, right, _SLOW)
        # PETSc cannot apply the transpose of a Gauss-Seidel sweep, so the matrix itself is transposed.
        self._transposed = jacobian.transpose(self._transposed)
        solver.set_matrix(self._transposed)
        return self._solved(solver, self._transposed.mult, right)

    def _solved(
        self, solver: LinearSolver, times: Multiplication, parts: Sequence[Array], slowest: float | None = None
    ) -> dict[Block, Array]:
        """The linear solvers are as loose as Newton's method allows, so refine until nothing is gained.

        Give up at once if a correction is over `slowest` times the last.
        """
        right = PETSc.Vec().createWithArray(np.concatenate(parts), comm=self._system.comm)
        if (size := right.norm(PETSc.NormType.INFINITY)) == 0:
            return dict(zip(self._system.blocks, parts, strict=True))
        # A derivative's units are arbitrary, and a solver has an absolute tolerance. After Vec.scale, PETSc 3.26 gives
        # 0 for a norm that it had not yet found.
        right.array[:] /= size
        solution = solver.solve(right)
        defect, last, last_defect = right.duplicate(), solution.norm(), right.norm()
        for _ in range(_MOST_REFINEMENTS):
            if last <= _REFINED * solution.norm():
                break
            times(solution, defect)
            defect.aypx(-1.0, right)
            correction = solver.solve(defect)
            if slowest is not None and not correction.norm() <= slowest * last:
                raise Diverged(solver.name, "the refinement is too slow")
            # A loose solve can leave an error as large as its solution, so a falling defect is a gain too.
            stalled = correction.norm() > last / 2 and defect.norm() > last_defect / 2
            last, last_defect = correction.norm(), defect.norm()
            if stalled:
                break
            solution += correction
        if last > _USABLE * solution.norm():
            raise Diverged(solver.name, "the linear solver did not reach the accuracy that derivatives need")
        return {block: size * part for block, part in self._system.split(solution)}


class _BlockDerivatives:
    """Of one block's unscaled equations, with respect to what they read."""

    def __init__(self, block: Block) -> None:
        self._block, self._comm = block, block.function.comm
        self._residuals = [(residual.basis, Derivatives(residual.form)) for residual in block.residuals]
        self._adjoint = np.zeros(0)

    def take(self, adjoint: Array) -> None:
        """Set the equations' multipliers, for `pulled_back`."""
        self._adjoint = adjoint
        for basis, derivatives in self._residuals:
            with derivatives.multiplier.dat.vec_wo as values:
                values.array[:] = _times(basis, adjoint)

    def pulled_back(self, source: Input) -> Array | float | None:
        if is_number(source):
            change = self._by_number(source)
            return None if change is None else self._comm.allreduce(float(change @ self._adjoint))
        if source not in self._block.inputs:
            return None
        parts = [derivatives.gradient(source) for _, derivatives in self._residuals]
        if self._turns_with(source):
            parts.append(_times(self._block.turning(), self._adjoint))
        return _sum(parts)

    def pushed_forward(self, tangents: Mapping[Input, Array]) -> Array:
        total = np.zeros((len(next(iter(tangents.values()))), self._block.idle.local_size))
        for source, tangent in tangents.items():
            if is_number(source):
                if (change := self._by_number(source)) is not None:
                    total += np.outer(tangent, change)
            elif source in self._block.inputs:
                turning = self._block.turning() if self._turns_with(source) else None
                for row, values in zip(total, tangent, strict=True):
                    for basis, derivatives in self._residuals:
                        if (change := derivatives.times(source, values)) is not None:
                            row += _transposed_times(basis, change)
                    if turning is not None:
                        row += _transposed_times(turning, values)
        return total

    def _by_number(self, number: Input) -> Array | None:
        changes = [(basis, derivatives.by_number(number)) for basis, derivatives in self._residuals]
        parts = [_transposed_times(basis, change) for basis, change in changes if change is not None]
        if self._block.moving is not None and isinstance(number, Direction) and number.velocity is not None:
            parts.append(_transposed_times(self._block.turning(), values_of(number.velocity)))
        return _sum(parts)

    def _turns_with(self, function: fd.Function) -> bool:
        return self._block.moving is not None and function is self._block.moving.follows


def _sum(parts: Iterable[Array | float | None]) -> Array | None:
    present = [part for part in parts if part is not None]
    return sum(present) if present else None  # type: ignore[return-value]


def _times(matrix: PETSc.Mat, values: Array) -> Array:
    given, result = matrix.createVecs()
    given.array[:] = values
    matrix.mult(given, result)
    return _taken(result, given)


def _transposed_times(matrix: PETSc.Mat, values: Array) -> Array:
    result, given = matrix.createVecs()
    given.array[:] = values
    matrix.multTranspose(given, result)
    return _taken(result, given)


def _taken(result: PETSc.Vec, given: PETSc.Vec) -> Array:
    values = result.array_r.copy()
    result.destroy()
    given.destroy()
    return values
