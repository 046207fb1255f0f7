"""Time steps between jumps of the current: their sizes, and the landing on a cut-off."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scipy.optimize import brentq

from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell import coupled, moving
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.history import prediction_error
from particlecell.solvers.cell.state import State
from particlecell.solvers.stepping.cut_offs import ON_CUT_OFF, CutOff, first_reached
from particlecell.solvers.stepping.errors import interpolation_error, stepping_error

_FIRST_STEP = 0.1  # s
_SHORTEST_STEP = 1e-8  # s. Where the salt runs out, the voltage can fall by a volt in a few microseconds.
_NO_SLACK = 3e-7  # the step's tolerance that Newton's own suit; theirs grow in proportion above it
_GROWTH = 2.0  # variable-step BDF2 is stable up to 2.4
_SAFETY = 0.85
_STEADY = 0.95  # a smooth error falls at least in proportion to the step, so below this share
_MOST_FAILURES = 40  # of recent solves, each forgotten over some 20 steps; more means that the run only crawls
_HELD_TO = 2.0  # tolerances

HeldSteps = dict[float, float]  # for the start of each time step, its end before any cut-off shortened it


class StepSize(NamedTuple):
    """What the next time step takes from the earlier ones. Its size is 0 after a jump."""

    size: float = 0.0
    failures: float = 0.0


def advance(
    cell: DiscreteCell, cut_offs: Sequence[CutOff], step_size: StepSize, held: HeldSteps | None = None
) -> Iterator[StepSize]:
    """Go to the end of the cell's step or to a cut-off, and yield after each time step. Raises Diverged on failure.

    The steps that an earlier run left in `held` are taken again, until one is too inaccurate. New ones are added to it.
    """
    fixed = cell.case.solver.time_step
    # Fixed or held steps, and the landing on a cut-off, are solved in full, so that results are smooth in the keys.
    slack = 1.0 if fixed or held is not None else max(1.0, cell.case.solver.tolerance / _NO_SLACK)
    size, failures = step_size.size or fixed or _FIRST_STEP, step_size.failures
    tried: list[tuple[float, float]] = []
    while cell.state.time < cell.step.longest and not first_reached(cell, cut_offs):
        start = cell.state.time
        stop = cell.step.next_stop(start)
        if not fixed and cell.step.bends_between(start, math.inf) and size < stop - start <= size / _SAFETY:
            size = stop - start  # a profile's next row is worth the margin of safety, since two steps cost double
        time, tolerance = _next_time(start, size, stop, fixed), cell.case.solver.tolerance
        if held and start in held:
            time, tolerance = held.pop(start), _HELD_TO * tolerance
        try:
            state = coupled.react(cell, time, slack)
            change = _GROWTH if fixed else _change_for_chemistry(cell, state, tolerance)
            if change >= _SAFETY:
                for cut_off in cut_offs:
                    if cut_off.margin(cell, state) < -ON_CUT_OFF and cut_off.margin(cell, cell.state) > ON_CUT_OFF:
                        state = _land(cell, state, cut_off, ON_CUT_OFF / (10 if held is None else 1e4))
                state = coupled.deform(cell, state)
                if not fixed:
                    change = min(change, _change(_splitting_error(cell, state, tried), tolerance, order=3))
        except Diverged:
            failures += 1
            size = (time - start) / 4
            if size < _SHORTEST_STEP or failures > _MOST_FAILURES:
                raise
            continue

        size = (time - start) * change
        if change >= _SAFETY:
            failures *= 0.95
            tried.clear()
            if held is not None:
                held[start] = time
            coupled.accept(cell, state)
            yield StepSize(size, failures)
        elif time - start <= _SHORTEST_STEP:
            raise Diverged("electrochemistry", "the fields change faster than the shortest time step can follow")


def _next_time(start: float, size: float, duration: float, fixed: float | None) -> float:
    """The end of the next step. It leaves no sliver before the end, or before the next multiple of a fixed step."""
    end = duration
    if fixed:
        end = (math.floor(start / fixed + 1e-9) + 1) * fixed
        if end > duration - 1e-9 * fixed:
            end = duration
    if end - start <= size * (1 + 1e-9):
        return end
    return start + min(size, (end - start) / 2)


def _change(error: float, tolerance: float, order: int) -> float:
    """The factor on the step's size that would meet the tolerance. It is below _SAFETY if this step did not."""
    return max(0.1, min(_GROWTH, _SAFETY * (tolerance / max(error, 1e-300)) ** (1 / order)))


def _change_for_chemistry(cell: DiscreteCell, state: State, tolerance: float) -> float:
    change = _change(stepping_error(cell, state), tolerance, order=min(cell.order, len(cell.history)) + 1)
    if len(cell.history) > 1:
        change = min(change, _change(interpolation_error(cell, state), tolerance, order=2))
    return change


def _splitting_error(cell: DiscreteCell, state: State, tried: list[tuple[float, float]]) -> float:
    """`tried` has the size and the error of each earlier attempt at this step, and gains those of this one.

    The liquid's nodes lag while solids touch, and catch up by a jump when they part. That moves no wall. It shows as an
    error that a shorter step does not lower, and the solids alone then count.
    """
    size, error = state.time - cell.state.time, prediction_error(cell, state, moving.took_contact(cell))
    jumps = any(size < _SAFETY * longer and error > _STEADY * earlier for longer, earlier in tried)
    tried.append((size, error))
    return prediction_error(cell, state, in_contact=True) if jumps else error


def _land(cell: DiscreteCell, beyond: State, cut_off: CutOff, within: float) -> State:
    """The shorter step that ends on the cut-off, to `within` so many volts. A Taylor test would see a larger miss."""
    known = {cell.state.time: cell.state, beyond.time: beyond}
    latest = beyond

    def margin(time: float) -> float:
        nonlocal latest
        if time not in known:
            known[time] = latest = coupled.react(
                cell, time, near=known[min(known, key=lambda other: abs(other - time))]
            )
        miss = cut_off.margin(cell, known[time])
        return 0.0 if abs(miss) <= within else miss

    time = brentq(margin, cell.state.time, beyond.time, xtol=1e-14, disp=False)
    return latest if latest.time == time else coupled.react(cell, time, near=known[time])
