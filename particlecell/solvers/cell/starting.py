"""What comes before the time steps: the cell settles under its loads, and takes up each new current."""

from dataclasses import replace

from particlecell.case.structure import SIDES
from particlecell.physics.declarations import ELECTROCHEMISTRY
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell import coupled, history
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.state import State
from particlecell.solvers.tape.taping import assign, guess

_SETTLED = 2e-7  # of the shape's scale, so 1e-6 of a volume element. The liquid's volume errs by its square.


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
        # The flow of that step is no part of the cell at rest.
        cell.history = [
            cell.state.with_functions({name: loaded[name] for name in ("displacement", "shape", "static_pressure")})
        ]


def _loaded(cell: DiscreteCell) -> State:
    """One implicit step from the unloaded cell. The solids respond at once, so any length of time will do."""
    fields, cell.slack = cell.fields, 1.0
    guess(fields.functions["mechanics"])
    history.look_ahead(cell, 1.0)
    assign(fields.functions[ELECTROCHEMISTRY], (1.0, cell.state.functions[ELECTROCHEMISTRY]))
    shape = fields["support_displacement"]
    for _ in range(30):
        assign(fields["shape"], (1.0, shape))
        state = coupled.solve_mechanics(cell, cell.state.with_functions({"shape": shape}))
        if history.prediction_error(cell, state) < _SETTLED:
            return state
        shape = state.functions["displacement"]
    raise Diverged("mechanics", "no shape was found that bears the loads")


def switch(cell: DiscreteCell) -> None:
    """Find the potentials under the cell's new `step`. Time and history start again."""
    cell.history, cell.slack = [solved := replace(cell.state, time=0.0, charge=0.0)], 1.0
    history.look_ahead(cell, 0.0)
    for name, function in cell.fields.kept.items():
        if cell.fields.members[name][0].prediction:  # no time passes, so these stay as the last step had them
            assign(function, (1.0, solved.functions[name]))
    mode = cell.operating_mode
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
