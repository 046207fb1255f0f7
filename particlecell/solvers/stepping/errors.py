"""The errors of a time step, in units that `solver.tolerance` applies to."""

import numpy as np

from particlecell.geometry.simplices import Array
from particlecell.solvers.cell import bdf, blocks
from particlecell.solvers.cell.coupled import CoupledCell
from particlecell.solvers.cell.state import State

# The shift, in volume elements, that weighs like one of `blocks.SIZES`. Shape moves the voltage only weakly.
_SHAPE_SIZE = 5.0
# An unknown current's error counts relative to it, or to C/100. One of 100% would weigh like this many volts.
_CURRENT_WEIGHT = 0.1


def stepping_error(cell: CoupledCell, state: State) -> float:
    """The backward difference's local error, from how far a result lies from its prediction."""
    times = [past.time for past in cell.history]
    share = bdf.backward_difference(times[: cell.order], state.time)[0] / (state.time - times[-1])
    states, weights = [state, *cell.history], [-1.0, *bdf.extrapolation(times, state.time)]
    errors = [np.abs(np.dot(weights, _terminals(cell, states))).max()]
    for index, size in enumerate(blocks.SIZES):
        miss = sum(weight * s.chemistry.dat.data_ro[index] for weight, s in zip(weights, states, strict=True))
        square, count = cell.domain.comm.allreduce(np.array([np.sum(miss**2), np.size(miss)]))
        errors.append(np.sqrt(square / count) / size)
    return share * float(max(errors))


def sag(cell: CoupledCell, state: State) -> float:
    """People join the rows with straight lines. This is how far the last of those misses the curve."""
    last, earlier = cell.history[:2]
    new, old, older = _terminals(cell, [state, last, earlier])
    size = state.time - last.time
    bend = (new - old) / size - (old - older) / (last.time - earlier.time)
    return float(np.abs(bend).max()) / (state.time - earlier.time) * size**2 / 4


def _terminals(cell: CoupledCell, states: list[State]) -> Array:
    """Each state's voltage and, if that is unknown too, its weighted current."""
    size = max(abs(float(cell.state.current)), cell.balancing.nominal_capacity / 100)
    weight = _CURRENT_WEIGHT / size if cell.step.regulated else 0.0
    return np.array([(float(state.voltage), weight * float(state.current)) for state in states])


def splitting_error(cell: CoupledCell, state: State) -> float:
    """How far the solved shape lies from the extrapolated one."""
    return cell.shape_mismatch(state) / _SHAPE_SIZE
