"""One coupled time step.

A step extrapolates the cell's shape and flow to its end, and solves the electrochemistry on that shape. It
then solves the solids and the flow with the new lithium and temperature, and last the liquid's mesh. The
extrapolation is of the same order as BDF2, and its error is measured with BDF2's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import firedrake as fd
import numpy as np
import pyadjoint
from mpi4py import MPI

from particlecell.case.balancing import Balancing
from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import ACTIVE, Region
from particlecell.geometry.domain import Domain
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.parameters import Parameters
from particlecell.solvers import bdf, blocks
from particlecell.solvers.distortion import Distortion
from particlecell.solvers.linear import Diverged, Tally

# The shift, in volume elements, that weighs like one of `blocks.SIZES`. Shape moves the voltage only weakly.
_SHAPE_SIZE = 5.0


@dataclass(frozen=True)
class State:
    """The cell at one time. Its functions are never changed."""

    time: float  # since the current last changed
    voltage: float
    chemistry: fd.Function
    shape: fd.Function  # the extrapolated displacement that `chemistry` was solved on
    displacement: fd.Function
    velocity: fd.Function
    relative_velocity: fd.Function
    viscous_pressure: fd.Function


class CoupledCell:
    """Steps forward from `history`, the latest states at the present current, newest first."""

    def __init__(self, case: Sections, domain: Domain) -> None:
        self.case, self.domain = case, domain
        self.balancing = Balancing.of(case, domain.volumes[Region.NEGATIVE], domain.volumes[Region.POSITIVE])
        self.parameters = Parameters(case, domain)
        self.fields = fields = Fields(domain, self.parameters)
        self.tally = Tally()
        self.history: list[State] = []

        self._electrochemistry = blocks.electrochemistry(case, domain, self.parameters, fields, self.tally)
        self.solvers = [self._electrochemistry]
        if case.physics.mechanics:
            self._mechanics = blocks.mechanics(case, domain, self.parameters, fields, self.tally)
            self._mesh = blocks.mesh(case, domain, fields, self.tally)
            self.solvers += [self._mechanics, self._mesh]
        self.distortion = Distortion(domain, fields.shape.function_space())
        self._terminal_potential = fields.now.phi_s * domain.ds_terminal

    @property
    def state(self) -> State:
        return self.history[0]

    def settle(self) -> None:
        """Start at rest, in equilibrium with the stack pressure."""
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
        self.history = [
            State(0.0, positive - negative, _copy(fields.chemistry), still, still, still, still, no_pressure)
        ]
        if case.physics.mechanics:
            self._look_ahead(1.0)  # the solids respond at once, so any length of time will do
            loaded = self._deformed(self.state).displacement
            self.history = [replace(self.state, shape=loaded, displacement=loaded)]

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
        """The first half of a step to `time`. The result has the new chemistry, and the old mechanics."""
        self._look_ahead(time)
        try:
            state = self._reacted(time)
        except Diverged:
            if self.case.solver.time_step is None or len(self.history) == 1:
                raise
            # Over a long fixed step the extrapolated guess can overshoot a bound that the solution keeps.
            self.fields.chemistry.assign(self.state.chemistry)
            state = self._reacted(time)
        if len(self.history) == 1 and self.case.physics.mechanics:
            # One state gives nothing to extrapolate from, so a first pass predicts the shape.
            first = self._deformed(state)
            self.fields.shape.assign(first.displacement)
            self.fields.relative_velocity.assign(first.relative_velocity)
            state = self._reacted(time)
        return state

    def deform(self, state: State) -> State:
        """The second half of the step that `react` last took."""
        return self._deformed(state) if self.case.physics.mechanics else state

    def accept(self, state: State) -> None:
        self.history = [state, *self.history[:2]]

    def stepping_error(self, state: State) -> float:
        """BDF2's local error, from how far a result lies from its prediction, in units of `blocks.SIZES`."""
        times = [past.time for past in self.history]
        weights = bdf.extrapolation(times, state.time)
        share = bdf.backward_difference(times, state.time)[0] / (state.time - times[-1])
        states, weights = [state, *self.history], [-1.0, *weights]
        errors = [abs(sum(weight * float(s.voltage) for weight, s in zip(weights, states, strict=True)))]
        for index, size in enumerate(blocks.SIZES):
            miss = sum(weight * s.chemistry.dat.data_ro[index] for weight, s in zip(weights, states, strict=True))
            square, count = self.domain.comm.allreduce(np.array([np.sum(miss**2), np.size(miss)]))
            errors.append(np.sqrt(square / count) / size)
        return share * float(max(errors))

    def splitting_error(self, state: State) -> float:
        """How far the solved shape lies from the extrapolated one, in units of `_SHAPE_SIZE`."""
        miss = np.abs(state.displacement.dat.data_ro - state.shape.dat.data_ro).max(initial=0.0)
        return self.domain.comm.allreduce(float(miss), MPI.MAX) / (_SHAPE_SIZE * self.domain.length)

    def _look_ahead(self, time: float) -> None:
        """Load the history into the forms, and extrapolate it to `time`."""
        fields, history = self.fields, self.history
        times = [state.time for state in history]
        for function, value in zip(fields.clock, bdf.backward_difference(times, time), strict=True):
            function.assign(value)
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
            fields.relative_velocity.assign(extrapolated("relative_velocity", flowing) if flowing else 0.0)

    def _reacted(self, time: float) -> State:
        self._electrochemistry()
        chemistry, shape = _copy(self.fields.chemistry), _copy(self.fields.shape)
        return replace(self.state, time=time, voltage=self._voltage(), chemistry=chemistry, shape=shape)

    def _deformed(self, state: State) -> State:
        fields = self.fields
        step, vectors = float(fields.clock.step), fields.shape.function_space()
        fields.mechanics.subfunctions[0].assign(fields.shape + step * fields.relative_velocity)
        self._mechanics()
        motion, pressure = fields.mechanics.subfunctions
        fields.mesh_offset.assign(fields.shape - motion)
        self._mesh()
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
        )

    def _voltage(self) -> float:
        return fd.assemble(self._terminal_potential) / self.domain.footprint


def _copy(function: fd.Function) -> fd.Function:
    return function.copy(deepcopy=True)
