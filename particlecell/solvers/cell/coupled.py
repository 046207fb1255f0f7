"""One coupled time step.

A split step extrapolates the cell's shape and flow to its end, and solves the electrochemistry on that shape. It
then solves the solids and the flow with the new lithium and temperature, and last the liquid's mesh. The
extrapolation is of the same order as BDF2, and its error is measured with BDF2's own.

A monolithic step is the paper's: it solves the same blocks at once, by backward Euler.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import firedrake as fd
import numpy as np
from mpi4py import MPI

from particlecell.case.balancing import Balancing
from particlecell.case.protocol.steps import Step
from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import ACTIVE, Region, usable_volumes
from particlecell.geometry.domain import Domain
from particlecell.geometry.simplices import Array
from particlecell.physics import loads
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.parameters import Parameters
from particlecell.solvers.algebra.bases import node_positions
from particlecell.solvers.algebra.linear import Diverged, IterationCounts
from particlecell.solvers.cell import bdf, blocks
from particlecell.solvers.cell.distortion import Distortion
from particlecell.solvers.cell.operating_mode import OperatingMode
from particlecell.solvers.cell.state import State
from particlecell.solvers.tape.derivatives import values_of
from particlecell.solvers.tape.operations import Integral, SolveLog, Solver
from particlecell.solvers.tape.taping import Summand, assign, copy, guess, set_number

_SETTLED = 1e-6  # of `shape_mismatch`; the liquid's volume errs by its square


class CoupledCell:
    """Steps forward from `history`, the latest states since the current jumped, newest first."""

    def __init__(self, case: Sections, domain: Domain) -> None:
        self.domain = domain
        self.parameters = Parameters(case, domain)
        self.fields = fields = Fields(domain, self.parameters)
        self.iterations = IterationCounts()
        self.history: list[State] = []
        self.solve_log = SolveLog()
        self.step = Step("Rest", 0.0, "A")  # the part of the protocol that is being run
        monolithic = case.solver.coupling == "monolithic"
        self.order = 1 if monolithic else 2  # of the backward difference
        self._at_once = monolithic and case.physics.mechanics

        self.solvers = [blocks.electrochemistry(case, domain, self.parameters, fields, self.iterations)]
        self._electrochemistry = {False: self.solvers[0]}  # by whether the step is regulated
        if case.physics.mechanics:
            self._mechanics = blocks.mechanics(case, domain, self.parameters, fields, self.iterations)
            self._mesh = blocks.mesh(case, domain, self.parameters, fields, self.iterations)
            self.solvers += [self._mechanics, self._mesh]
        self.unknowns = sum(block.size for solver in self.solvers for block in solver.system.blocks)
        if case.protocol.regulated:
            self._electrochemistry[True] = blocks.regulated(domain, fields, self.solvers[0])
            self.solvers.append(self._electrochemistry[True])
        if self._at_once:
            self._monolithic = {
                regulated: blocks.monolithic(
                    case, domain, fields, [first, self._mechanics, self._mesh], self.iterations
                )
                for regulated, first in self._electrochemistry.items()
            }
            self.solvers += self._monolithic.values()
        self.distortion = Distortion(domain, fields.shape.function_space())
        self._terminal_potential = Integral(fields.now.phi_s * domain.ds_terminal)
        self._terminal_current = Integral(fields.current_density * domain.ds_terminal)
        self._pressures = fd.FunctionSpace(domain.liquid, fields.mechanics.ufl_element().sub_elements[1])
        self._slack = 1.0
        self._step = self._weight = 0.0  # the clock's, which may be taped
        self._outward = loads.outward(domain, node_positions(fields.shape.function_space())).ravel()
        self._particles = {r: 1.0 * domain.nodes_in(r, fields.initial_x.function_space()) for r in ACTIVE}
        self.take(case, {})

    def take(
        self,
        case: Sections,
        scales: Mapping[str, float],
        volumes: Mapping[Region, float] | None = None,
        footprint: float | None = None,
    ) -> None:
        """Use a case that differs from the first in its numbers alone, with factors on some of its curves.

        The numbers may be taped. So may the domain's `volumes` and `footprint`, which can be given for that.
        """
        volumes = volumes or self.domain.volumes
        self.case, self.scales, self.footprint = case, scales, footprint or self.domain.footprint
        self.balancing = Balancing.of(case, usable_volumes(volumes, self.domain.factors))
        self.parameters.update(case, scales)
        start = self.balancing.initial_stoichiometry
        assign(self.fields.initial_x, *((start[region.section], nodes) for region, nodes in self._particles.items()))
        assign(self.fields.support_displacement, (case.boundary.side_displacement, self._outward))

    @property
    def state(self) -> State:
        return self.history[0]

    def jump_to(self, history: list[State]) -> None:
        """Go on from other states. The Jacobians that were kept could lead a solve astray there."""
        self.history = history
        for solver in self.solvers:
            solver.system.outdated = True

    def settle(self) -> None:
        """Start at rest, in equilibrium with the loads and the supports."""
        fields, case = self.fields, self.case
        self.solve_log.begin()
        negative, positive = (self.balancing.rest_potential[region.section] for region in ACTIVE)
        start = self.balancing.initial_stoichiometry
        chemistry = assign(
            fd.Function(fields.chemistry.function_space()),
            (positive - negative, self._in_chemistry("phi_s", self.domain.in_positive_half(self.domain.conductor))),
            (-negative, self._in_chemistry("phi_e", 1.0)),
            (case.electrolyte.initial_concentration, self._in_chemistry("c", 1.0)),
            *((start[region.section], self._in_chemistry("x", nodes)) for region, nodes in self._particles.items()),
        )
        guess(fields.mechanics)

        still = fd.Function(fields.shape.function_space())
        no_pressure = fd.Function(self._pressures)
        static = fd.Function(fields.static_pressure.function_space())
        if case.physics.mechanics:
            assign(static, (loads.static_pressure(case.boundary), np.ones_like(values_of(static))))
        at_rest = (0.0, positive - negative, 0.0, 0.0)
        self.jump_to([State(*at_rest, chemistry, still, still, still, still, no_pressure, static)])
        if case.physics.mechanics:
            loaded = self._loaded()
            shape = loaded.displacement
            self.history = [
                replace(self.state, shape=shape, displacement=shape, static_pressure=loaded.static_pressure)
            ]

    def blank_state(self) -> State:
        """A state of zeros, with functions of its own."""
        fields = self.fields
        like = (fields.chemistry, *[fields.shape] * 4, fd.Function(self._pressures), fields.static_pressure)
        return State(0.0, 0.0, 0.0, 0.0, *(fd.Function(function.function_space()) for function in like))

    def take_up(self, history: list[State]) -> None:
        """Go on from stored states. The fields then hold the latest, as they do after a step."""
        self.history = history
        fields, state = self.fields, self.state
        for name in ("chemistry", "shape", "static_pressure"):
            guess(getattr(fields, name), (1.0, getattr(state, name)))
        guess(
            fields.mechanics, (1.0, np.concatenate([values_of(state.displacement), values_of(state.viscous_pressure)]))
        )

    def _in_chemistry(self, name: str, values: Array | float) -> Array:
        """Degrees of freedom that are zero but in one field."""
        parts = zip(Chemistry._fields, self.fields.chemistry.dat, strict=True)
        return np.concatenate([np.full(part.data_ro.size, values if of == name else 0.0) for of, part in parts])

    def _loaded(self) -> State:
        """One implicit step from the unloaded cell. The solids respond at once, so any length of time will do."""
        self._slack = 1.0
        self._look_ahead(1.0)
        assign(self.fields.chemistry, (1.0, self.state.chemistry))
        shape = self.fields.support_displacement
        for _ in range(30):
            assign(self.fields.shape, (1.0, shape))
            state = self._deformed(replace(self.state, shape=shape))
            if self.shape_mismatch(state) < _SETTLED:
                return state
            shape = state.displacement
        raise Diverged("mechanics", "no shape was found that bears the loads")

    def switch(self) -> None:
        """Find the potentials under a new `step`. Time and history start again."""
        self.history = [solved := replace(self.state, time=0.0, charge=0.0)]
        self._look_ahead(0.0)
        assign(self.fields.shape, (1.0, self.state.shape))
        charger = self._charger()
        reached, target, share = charger.kept_by(solved), charger.target(0.0), 1.0
        # Newton's method usually takes the whole jump. Where it cannot, the jump is made in stages.
        for _ in range(200):
            trial = target if share == 1 else reached + share * (target - reached)
            charger.aim_at(trial)
            self._start_from(solved)
            self.solve_log.begin()
            try:
                self._electrochemistry[self.step.regulated](self.solve_log)
            except Diverged:
                share /= 4
                if share < (1e-3 if self.step.unit == "W" else 1e-9):  # a power may well have no solution
                    raise
                continue
            solved = self._with_chemistry(self.state, 0.0)
            if trial is target:
                self.history = [solved]
                return
            reached, share = trial, min(1.0, 3 * share)
        raise Diverged("electrochemistry", "no potentials were found that carry this current")

    def react(self, time: float, slack: float = 1.0, near: State | None = None) -> State:
        """The first half of a step to `time`. The result has the new chemistry. If split, it has the old mechanics.

        Both halves may stop Newton's method at `slack` times its tolerance. `near` is a better guess than the
        extrapolation.
        """
        self._slack = slack
        self.solve_log.begin()
        charger, weights = self._charger(), bdf.extrapolation([past.time for past in self.history], float(time))
        charger.aim_at(charger.target(time))
        charger.guess(float(np.dot(weights, [float(past.current) for past in self.history])))
        self._look_ahead(time)
        if near is not None:
            self._start_from(near)
        solved = self._solved_at_once if self._at_once else self._reacted
        try:
            state = solved(time)
        except Diverged:
            if not self._may_have_overshot():
                raise
            # Over a long fixed step the extrapolated guess can overshoot a bound that the solution keeps.
            self.solve_log.begin()
            self._look_ahead(time)
            self._start_from(self.state)
            state = solved(time)
        if len(self.history) == 1 and self.case.physics.mechanics and not self._at_once:
            # One state gives nothing to extrapolate from, so a first pass predicts the shape.
            first = self._deformed(state)
            assign(self.fields.shape, (1.0, first.displacement))
            assign(self.fields.passing, (self._step, first.relative_velocity))
            state = self._reacted(time)
        return state

    def deform(self, state: State) -> State:
        """The second half of the step that `react` last took."""
        return self._deformed(state) if self.case.physics.mechanics and not self._at_once else state

    def accept(self, state: State) -> None:
        self.history = [state, *self.history[: self.order]]

    def shape_mismatch(self, state: State) -> float:
        """How far the solved shape lies from the one that it was solved on, in volume elements."""
        miss = np.abs(state.displacement.dat.data_ro - state.shape.dat.data_ro).max(initial=0.0)
        return self.domain.comm.allreduce(float(miss), MPI.MAX) / self.domain.length

    def _may_have_overshot(self) -> bool:
        """Whether a failed solve began from an extrapolation over a fixed step, and so is worth a second try."""
        return self.case.solver.time_step is not None and len(self.history) > 1

    def _charger(self) -> OperatingMode:
        return OperatingMode(self.fields, self.step, self.balancing.nominal_capacity, self.case.cell.electrode_area)

    def _start_from(self, state: State) -> None:
        guess(self.fields.chemistry, (1.0, state.chemistry))
        self._charger().guess(state.current)

    def _look_ahead(self, time: float) -> None:
        """Load the history into the forms, and extrapolate it to `time`."""
        fields, history = self.fields, self.history
        self._step, self._weight = bdf.backward_difference([state.time for state in history[: self.order]], time)
        set_number(fields.clock.step, self._step)
        set_number(fields.clock.weight, self._weight)
        for back, state in enumerate((history * 2)[:2]):
            assign(fields.past_chemistry[back], (1.0, state.chemistry))
            assign(fields.past_shapes[back], (1.0, state.shape))
            assign(fields.past_displacements[back], (1.0, state.displacement))

        def extrapolated(name: str, states: Sequence[State], factor: float = 1.0) -> list[Summand]:
            weights = bdf.extrapolation([state.time for state in states], time)
            return [(factor * weight, getattr(state, name)) for weight, state in zip(weights, states, strict=True)]

        guess(fields.chemistry, *extrapolated("chemistry", history))
        if self.case.physics.mechanics:
            assign(fields.shape, *extrapolated("displacement", history))
            # The flow jumps with the current, so the state at time 0 says nothing of it.
            flowing = [state for state in history[:2] if state.time > 0]
            assign(fields.passing, *extrapolated("relative_velocity", flowing, self._step))
            assign(fields.static_pressure, (1.0, self.state.static_pressure))

    def _reacted(self, time: float) -> State:
        self._electrochemistry[self.step.regulated](self.solve_log, self._slack)
        return replace(self._with_chemistry(self.state, time), shape=copy(self.fields.shape))

    def _deformed(self, state: State) -> State:
        fields = self.fields
        self._guess_motion()
        # Over a long fixed step the extrapolated shape can buckle a solid, or turn an element inside out.
        self._solve_or_retry(self._mechanics, fields.mechanics, (1.0, self.state.displacement))
        guess(fields.mesh_offset, (1.0, fields.shape), (-1.0, fields.mechanics))
        self._solve_or_retry(self._mesh, fields.mesh_offset, (1.0, self.state.displacement), (-1.0, fields.mechanics))
        return self._with_mechanics(state)

    def _solve_or_retry(self, solver: Solver, unknown: fd.Function, *second_guess: Summand) -> None:
        try:
            solver(self.solve_log, self._slack)
        except Diverged:
            if not self._may_have_overshot():
                raise
            guess(unknown, *second_guess)
            solver.system.outdated = True
            solver(self.solve_log, self._slack)

    def _solved_at_once(self, time: float) -> State:
        fields = self.fields
        self._guess_motion()
        guess(fields.mesh_offset, (-1.0, fields.passing))
        self._monolithic[self.step.regulated](self.solve_log, self._slack)
        state = self._with_chemistry(self._with_mechanics(self.state), time)
        return replace(state, shape=state.displacement)

    def _guess_motion(self) -> None:
        fields = self.fields
        fields.mechanics.dat[0].data_wo[:] = fields.shape.dat.data_ro + fields.passing.dat.data_ro

    def _with_mechanics(self, state: State) -> State:
        """`state`, with the solids, the flow and the mesh that were last solved for."""
        fields, vectors = self.fields, self.fields.shape.function_space()
        displacement = assign(fd.Function(vectors), (1.0, fields.mechanics), (1.0, fields.mesh_offset))
        if self.distortion.least(displacement)[0] <= 0:
            raise Diverged("mesh", "an element turned inside out")
        # No later step reads the velocity or the viscous pressure, so they stay off the tape.
        motion, pressure = (part.data_ro for part in fields.mechanics.dat)
        last, before_last = (past.dat.data_ro for past in fields.past_displacements)
        velocity = (motion - last - float(fields.clock.weight) * (last - before_last)) / float(self._step)
        return replace(
            state,
            displacement=displacement,
            velocity=assign(fd.Function(vectors), (1.0, velocity.ravel())),
            relative_velocity=assign(fd.Function(vectors), (-1 / self._step, fields.mesh_offset)),
            viscous_pressure=assign(fd.Function(self._pressures), (1.0, pressure)),
            static_pressure=copy(fields.static_pressure),
        )

    def _with_chemistry(self, state: State, time: float) -> State:
        """`state`, with the electrochemistry that was last solved for."""
        if self.step.regulated:
            # The lithium's own backward difference, so that the charge is just what the particles exchanged.
            current = self._terminal_current() / self.footprint * self.case.cell.electrode_area
            last, before_last = (past.charge for past in (self.history * 2)[:2])
            charge = last + self._weight * (last - before_last) + self._step * current
        else:
            capacity = self.balancing.nominal_capacity
            current, charge = self.step.current(capacity, time), self.step.charge(capacity, time)
        voltage, chemistry = self._terminal_potential() / self.footprint, copy(self.fields.chemistry)
        return replace(state, time=time, voltage=voltage, current=current, charge=charge, chemistry=chemistry)
