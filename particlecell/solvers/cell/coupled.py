"""One coupled time step, as docs/method.md describes it: `react`, then `deform`, then `accept`.

The caller may reject the step after either of the first two, or take `react` again to land on a cut-off.
"""

from dataclasses import replace

import numpy as np

from particlecell.physics.declarations import ELECTROCHEMISTRY
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell import bdf, history, moving
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.state import State
from particlecell.solvers.tape.taping import guess


def react(cell: DiscreteCell, time: float, slack: float = 1.0, near: State | None = None) -> State:
    """Extrapolate the shape and the flow to `time`, and solve the electrochemistry on that shape.

    The monolithic method solves all blocks here, at once. Newton's method may stop at `slack` times its tolerance, in
    `deform` too. `near` is a better guess than the extrapolation.
    """
    cell.slack = slack
    _set_current(cell, time)
    try:
        state = _attempt(cell, time, near)
    except Diverged:
        if not moving.may_have_overshot(cell):
            raise
        state = _attempt(cell, time, cell.state)
    if cell.is_split and len(cell.history) == 1:
        # One state gives nothing to extrapolate from, so a first pass predicts the shape and the flow.
        history.predict(cell.fields, [deform(cell, state)], time)
        cell.solve(cell.electrochemistry)
        state = with_electrochemistry(cell, cell.state, time)
    return state


def deform(cell: DiscreteCell, state: State) -> State:
    """The second half of a split step. The other methods have none."""
    return solve_mechanics(cell, state) if cell.is_split else state


def accept(cell: DiscreteCell, state: State) -> None:
    cell.history = [state, *cell.history[: cell.order]]


def solve_mechanics(cell: DiscreteCell, state: State, settling: bool = False) -> State:
    """Solve the solids and the flow with the new lithium and temperature, and move the liquid's mesh.

    If the solids then turn out to touch, that is done again with contact.
    """
    for solver in cell.before_mechanics:
        cell.solve(solver)
    last, log = state.functions["shape"] if settling else cell.field("displacement"), cell.solve_log
    if not moving.begins_in_contact(cell, last, settling):
        solved = len(log.solutions)
        try:
            moving.in_turn(cell, last, settling)
            apart = _after_moving(cell, state)
        except Diverged as failure:
            if failure.block != "mesh" or not cell.can_touch:
                raise
        else:
            if log.known or not moving.touches(cell, apart.functions["displacement"]):
                return apart
        log.forget_from(solved)
    moving.in_contact(cell, last, settling)
    return _after_moving(cell, state)


def _after_moving(cell: DiscreteCell, state: State) -> State:
    for solver in cell.after_mechanics:
        cell.solve(solver)
    return _with_mechanics(cell, state)


def with_electrochemistry(cell: DiscreteCell, state: State, time: float) -> State:
    """`state`, with the electrochemistry that was last solved for, and the shape that it was solved on."""
    if cell.step.regulated:
        # The lithium's own backward difference, so that the charge is just what the particles exchanged.
        current = cell.terminal_current() / cell.footprint * cell.case.cell.electrode_area
        (step, weight), (last, before_last) = (
            cell.fields.clock.numbers,
            (past.charge for past in (cell.history * 2)[:2]),
        )
        charge = last + weight * (last - before_last) + step * current
    else:
        capacity = cell.balancing.nominal_capacity
        current, charge = cell.step.current(capacity, time), cell.step.charge(capacity, time)
    state = history.keeping(cell.fields, state, lambda spec: spec.block == ELECTROCHEMISTRY or bool(spec.prediction))
    return replace(state, time=time, voltage=cell.terminal_potential() / cell.footprint, current=current, charge=charge)


def pose(cell: DiscreteCell, time: float) -> None:
    """Give the forms the step to `time`, and solve nothing."""
    _set_current(cell, time)
    history.look_ahead(cell, time)


def _set_current(cell: DiscreteCell, time: float) -> None:
    """Set the current, or the equation for it and a guess."""
    mode, weights = cell.operating_mode, bdf.extrapolation([past.time for past in cell.history], float(time))
    mode.aim_at(mode.target(time))
    mode.guess(float(np.dot(weights, [float(past.current) for past in cell.history])))


def _attempt(cell: DiscreteCell, time: float, near: State | None) -> State:
    cell.solve_log.begin()
    history.look_ahead(cell, time)
    if near is not None:
        history.start_from(cell, near)
    elif history.bends_between(cell, cell.history[-1].time, time):
        history.follow_current(cell, time)
    if not cell.is_monolithic:
        cell.solve(cell.electrochemistry)
        return with_electrochemistry(cell, cell.state, time)
    moving.guess_motion(cell)
    guess(cell.fields["mesh_offset"], (-1.0, cell.fields["convective_displacement"]))
    cell.solve(cell.monolithic)
    return history.without_lag(cell.fields, with_electrochemistry(cell, _with_mechanics(cell, cell.state), time))


def _with_mechanics(cell: DiscreteCell, state: State) -> State:
    """`state`, with the solids, the flow and the mesh that were last solved for, and all that follows from them."""
    state = history.keeping(
        cell.fields, state, lambda spec: spec.block not in (None, ELECTROCHEMISTRY) or bool(spec.follows)
    )
    if not cell.solve_log.known and cell.distortion.of_state(state.functions["displacement"]).room <= 0:
        raise Diverged("mesh", "an element turned inside out")
    return state
