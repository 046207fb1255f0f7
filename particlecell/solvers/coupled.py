"""One coupled time step.

A split step extrapolates the cell's shape and flow to its end, and solves the electrochemistry on that shape. It
then solves the solids and the flow with the new lithium and temperature, and last the liquid's mesh. The
extrapolation is of the same order as BDF2, and its error is measured with BDF2's own.

A monolithic step is the paper's: it solves the same blocks at once, by backward Euler.
"""

from collections.abc import Sequence
from dataclasses import replace

import firedrake as fd
import numpy as np
import pyadjoint
from mpi4py import MPI

from particlecell.case.balancing import Balancing
from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import ACTIVE, Region
from particlecell.geometry.domain import Domain
from particlecell.physics import loads
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.parameters import Parameters
from particlecell.solvers import bdf, blocks
from particlecell.solvers.distortion import Distortion
from particlecell.solvers.linear import Diverged, Tally
from particlecell.solvers.state import State

_SETTLED = 1e-6  # of `shape_mismatch`; the liquid's volume errs by its square


class CoupledCell:
    """Steps forward from `history`, the latest states at the present current, newest first."""

    def __init__(self, case: Sections, domain: Domain) -> None:
        self.case, self.domain = case, domain
        self.balancing = Balancing.of(case, domain.volumes[Region.NEGATIVE], domain.volumes[Region.POSITIVE])
        self.parameters = Parameters(case, domain)
        self.fields = fields = Fields(domain, self.parameters)
        self.tally = Tally()
        self.history: list[State] = []
        monolithic = case.solver.coupling == "monolithic"
        self.order = 1 if monolithic else 2  # of the backward difference
        self._at_once = monolithic and case.physics.mechanics

        self._electrochemistry = blocks.electrochemistry(case, domain, self.parameters, fields, self.tally)
        self.solvers = [self._electrochemistry]
        if case.physics.mechanics:
            self._mechanics = blocks.mechanics(case, domain, self.parameters, fields, self.tally)
            self._mesh = blocks.mesh(case, domain, self.parameters, fields, self.tally)
            self.solvers += [self._mechanics, self._mesh]
        self.unknowns = sum(block.size for solver in self.solvers for block in solver.system.blocks)
        if self._at_once:
            self._monolithic = blocks.monolithic(case, domain, fields, self.solvers, self.tally)
            self.solvers.append(self._monolithic)
        self.distortion = Distortion(domain, fields.shape.function_space())
        self._terminal_potential = fields.now.phi_s * domain.ds_terminal

    @property
    def state(self) -> State:
        return self.history[0]

    def settle(self) -> None:
        """Start at rest, in equilibrium with the loads and the supports."""
        fields, case = self.fields, self.case
        start = self.balancing.initial_stoichiometry
        negative, positive = (self.balancing.rest_potential[region.section] for region in ACTIVE)
        chemistry = Chemistry(*fields.chemistry.subfunctions)
        with pyadjoint.stop_annotating():
            for region in ACTIVE:
                nodes = self.domain.nodes_in(region, fields.initial_x.function_space())
                fields.initial_x.dat.data[nodes] = start[region.section]
            chemistry.x.dat.data[:] = fields.initial_x.dat.data_ro
            chemistry.c.assign(case.electrolyte.initial_concentration)
            chemistry.phi_e.assign(-negative)
            chemistry.phi_s.dat.data[self.domain.in_positive_half(self.domain.conductor)] = positive - negative

        still = fd.Function(fields.shape.function_space())
        no_pressure = fd.Function(fields.mechanics.function_space().sub(1).collapse())
        if case.physics.mechanics:
            loads.apply(case.boundary, self.domain, self.parameters, fields)
        at_rest = [still, still, still, still, no_pressure, _copy(fields.static_pressure)]
        self.history = [State(0.0, positive - negative, _copy(fields.chemistry), *at_rest)]
        if case.physics.mechanics:
            loaded = self._loaded()
            shape = loaded.displacement
            self.history = [
                replace(self.state, shape=shape, displacement=shape, static_pressure=loaded.static_pressure)
            ]

    def _loaded(self) -> State:
        """One implicit step from the unloaded cell. The solids respond at once, so any length of time will do."""
        self._look_ahead(1.0)
        guess = self.fields.support_displacement
        for _ in range(30):
            self.fields.shape.assign(guess)
            state = self._deformed(replace(self.state, shape=guess))
            if self.shape_mismatch(state) < _SETTLED:
                return state
            guess = state.displacement
        raise Diverged("mechanics", "no shape was found that bears the loads")

    def switch_to(self, current: float) -> None:
        """Apply a current in A, and find the potentials under it. Time and history start again."""
        fields = self.fields
        self.history = [replace(self.state, time=0.0)]
        self._look_ahead(0.0)
        fields.shape.assign(self.state.shape)
        reached, target = float(fields.current_density), current / self.case.cell.electrode_area
        solved, share = self.state.chemistry, 1.0
        # Newton's method usually takes the whole jump. Where it cannot, the current is raised in stages.
        for _ in range(200):
            trial = target if share == 1 else reached + share * (target - reached)
            fields.current_density.assign(trial)
            try:
                self._electrochemistry()
            except Diverged:
                fields.chemistry.assign(solved)
                share /= 4
                if share < 1e-9:
                    raise
                continue
            solved = _copy(fields.chemistry)
            if trial == target:
                self.history = [replace(self.state, chemistry=solved, voltage=self._voltage())]
                return
            reached, share = trial, min(1.0, 3 * share)
        raise Diverged("electrochemistry", "no potentials were found that carry this current")

    def react(self, time: float) -> State:
        """The first half of a step to `time`. The result has the new chemistry. If split, it has the old mechanics."""
        self._look_ahead(time)
        solved = self._solved_at_once if self._at_once else self._reacted
        try:
            state = solved(time)
        except Diverged:
            if self.case.solver.time_step is None or len(self.history) == 1:
                raise
            # Over a long fixed step the extrapolated guess can overshoot a bound that the solution keeps.
            self._look_ahead(time)
            self.fields.chemistry.assign(self.state.chemistry)
            state = solved(time)
        if len(self.history) == 1 and self.case.physics.mechanics and not self._at_once:
            # One state gives nothing to extrapolate from, so a first pass predicts the shape.
            first = self._deformed(state)
            self.fields.shape.assign(first.displacement)
            self.fields.passing.assign(float(self.fields.clock.step) * first.relative_velocity)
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

    def _look_ahead(self, time: float) -> None:
        """Load the history into the forms, and extrapolate it to `time`."""
        fields, history = self.fields, self.history
        step, weight = bdf.backward_difference([state.time for state in history[: self.order]], time)
        fields.clock.step.assign(step)
        fields.clock.weight.assign(weight)
        for back, state in enumerate((history * 2)[:2]):
            fields.past_chemistry[back].assign(state.chemistry)
            fields.past_shapes[back].assign(state.shape)
            fields.past_displacements[back].assign(state.displacement)

        def extrapolated(name: str, states: Sequence[State]) -> fd.Function:
            weights = bdf.extrapolation([state.time for state in states], time)
            return sum(weight * getattr(state, name) for weight, state in zip(weights, states, strict=True))

        fields.chemistry.assign(extrapolated("chemistry", history))
        if self.case.physics.mechanics:
            fields.shape.assign(extrapolated("displacement", history))
            # The flow jumps with the current, so the state at time 0 says nothing of it.
            flowing = [state for state in history[:2] if state.time > 0]
            fields.passing.assign(step * extrapolated("relative_velocity", flowing) if flowing else 0.0)
            fields.static_pressure.assign(self.state.static_pressure)

    def _reacted(self, time: float) -> State:
        self._electrochemistry()
        chemistry, shape = _copy(self.fields.chemistry), _copy(self.fields.shape)
        return replace(self.state, time=time, voltage=self._voltage(), chemistry=chemistry, shape=shape)

    def _deformed(self, state: State) -> State:
        fields = self.fields
        fields.mechanics.subfunctions[0].assign(fields.shape + fields.passing)
        self._mechanics()
        fields.mesh_offset.assign(fields.shape - fields.mechanics.subfunctions[0])
        self._mesh()
        return self._with_mechanics(state)

    def _solved_at_once(self, time: float) -> State:
        fields = self.fields
        fields.mechanics.subfunctions[0].assign(fields.shape + fields.passing)
        fields.mesh_offset.assign(-fields.passing)
        self._monolithic()
        state = self._with_mechanics(self.state)
        chemistry = _copy(fields.chemistry)
        return replace(state, time=time, voltage=self._voltage(), chemistry=chemistry, shape=state.displacement)

    def _with_mechanics(self, state: State) -> State:
        """`state`, with the solids, the flow and the mesh that were last solved for."""
        fields = self.fields
        step, vectors = float(fields.clock.step), fields.shape.function_space()
        motion, pressure = fields.mechanics.subfunctions
        displacement = fd.Function(vectors).assign(motion + fields.mesh_offset)
        if self.distortion.least(displacement)[0] <= 0:
            raise Diverged("mesh", "an element turned inside out")
        weight = float(fields.clock.weight)
        last, before_last = fields.past_displacements
        return replace(
            state,
            displacement=displacement,
            velocity=fd.Function(vectors).assign((motion - (1 + weight) * last + weight * before_last) / step),
            relative_velocity=fd.Function(vectors).assign(-1 / step * fields.mesh_offset),
            viscous_pressure=_copy(pressure),
            static_pressure=_copy(fields.static_pressure),
        )

    def _voltage(self) -> float:
        return fd.assemble(self._terminal_potential) / self.domain.footprint


def _copy(function: fd.Function) -> fd.Function:
    return function.copy(deepcopy=True)
