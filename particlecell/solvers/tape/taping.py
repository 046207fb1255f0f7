"""Sums, solves and integrals as operations on pyadjoint's tape.

Firedrake's own solve block adds all terms into one matrix, which loses the floating bodies (see `floating`), and its
sums cannot take a taped weight. These operations also carry many tangents at once, so that all share a factorisation.

A function's gradient is an array over this rank's own degrees of freedom. Tangents have a first axis more, with an
entry for each parameter. Outside `recording` every operation just does its work.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import firedrake as fd
import numpy as np
import pyadjoint
from mpi4py import MPI

from particlecell.geometry.simplices import Array
from particlecell.solvers.algebra.functions import load, values_of
from particlecell.solvers.tape.derivatives import Direction, Input


class Tail(NamedTuple):
    """A mixed function's degrees of freedom from some number on, so that a later field comes first.

    The first of those are multiplied by any `mask`.
    """

    function: fd.Function
    start: int
    mask: Array | None = None


Summand = tuple[float, fd.Function | Tail | Array]  # an array is a constant


class Token(pyadjoint.OverloadedType):
    """Stands on the tape for a function, from one change to the next. Operations keep the values that they need."""

    def _ad_create_checkpoint(self) -> "Token":
        return self

    def _ad_restore_at_checkpoint(self, checkpoint: "Token") -> "Token":
        return checkpoint


class Tape(pyadjoint.Tape):
    def __init__(self) -> None:
        super().__init__()
        self.taped: dict[Input, Token | pyadjoint.AdjFloat] = {}  # whatever is not here is a constant

    def watch(self, function: fd.Function | float) -> pyadjoint.block_variable.BlockVariable:
        """The variable of a number, or of a function's present values. From now on those are not a constant."""
        if isinstance(function, float):
            return (
                function if isinstance(function, pyadjoint.AdjFloat) else pyadjoint.AdjFloat(function)
            ).block_variable
        if function not in self.taped:
            self.taped[function] = Token()
        return self.taped[function].block_variable


@contextmanager
def recording() -> Iterator[Tape]:
    """Record on a new tape. Evaluate it before leaving."""
    tape, was_recording = Tape(), pyadjoint.annotate_tape()
    with pyadjoint.set_working_tape(tape):
        pyadjoint.continue_annotation()
        try:
            yield tape
        finally:
            if not was_recording:
                pyadjoint.pause_annotation()


def _running() -> Tape | None:
    tape = pyadjoint.get_working_tape()
    return tape if pyadjoint.annotate_tape() and isinstance(tape, Tape) else None


def set_number(function: fd.Function, value: float) -> None:
    """Set a function in the space of constants."""
    function.dat.data[:] = float(value)
    if (tape := _running()) is not None:
        tape.taped.pop(function, None)
        if isinstance(value, pyadjoint.AdjFloat):
            tape.taped[function] = value


def total(target: fd.Function, *summands: Summand) -> Array:
    """A weighted sum, for `target`. Where one of them is mixed and the other is not, its first field is meant."""
    size = sum(part.data_ro.size for part in target.dat)
    result = np.zeros(size)
    for weight, source in summands:
        values = source if isinstance(source, np.ndarray) else _values(source)
        result[: len(values)] += float(weight) * values[:size]
    return result


def _values(source: fd.Function | Tail) -> Array:
    if not isinstance(source, Tail):
        return values_of(source)
    values = values_of(source.function)[source.start :]
    return (
        values
        if source.mask is None
        else np.append(values[: len(source.mask)] * source.mask, values[len(source.mask) :])
    )


def guess(target: fd.Function, *summands: Summand) -> None:
    """Set where a solve starts from, which no derivative depends on."""
    load(target, total(target, *summands))


def assign(target: fd.Function, *summands: Summand) -> fd.Function:
    """Set a function to a weighted sum, and return it."""
    values = total(target, *summands)
    if (tape := _running()) is not None:
        block = _Sum(tape, summands, len(values), target.comm)
        tape.taped.pop(target, None)
        if block.get_dependencies():
            tape.add_block(block)
            block.add_output(tape.watch(target))
    load(target, values)
    return target


def copy(function: fd.Function) -> fd.Function:
    return assign(fd.Function(function.function_space()), (1.0, function))


class Operation(Protocol):
    """Reads `inputs`, and gives functions or a number. Its derivatives are taken at the functions' present values."""

    @property
    def inputs(self) -> list[fd.Function]: ...

    def pull_back(self, gradients: Sequence[Any], wanted: Sequence[Input]) -> list[Any]: ...

    def push_forward(self, tangents: Mapping[Input, Array]) -> list[Any]: ...


def record_functions(operation: Operation, outputs: Sequence[fd.Function]) -> None:
    """Call after an operation has set these functions."""
    if (tape := _running()) is not None:
        block = _Recorded(tape, operation, outputs)
        for function in outputs:
            tape.taped[function] = Token()
            block.add_output(tape.watch(function))


def record_number(operation: Operation, value: float) -> float:
    """Call with an operation's result, and use what this returns."""
    if (tape := _running()) is not None:
        value = number = pyadjoint.AdjFloat(value)
        _Recorded(tape, operation, []).add_output(number.block_variable)
    return value


class _Recorded(pyadjoint.Block):
    def __init__(self, tape: Tape, operation: Operation, outputs: Sequence[fd.Function]) -> None:
        super().__init__()
        self._operation, read = operation, set(operation.inputs)
        self._values = {function: values_of(function) for function in (*operation.inputs, *outputs)}
        self._inputs = [key for key in tape.taped if isinstance(key, Direction) or key in read]
        for key in self._inputs:
            self.add_dependency(tape.taped[key])
        tape.add_block(self)

    def _restore(self) -> None:
        for function, values in self._values.items():
            load(function, values)

    def prepare_evaluate_adj(self, inputs: list[Any], adj_inputs: list[Any], relevant: list[Any]) -> list[Any]:
        self._restore()
        return self._operation.pull_back(adj_inputs, self._inputs)

    def evaluate_adj_component(self, inputs: Any, adj_inputs: Any, variable: Any, idx: int, prepared: Any) -> Any:
        return prepared[idx]

    def prepare_evaluate_tlm(self, inputs: list[Any], tlm_inputs: list[Any], relevant: list[Any]) -> list[Any]:
        self._restore()
        pairs = zip(self._inputs, tlm_inputs, strict=True)
        return self._operation.push_forward({key: tangent for key, tangent in pairs if tangent is not None})

    def evaluate_tlm_component(self, inputs: Any, tlm_inputs: Any, variable: Any, idx: int, prepared: Any) -> Any:
        return prepared[idx]


class _Sum(pyadjoint.Block):
    """Each dependency has a factor: a function's is its weight, and a weight's is the values that it multiplies."""

    def __init__(self, tape: Tape, summands: Sequence[Summand], size: int, comm: MPI.Comm) -> None:
        super().__init__()
        self._size, self._comm = size, comm
        self._factors: list[tuple[float | Array, int, int] | Array] = []
        for weight, source in summands:
            constant = isinstance(source, np.ndarray)
            values = source if constant else _values(source)
            if isinstance(weight, pyadjoint.AdjFloat):
                self.add_dependency(weight)
                self._factors.append(np.asarray(values)[:size])
            function, start, mask = source if isinstance(source, Tail) else (source, 0, None)
            if not constant and function in tape.taped:
                self.add_dependency(tape.taped[function])
                self._factors.append((float(weight) * (1.0 if mask is None else mask), start, len(values)))

    def evaluate_adj_component(self, inputs: Any, adj_inputs: Any, variable: Any, idx: int, prepared: Any) -> Any:
        factor, (gradient,) = self._factors[idx], adj_inputs
        if isinstance(factor, np.ndarray):
            return self._comm.allreduce(float(factor @ gradient))
        return np.pad(factor[0] * gradient, (factor[1], factor[2] - self._size))

    def evaluate_tlm_component(self, inputs: Any, tlm_inputs: Any, variable: Any, idx: int, prepared: Any) -> Any:
        return sum(
            np.outer(tangent, factor)
            if isinstance(factor, np.ndarray)
            else factor[0] * tangent[:, factor[1] : factor[1] + self._size]
            for factor, tangent in zip(self._factors, tlm_inputs, strict=True)
            if tangent is not None
        )
