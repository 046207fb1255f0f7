"""A case's protocol, step by step."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from particlecell.case.protocol import Step, parse_step
from particlecell.case.schema import Sections
from particlecell.errors import SolveError
from particlecell.materials.constants import SECONDS_PER_HOUR
from particlecell.solvers.coupled import CoupledCell
from particlecell.solvers.diagnosis import physical_cause
from particlecell.solvers.linear import Diverged
from particlecell.solvers.marching import CutOff, march
from particlecell.solvers.state import State


@dataclass(frozen=True)
class Moment:
    """A row of the results."""

    time: float
    current: float  # A
    charge: float  # A.h discharged so far
    progress: float  # the share of the protocol's expected time
    state: State


@dataclass(frozen=True)
class Stage:
    """What the cell did: with no step it settled, at time 0 it took up the step's current, and else it stepped."""

    step: Step | None
    time: float = 0.0  # since the step began
    on_cut_off: bool = False  # then a voltage set the time


def cut_off_of(case: Sections, step: Step) -> tuple[CutOff, bool]:
    """The first voltage that ends a step, and whether it is the cell's limit, which ends the run too."""
    direction = (step.rate < 0) - (step.rate > 0)
    limit = case.cell.upper_voltage if direction > 0 else case.cell.lower_voltage
    if step.until is not None and direction * (limit - step.until) >= 0:
        return CutOff(step.until, direction), False
    return CutOff(limit, direction), True


class Cycler:
    """Iterating runs the case's protocol, or else `steps`. The first moment is t = 0, under load."""

    def __init__(
        self,
        cell: CoupledCell,
        notify: Callable[[str], None] = lambda text: None,
        after: Callable[[Stage], None] = lambda stage: None,
        steps: Sequence[Step] = (),
    ) -> None:
        self._cell, self._notify, self._after = cell, notify, after
        self._steps = steps or [parse_step(text) for text in cell.case.protocol.steps] * cell.case.protocol.repeat
        self.termination = "the protocol finished"
        self.time = 0.0
        self._voltage_integral = 0.0

    @property
    def mean_voltage(self) -> float:
        return self._voltage_integral / self.time if self.time else self._cell.state.voltage

    def __iter__(self) -> Iterator[Moment]:
        try:
            yield from self._moments()
        except Diverged as failure:
            self.termination = f"stopped early at {self.time:.6g} s: {physical_cause(self._cell, failure)}"
            raise SolveError(self.termination) from failure

    def _moments(self) -> Iterator[Moment]:
        cell, charge, capacity = self._cell, 0.0, self._cell.balancing.nominal_capacity
        expected = self._expected_durations()
        total, elapsed = sum(expected), 0.0
        cell.settle()
        self._after(Stage(None))
        for number, step in enumerate(self._steps):
            cut_off, is_limit = cut_off_of(cell.case, step)
            cell.current = partial(step.current, capacity)
            cell.switch()
            self._after(Stage(step))
            if number == 0:
                yield Moment(0.0, cell.current(0.0), 0.0, 0.0, cell.state)
            if cut_off.reached(cell.state):
                self._notify(
                    f'"{step.text}" ends at once: under its current the voltage is {cell.state.voltage:.4f} V, '
                    f"already at or past {cut_off.voltage:g} V."
                )

            start, last = self.time, cell.state
            for state in march(cell, step.stops, cut_off):
                self._after(Stage(step, state.time, cut_off.reached(state)))
                self._voltage_integral += (state.time - last.time) * (state.voltage + last.voltage) / 2
                self.time, last = start + state.time, state
                progress = (elapsed + min(state.time, expected[number])) / total
                passed = charge + step.charge(capacity, state.time) / SECONDS_PER_HOUR
                yield Moment(self.time, cell.current(state.time), passed, progress, state)
            charge += step.charge(capacity, last.time) / SECONDS_PER_HOUR
            elapsed += expected[number]

            ending = f"cut-off of {cut_off.voltage:g} V"
            if last.time == 0:
                ending += f": its last step began beyond that, at {last.voltage:.4g} V"
            if cut_off.reached(last) and is_limit:
                side = "lower" if cut_off.direction < 0 else "upper"
                self.termination = f"the run reached the cell's {side} {ending}"
                return
        if cut_off.reached(last):
            self.termination = f"the protocol finished at its {ending}"

    def _expected_durations(self) -> list[float]:
        """How long each step would last if only a full or an empty cell cut it short."""
        capacity, state_of_charge = self._cell.balancing.nominal_capacity, self._cell.case.cell.initial_state_of_charge
        durations = []
        for step in self._steps:
            rate = step.current(capacity) / capacity / SECONDS_PER_HOUR
            room = max(state_of_charge if rate > 0 else 1 - state_of_charge, 0.01)
            durations.append(min(step.duration, room / abs(rate) if rate else math.inf))
            state_of_charge -= rate * durations[-1]
        return durations
