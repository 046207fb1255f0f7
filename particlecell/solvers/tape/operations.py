"""The two things that a step does with forms: it solves systems, and it takes integrals."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
import pyadjoint
import ufl

from particlecell.geometry.simplices import Array
from particlecell.solvers.algebra.assembly import assembler_of
from particlecell.solvers.algebra.functions import load, values_of
from particlecell.solvers.algebra.system import System
from particlecell.solvers.tape import taping
from particlecell.solvers.tape.derivatives import Derivatives, Input, is_number
from particlecell.solvers.tape.linearised import Linearised

Solutions = Sequence[Sequence[Array]]  # for each solve in turn, the values of its functions


class SolveLog:
    """The solutions of the latest attempt at a step. Given as `known`, they let it be taken again with no solve."""

    def __init__(self) -> None:
        self.known: Solutions = []
        self.solutions: list[Sequence[Array]] = []
        self.solvers: list[Solver] = []  # that found them

    def begin(self) -> None:
        self.solutions, self.solvers = [], []

    def next_known(self) -> Sequence[Array] | None:
        return self.known[len(self.solutions)] if len(self.solutions) < len(self.known) else None

    def forget_from(self, count: int) -> None:
        """Keep so many solutions. The later ones lead to nothing in this step."""
        del self.solutions[count:], self.solvers[count:]


class Solver:
    """Calling it runs `solve`, which must solve `system` with Newton's `slack`, and tapes that if a tape runs.

    One that `lags` keeps its Jacobian from step to step, for as long as that serves.
    """

    def __init__(self, system: System, solve: Callable[[float], None], lags: bool = False) -> None:
        self.system, self.solve, self.lags = system, solve, lags
        self.outputs = [block.function for block in system.blocks]
        self._linearised = Linearised(system, lags)

    def __call__(self, solve_log: SolveLog, slack: float = 1.0) -> None:
        if (known := solve_log.next_known()) is not None:
            for function, values in zip(self.outputs, known, strict=True):
                load(function, values)
        else:
            with pyadjoint.stop_annotating():
                self.solve(slack)
        solve_log.solutions.append([values_of(function) for function in self.outputs])
        solve_log.solvers.append(self)
        taping.record_functions(self._linearised, self.outputs)


class Integral:
    """Calling it gives a form's value, which is taped if a tape is running. An empty form has the value 0."""

    def __init__(self, form: ufl.Form) -> None:
        self.inputs: list[fd.Function] = list(form.coefficients())
        self._form, self._derivatives, self.is_zero = form, Derivatives(form), form.empty()

    @cached_property
    def _assembler(self) -> Any:
        return assembler_of(self._form)

    def __call__(self) -> float:
        if self.is_zero:
            return 0.0
        with pyadjoint.stop_annotating():
            value = float(self._assembler.assemble())
        return taping.record_number(self, value)

    def pull_back(self, gradients: Sequence[float], wanted: Sequence[Input]) -> list[Array | float | None]:
        return [None if part is None else gradients[0] * part for part in map(self._derivative, wanted)]

    def push_forward(self, tangents: Mapping[Input, Array]) -> list[Array]:
        total = np.zeros(len(next(iter(tangents.values()))))
        for source, tangent in tangents.items():
            if (part := self._derivative(source)) is not None:
                total += (
                    tangent * part if is_number(source) else self._form.ufl_domains()[0].comm.allreduce(tangent @ part)
                )
        return [total]

    def _derivative(self, source: Input) -> Array | float | None:
        return self._derivatives.by_number(source) if is_number(source) else self._derivatives.gradient(source)
