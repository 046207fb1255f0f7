"""Between the states and the forms' functions. All of this follows from the model's list of fields."""

from collections.abc import Callable, Sequence

import numpy as np
from mpi4py import MPI

from particlecell.geometry.nodes import node_bodies
from particlecell.physics.declarations import ELECTROCHEMISTRY, FieldSpec, Prediction
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.functions import load, values_of
from particlecell.solvers.cell import bdf
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.state import State
from particlecell.solvers.tape.taping import Summand, Tail, assign, guess, set_number

_INSTANT = 1e-9  # s


def look_ahead(cell: DiscreteCell, time: float) -> None:
    """Give the forms the backward difference of a step to `time`, and extrapolate the fields to then."""
    fields, history = cell.fields, cell.history
    fields.clock.numbers = step, weight = bdf.backward_difference([past.time for past in history[: cell.order]], time)
    set_number(fields.clock.step, step)
    set_number(fields.clock.weight, weight)
    set_number(fields.clock.rate, 1 / (step if step > 0 else _INSTANT))
    set_number(fields.clock.interval, time - history[0].time)
    set_number(fields.clock.running, 1.0)
    for name, pasts in fields.pasts.items():
        for function, state in zip(pasts, history * 2, strict=False):
            assign(function, (1.0, state.functions[name]))
    for name in error_controlled(fields):
        guess(fields.functions[name], *_extrapolated(fields, Prediction(name), history, time))
    predict(fields, history, time)


def predict(fields: Fields, states: Sequence[State], time: float) -> None:
    """Set the fields that a step reads before it has solved for their sources."""
    for spec in fields.model.fields.values():
        if spec.prediction:
            assign(fields[spec.symbol], *_extrapolated(fields, spec.prediction, states, time))


def start_from(cell: DiscreteCell, state: State) -> None:
    """Let Newton's method start from a state, in place of the extrapolation."""
    for name in error_controlled(cell.fields):
        guess(cell.fields.functions[name], (1.0, state.functions[name]))
    cell.operating_mode.guess(state.current)


def bends_between(cell: DiscreteCell, earlier: float, later: float) -> bool:
    """The potentials follow a corner in the current at once, so their extrapolation over one is of no use."""
    return not cell.is_monolithic and cell.step.bends_between(earlier, later)


def follow_current(cell: DiscreteCell, time: float) -> None:
    """Across a corner of a profile the potentials follow the current, so start them from their trend with that."""
    currents = np.array([float(past.current) for past in cell.history])
    change = float(cell.step.current(cell.balancing.nominal_capacity, time)) - currents[0]
    spread = currents - currents.mean()
    # A trend over a small spread of currents is mostly that with time, so it is followed only a little way.
    weights = spread * change / (spread @ spread + (change / 10) ** 2 or 1.0)
    weights[0] += 1.0
    fields = cell.fields
    function, specs = fields.functions[ELECTROCHEMISTRY], fields.members[ELECTROCHEMISTRY]
    trend = weights @ np.array([values_of(past.functions[ELECTROCHEMISTRY]) for past in cell.history])
    sizes = [part.data_ro.size for part in function.dat]
    is_stored = np.repeat([fields.model.has_storage(spec.symbol) for spec in specs], sizes)
    load(function, np.where(is_stored, values_of(function), trend))


def keeping(fields: Fields, state: State, chosen: Callable[[FieldSpec], bool]) -> State:
    """`state`, with the present values of some fields. One that follows from others is worked out now."""
    copies = {}
    for name in fields.kept:
        if chosen(spec := fields.members[name][0]):
            summands = spec.follows(fields) if spec.follows else [(1.0, Tail(*fields.whole_of(name)))]
            copies[name] = assign(fields.blank(name), *summands)
    return state.with_functions(copies)


def without_lag(fields: Fields, state: State) -> State:
    """`state`, with each prediction replaced by the field that it predicted."""
    specs = [spec for spec in fields.model.fields.values() if spec.kept]
    return state.with_functions(
        {spec.symbol: state.functions[spec.prediction.source] for spec in specs if spec.prediction}
    )


def prediction_error(cell: DiscreteCell, state: State, in_contact: bool = False) -> float:
    """How far a solved field lies from its prediction, at most, in its scale. This is the splitting error.

    Beside a contact the liquid's nodes can slip by a jump, which changes no wall. So the solids alone count there.
    """
    errors, nodes = [0.0], node_bodies(cell.domain, cell.fields.vectors) > 0 if in_contact else slice(None)
    for spec in cell.model.fields.values():
        if spec.prediction and spec.scale:
            solved, predicted = (state.functions[name].dat.data_ro for name in (spec.prediction.source, spec.symbol))
            miss = cell.domain.comm.allreduce(float(np.abs(solved - predicted)[nodes].max(initial=0.0)), MPI.MAX)
            errors.append(miss / spec.scale_in(cell.domain))
    return max(errors)


def error_controlled(fields: Fields) -> list[str]:
    """The blocks whose solves start from the extrapolation, by which their errors are then measured."""
    return list(dict.fromkeys(spec.block for spec in fields.model.fields.values() if spec.block and spec.scale))


def _extrapolated(fields: Fields, prediction: Prediction, states: Sequence[State], time: float) -> list[Summand]:
    states, factor = states[: prediction.states], 1.0
    if prediction.rate:
        states, factor = [state for state in states if state.time > 0], fields.clock.numbers[0]
    weights = bdf.extrapolation([state.time for state in states], time)
    return [
        (factor * weight, state.functions[prediction.source]) for weight, state in zip(weights, states, strict=True)
    ]
