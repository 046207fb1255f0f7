"""The errors of a time step, in units that `solver.tolerance` applies to."""

import numpy as np

from particlecell.solvers import bdf, blocks
from particlecell.solvers.coupled import CoupledCell
from particlecell.solvers.state import State

# The shift, in volume elements, that weighs like one of `blocks.SIZES`. Shape moves the voltage only weakly.
_SHAPE_SIZE = 5.0


def stepping_error(cell: CoupledCell, state: State) -> float:
    """The backward difference's local error, from how far a result lies from its prediction."""
    times = [past.time for past in cell.history]
    share = bdf.backward_difference(times[: cell.order], state.time)[0] / (state.time - times[-1])
    states, weights = [state, *cell.history], [-1.0, *bdf.extrapolation(times, state.time)]
    errors = [abs(sum(weight * float(s.voltage) for weight, s in zip(weights, states, strict=True)))]
    for index, size in enumerate(blocks.SIZES):
        miss = sum(weight * s.chemistry.dat.data_ro[index] for weight, s in zip(weights, states, strict=True))
        square, count = cell.domain.comm.allreduce(np.array([np.sum(miss**2), np.size(miss)]))
        errors.append(np.sqrt(square / count) / size)
    return share * float(max(errors))


def splitting_error(cell: CoupledCell, state: State) -> float:
    """How far the solved shape lies from the extrapolated one."""
    return cell.shape_mismatch(state) / _SHAPE_SIZE
