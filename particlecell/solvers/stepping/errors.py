"""The errors of a time step, in units that `solver.tolerance` applies to."""

import numpy as np

from particlecell.extension import ELECTROLYTE
from particlecell.geometry.simplices import Array
from particlecell.physics.declarations import ELECTROCHEMISTRY
from particlecell.solvers.algebra.functions import load, values_of
from particlecell.solvers.cell import bdf, coupled, history
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.state import State
from particlecell.solvers.tape.taping import guess

# An unknown current's error counts relative to it, or to C/100. One of 100% would weigh like this many volts.
_CURRENT_WEIGHT = 0.1
# The share of a step at which its straight line is tried. From charge to discharge the voltage meets it in the middle.
_WITHIN = 0.35
_BRIEF = 0.01  # s


def stepping_error(cell: DiscreteCell, state: State) -> float:
    """The backward difference's local error, from how far a result lies from its prediction."""
    times = [past.time for past in cell.history]
    share = bdf.backward_difference(times[: cell.order], state.time)[0] / (state.time - times[-1])
    states, weights = [state, *cell.history], share * np.array([-1.0, *bdf.extrapolation(times, state.time)])
    misses = {
        name: weights @ np.array([values_of(one.functions[name]) for one in states])
        for name in history.error_controlled(cell.fields)
    }
    terminals = float(np.abs(weights @ _terminals(cell, states)).max())
    if history.bends_between(cell, times[-1], state.time):
        terminals, misses[ELECTROCHEMISTRY] = _effect_of(cell, state, misses[ELECTROCHEMISTRY])
    # The first split step takes up the last one's splitting error. That moves the salt, however short the step is.
    takes_up = cell.is_split and times[-1] == 0 and state.time - times[0] < _BRIEF
    return max(terminals, *(_largest_mean(cell, name, values, takes_up) for name, values in misses.items()))


def interpolation_error(cell: DiscreteCell, state: State) -> float:
    """People join the rows with straight lines. This is how far the last of those misses the curve."""
    last, earlier = cell.history[:2]
    if history.bends_between(cell, earlier.time, state.time):
        return _miss_within(cell, state)
    new, old, older = _terminals(cell, [state, last, earlier])
    size = state.time - last.time
    bend = (new - old) / size - (old - older) / (last.time - earlier.time)
    return float(np.abs(bend).max()) / (state.time - earlier.time) * size**2 / 4


def _effect_of(cell: DiscreteCell, state: State, miss: Array) -> tuple[float, Array]:
    """How far an error in the stored amounts moves the step's voltage and its fields."""
    pasts = {past: values_of(past) for past in cell.fields.pasts[ELECTROCHEMISTRY]}
    for past, values in pasts.items():
        load(past, values + miss)
    voltage, solved = _corrected(cell), values_of(state.functions[ELECTROCHEMISTRY])
    function = cell.fields.functions[ELECTROCHEMISTRY]
    change = values_of(function) - solved
    for changed, values in (*pasts.items(), (function, solved)):
        load(changed, values)
    return abs(voltage - state.voltage), change


def _miss_within(cell: DiscreteCell, state: State) -> float:
    """From Newton's first correction to a shorter step, which starts from the straight line between the rows."""
    last, function = cell.state, cell.fields.functions[ELECTROCHEMISTRY]
    weights = 1 - _WITHIN, _WITHIN
    coupled.pose(cell, float(np.dot(weights, [last.time, state.time])))
    guess(function, *zip(weights, (one.functions[ELECTROCHEMISTRY] for one in (last, state)), strict=True))
    miss = _corrected(cell) - float(np.dot(weights, [last.voltage, state.voltage]))
    coupled.pose(cell, state.time)
    history.start_from(cell, state)
    return abs(miss) / (4 * _WITHIN * (1 - _WITHIN))


def _corrected(cell: DiscreteCell) -> float:
    """Take one step of Newton's method with the Jacobian at hand, and return the voltage."""
    system = cell.electrochemistry.system
    system.move(system.values(), system.linear.solve(system.residual()), -1.0)
    return cell.terminal_potential() / cell.footprint


def _largest_mean(cell: DiscreteCell, name: str, values: Array, without_solutes: bool) -> float:
    """Of the RMS values of a block's fields, each in its scale."""
    fields, sums = cell.fields, []
    for spec in fields.members[name]:
        nodes = fields.nodes(spec).ravel()
        part, values = values[: len(nodes)][nodes], values[len(nodes) :]
        is_solute = spec.region == ELECTROLYTE and cell.model.has_storage(spec.symbol)
        if spec.scale and not (is_solute and without_solutes):
            sums.append((part @ part / spec.scale_in(cell.domain) ** 2, len(part)))
    squares, counts = cell.domain.comm.allreduce(np.array(sums)).T
    return float(np.sqrt(squares / counts).max())


def _terminals(cell: DiscreteCell, states: list[State]) -> Array:
    """Each state's voltage and, if that is unknown too, its weighted current."""
    size = max(abs(float(cell.state.current)), cell.balancing.nominal_capacity / 100)
    weight = _CURRENT_WEIGHT / size if cell.step.regulated else 0.0
    return np.array([(float(state.voltage), weight * float(state.current)) for state in states])
