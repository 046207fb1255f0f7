"""A system's solve as one operation on pyadjoint's tape.

Firedrake's own solve block adds all terms into one matrix, which loses the floating bodies (see `floating`).
This one solves the adjoint equations with the system's own bases, scaling and preconditioner.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import firedrake as fd
import firedrake.adjoint  # lets assembled numbers join the tape
import pyadjoint

from particlecell.solvers.system import System


class TapedSolver:
    """Calling it runs `solve`, which must solve `system`, and records that if a tape is running."""

    def __init__(self, system: System, solve: Callable[[], None]) -> None:
        self.system, self.solve = system, solve
        self.outputs = [block.function for block in system.blocks]
        # As inputs, the unknowns are only the initial guess.
        self.inputs = self.outputs + system.inputs

    def __call__(self) -> None:
        block = _SolveBlock(self) if pyadjoint.annotate_tape() else None
        with pyadjoint.stop_annotating():
            self.solve()
        if block is not None:
            pyadjoint.get_working_tape().add_block(block)
            for function in self.outputs:
                block.add_output(function.create_block_variable())

    @contextmanager
    def at(self, values: Sequence[fd.Function]) -> Iterator[None]:
        """Give the inputs these values for a while. The forms, and so their kernels, stay the same."""
        changed = self.inputs + [link.function for link in self.system.links]
        kept = [function.copy(deepcopy=True) for function in changed]
        try:
            for function, value in zip(self.inputs, values, strict=True):
                value.dat.copy(function.dat)
            yield
        finally:
            for function, value in zip(changed, kept, strict=True):
                value.dat.copy(function.dat)


class _SolveBlock(pyadjoint.Block):
    def __init__(self, solver: TapedSolver) -> None:
        super().__init__()
        self._solver = solver
        for function in solver.inputs:
            self.add_dependency(function)

    def prepare_recompute_component(self, inputs: list[fd.Function], relevant: list[Any]) -> Any:
        with self._solver.at(inputs):
            self._solver.solve()
            return [function._ad_create_checkpoint() for function in self._solver.outputs]

    def recompute_component(self, inputs: list[fd.Function], block_variable: Any, idx: int, prepared: Any) -> Any:
        return prepared[idx]

    def prepare_evaluate_adj(self, inputs: list[fd.Function], adj_inputs: list[Any], relevant: list[Any]) -> Any:
        solver, solution = self._solver, [output.saved_output for output in self.get_outputs()]
        wanted = [index for index, _ in relevant if index >= len(solution)]
        with solver.at([*solution, *inputs[len(solution) :]]):
            gradients = solver.system.pull_back(adj_inputs, [solver.inputs[index] for index in wanted])
        return dict(zip(wanted, gradients, strict=True))

    def evaluate_adj_component(
        self, inputs: list[fd.Function], adj_inputs: list[Any], block_variable: Any, idx: int, prepared: Any = None
    ) -> fd.Cofunction | None:
        return prepared.get(idx)
