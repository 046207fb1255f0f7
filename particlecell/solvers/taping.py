"""A block's solve as one operation on pyadjoint's tape.

Firedrake's own solve block adds all terms into one matrix, which loses the floating bodies (see `floating`).
This one solves the adjoint equations with the block's own basis, scaling and preconditioner.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import firedrake as fd
import firedrake.adjoint  # lets assembled numbers join the tape
import pyadjoint
import ufl
from ufl.algorithms import expand_derivatives

from particlecell.solvers.system import System


class TapedSolver:
    """Calling it runs `solve`, which must solve `system`, and records that if a tape is running."""

    def __init__(self, system: System, solve: Callable[[], None]) -> None:
        self.system, self.solve = system, solve
        coefficients = (c for term in system.terms for c in term.form.coefficients())
        # The unknown comes first. As an input it is only the initial guess.
        self.inputs = list(dict.fromkeys([system.function, *coefficients]))
        self._multipliers = [fd.Function(system.function.function_space()) for _ in system.terms]
        self._derivatives: dict[int, ufl.Form] = {}

    def __call__(self) -> None:
        block = _SolveBlock(self) if pyadjoint.annotate_tape() else None
        with pyadjoint.stop_annotating():
            self.solve()
        if block is not None:
            pyadjoint.get_working_tape().add_block(block)
            block.add_output(self.system.function.create_block_variable())

    @contextmanager
    def at(self, values: Sequence[fd.Function]) -> Iterator[None]:
        """Give the inputs these values for a while. The forms, and so their kernels, stay the same."""
        kept = [function.copy(deepcopy=True) for function in self.inputs]
        try:
            for function, value in zip(self.inputs, values, strict=True):
                value.dat.copy(function.dat)
            yield
        finally:
            for function, value in zip(self.inputs, kept, strict=True):
                value.dat.copy(function.dat)

    def pull_back(self, gradient: fd.Cofunction, wanted: Sequence[int]) -> dict[int, fd.Cofunction]:
        """From a gradient with respect to the solution to those with respect to some inputs."""
        for function, value in zip(self._multipliers, self.system.multipliers(gradient), strict=True):
            function.assign(value)
        for index in set(wanted) - set(self._derivatives):
            pairs = zip(self.system.terms, self._multipliers, strict=True)
            work = sum(ufl.replace(term.form, {term.form.arguments()[0]: multiplier}) for term, multiplier in pairs)
            self._derivatives[index] = expand_derivatives(fd.derivative(-work, self.inputs[index]))
        return {
            index: fd.assemble(self._derivatives[index]) for index in wanted if not self._derivatives[index].empty()
        }


class _SolveBlock(pyadjoint.Block):
    def __init__(self, solver: TapedSolver) -> None:
        super().__init__()
        self._solver = solver
        for function in solver.inputs:
            self.add_dependency(function)

    def recompute_component(self, inputs: list[fd.Function], block_variable: Any, idx: int, prepared: Any) -> Any:
        with self._solver.at(inputs):
            self._solver.solve()
            return self._solver.system.function._ad_create_checkpoint()

    def prepare_evaluate_adj(self, inputs: list[fd.Function], adj_inputs: list[Any], relevant: list[Any]) -> Any:
        with self._solver.at([self.get_outputs()[0].saved_output, *inputs[1:]]):
            return self._solver.pull_back(adj_inputs[0], [index for index, _ in relevant if index > 0])

    def evaluate_adj_component(
        self, inputs: list[fd.Function], adj_inputs: list[Any], block_variable: Any, idx: int, prepared: Any = None
    ) -> fd.Cofunction | None:
        return prepared.get(idx)
