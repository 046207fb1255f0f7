"""The errors of a time step, in units that `solver.tolerance` applies to."""

import numpy as np

from particlecell.geometry.simplices import Array
from particlecell.solvers.cell import bdf
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.state import State

# An unknown current's error counts relative to it, or to C/100. One of 100% would weigh like this many volts.
_CURRENT_WEIGHT = 0.1


def stepping_error(cell: DiscreteCell, state: State) -> float:
    """The backward difference's local error, from how far a result lies from its prediction."""
    times = [past.time for past in cell.history]
    share = bdf.backward_difference(times[: cell.order], state.time)[0] / (state.time - times[-1])
    states, weights = [state, *cell.history], [-1.0, *bdf.extrapolation(times, state.time)]
    errors = [np.abs(np.dot(weights, _terminals(cell, states))).max()]
    fields = cell.fields
    for spec in (spec for spec in cell.model.fields.values() if spec.block and spec.scale):
        nodes = fields.nodes(spec)
        values = (fields.among(one.functions, spec.symbol).dat.data_ro[nodes] for one in states)
        miss = sum(weight * part for weight, part in zip(weights, values, strict=True))
        square, count = cell.domain.comm.allreduce(np.array([np.sum(miss**2), np.size(miss)]))
        errors.append(np.sqrt(square / count) / spec.scale_in(cell.domain))
    return share * float(max(errors))


def interpolation_error(cell: DiscreteCell, state: State) -> float:
    """People join the rows with straight lines. This is how far the last of those misses the curve."""
    last, earlier = cell.history[:2]
    new, old, older = _terminals(cell, [state, last, earlier])
    size = state.time - last.time
    bend = (new - old) / size - (old - older) / (last.time - earlier.time)
    return float(np.abs(bend).max()) / (state.time - earlier.time) * size**2 / 4


def _terminals(cell: DiscreteCell, states: list[State]) -> Array:
    """Each state's voltage and, if that is unknown too, its weighted current."""
    size = max(abs(float(cell.state.current)), cell.balancing.nominal_capacity / 100)
    weight = _CURRENT_WEIGHT / size if cell.step.regulated else 0.0
    return np.array([(float(state.voltage), weight * float(state.current)) for state in states])
