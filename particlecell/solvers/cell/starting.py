"""What comes before the time steps: the cell settles under its loads, and takes up each new current."""

import math
from dataclasses import replace

import firedrake as fd
import numpy as np

from particlecell.case.active_materials import has_double_layer
from particlecell.case.keys import value_in_force
from particlecell.case.loading import has_darcy_flow
from particlecell.case.properties import value_at
from particlecell.case.protocol.steps import REST
from particlecell.case.structure import SIDES
from particlecell.physics import plasticity
from particlecell.physics.declarations import ELECTROCHEMISTRY, Start
from particlecell.physics.particles import initial_stoichiometry
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell import coupled, history, moving
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.state import State
from particlecell.solvers.tape.taping import assign, guess, set_number

_SETTLED = 2e-7  # of the shape's scale, so 1e-6 of a volume element. The liquid's volume errs by its square.
_AT_ONCE = 0.15  # change of volume
_LEAST_STAGE = 0.01  # of that
_UNHURRIED = 3600.0  # s, in which a material flows or a contact slips before t = 0
_CONSOLIDATED = 1e6  # s
_CHARGING = 1.0  # s, for a double layer. With none at all, nothing would set the potentials of a blocking electrode.


def settle(cell: DiscreteCell) -> None:
    """Start at rest, in equilibrium with the loads and the supports."""
    fields = cell.fields
    cell.solve_log.begin()
    functions = {
        name: assign(fields.blank(name), *fields.initial(name, cell.case, cell.balancing)) for name in fields.kept
    }
    negative, positive = (cell.balancing.rest_potential[side] for side in SIDES)
    cell.jump_to([State(0.0, positive - negative, 0.0, 0.0, functions)])
    if cell.case.physics.mechanics:
        loaded = history.without_lag(fields, _loaded(cell)).functions
        settled = {name: loaded[name] for name in fields.kept if not fields.members[name][0].flows}
        cell.history = [cell.state.with_functions(settled)]
        if "seat" in settled:  # the fixture closes, and the Jacobians must take it in
            cell.jump_to([cell.state.with_functions({"seat": loaded["displacement"]})])
    if has_double_layer(cell.case):
        _charge_double_layer(cell)


def _charge_double_layer(cell: DiscreteCell) -> None:
    """It holds the potentials when the first current is switched on, so they must be those of the open circuit."""
    stop_clock(cell)
    set_number(cell.fields.clock.rate, 1 / _CHARGING)
    cell.step = REST
    cell.operating_mode.aim_at(0.0)
    cell.solve(cell.electrochemistry)
    cell.history = [coupled.with_electrochemistry(cell, cell.state, 0.0)]


def _loaded(cell: DiscreteCell) -> State:
    """One implicit step from the unloaded cell. It is long enough for a porous separator or binder to drain."""
    fields, cell.slack = cell.fields, 1.0
    guess(fields.functions["mechanics"])
    stages = _stages_of_swelling(cell)
    history.look_ahead(cell, _CONSOLIDATED if has_darcy_flow(cell.case) else 1.0)
    set_number(fields.clock.running, 0.0)
    set_number(fields.clock.interval, _UNHURRIED)
    assign(fields.functions[ELECTROCHEMISTRY], (1.0, cell.state.functions[ELECTROCHEMISTRY]))
    shape = _swollen(cell, stages) if stages else fields["support_displacement"]
    for _ in range(30):
        state = _solved_on(cell, shape)
        if history.prediction_error(cell, state, moving.took_contact(cell)) < _SETTLED:
            return state
        shape = state.functions["displacement"]
    raise Diverged("mechanics", "no shape was found that bears the loads")


def _solved_on(cell: DiscreteCell, shape: fd.Function) -> State:
    assign(cell.fields["shape"], (1.0, shape))
    return coupled.solve_mechanics(cell, cell.state.with_functions({"shape": shape}), settling=True)


def _swollen(cell: DiscreteCell, stages: int) -> fd.Function:
    """The displacement once the particles have swollen from their reference stoichiometry to their initial one."""
    fields, shape = cell.fields, cell.fields["support_displacement"]
    cell.solve_log.known = ()  # the stages are found as they go, so a gradient finds them again
    reached, stride = 0.0, 1 / stages
    while True:
        _swell(cell, share := 1.0 if reached + stride > 1 - 1e-9 else reached + stride)
        set_number(fields.clock.interval, _UNHURRIED * (share - reached))
        try:
            state = _solved_on(cell, shape)
        except Diverged:
            if (stride := (share - reached) / 3) < _LEAST_STAGE / stages:
                raise
            cell.jump_to(cell.history)
            continue
        reached, stride, shape = share, min(1.5 * stride, 1 / stages), state.functions["displacement"]
        if reached == 1:
            return shape
        for name in (name for name in (plasticity.STATE, "displacement") if name in fields.pasts):
            assign(fields.pasts[name][0], (1.0, state.functions[name]))


def _stages_of_swelling(cell: DiscreteCell) -> int:
    """Newton's method cannot take a large swelling from the reference stoichiometry to the initial one at once."""
    case, stages = cell.case, 0
    for section, _, _ in cell.parameters.materials:
        curve = value_in_force(case, f"{section}.swelling")
        reference = value_in_force(case, f"{section}.reference_stoichiometry")
        stages = max(stages, reference is not None)
        if reference is not None and not callable(curve):
            ends = reference, cell.balancing.initial_stoichiometry[section]
            least, most = sorted(float(1 + case.physics.swelling_scale * value_at(curve, x, math.nan)) for x in ends)
            stages = max(stages, math.ceil((most / least - 1) / _AT_ONCE) if 0 < least <= most < 100 * least else 1)
    return stages


def _swell(cell: DiscreteCell, share: float) -> None:
    """Let the particles have only this share of their swelling before t = 0."""
    whole = cell.fields.initial("reference_x", cell.case, cell.balancing)
    none = initial_stoichiometry(Start(cell.case, cell.balancing, cell.domain, cell.fields.space("x")))
    ends = (share, whole), (1 - share, none)
    parts = [(factor * weight, np.ravel(nodes)) for factor, end in ends for weight, nodes in end]
    assign(cell.fields["reference_x"], *parts)


def stop_clock(cell: DiscreteCell) -> State:
    """Give the forms a step of no length from the latest state, with which time and history start again."""
    cell.history, cell.slack = [solved := replace(cell.state, time=0.0, charge=0.0)], 1.0
    history.look_ahead(cell, 0.0)
    for name, function in cell.fields.kept.items():
        # No time passes, so these stay as the last step had them.
        if cell.fields.members[name][0].prediction or function in cell.electrochemistry.system.inputs:
            assign(function, (1.0, solved.functions[name]))
    return solved


def switch(cell: DiscreteCell) -> None:
    """Find the potentials under the cell's new `step`."""
    solved, mode = stop_clock(cell), cell.operating_mode
    reached, target, share = mode.kept_by(solved), mode.target(0.0), 1.0
    # Newton's method usually takes the whole jump. Where it cannot, the jump is made in stages.
    for _ in range(200):
        trial = target if share == 1 else reached + share * (target - reached)
        mode.aim_at(trial)
        history.start_from(cell, solved)
        cell.solve_log.begin()
        try:
            cell.solve(cell.electrochemistry)
        except Diverged:
            share /= 4
            if share < (1e-3 if cell.step.unit == "W" else 1e-9):  # a power may well have no solution
                raise
            continue
        solved = coupled.with_electrochemistry(cell, cell.state, 0.0)
        if trial is target:
            cell.history = [solved]
            return
        reached, share = trial, min(1.0, 3 * share)
    raise Diverged("electrochemistry", "no potentials were found that carry this current")
