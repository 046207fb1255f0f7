"""Where a run stands."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import firedrake as fd

from particlecell.materials.constants import SECONDS_PER_HOUR
from particlecell.solvers.cell.state import State
from particlecell.solvers.stepping.schedule import Position
from particlecell.solvers.stepping.step_control import StepSize
from particlecell.solvers.stepping.totals import Totals
from particlecell.solvers.stepping.trends import Sample


class CycleMemory(NamedTuple):
    """What a run that skips cycles, or ends by its capacity, keeps of the cycles before the present one."""

    at_start: Mapping[str, float]  # each slow quantity, as the present cycle began
    first_capacity: float = 0.0  # A.h
    samples: tuple[Sample, ...] = ()
    reach: float = 3.0  # how many cycles may be skipped next
    is_typical: bool = False  # whether the present cycle follows one like it that was solved


@dataclass(frozen=True)
class Moment:
    """A row of the results, with all that the run needs to go on from there."""

    history: list[State]
    position: Position
    start: float = 0.0  # the time when the segment began
    earlier_charge: float = 0.0  # A.h discharged by then
    step_size: StepSize = field(default_factory=StepSize)
    totals: Totals = field(default_factory=Totals)
    progress: float = 0.0  # the share of the protocol's expected time
    memory: CycleMemory | None = None
    cycle_start: fd.Function | None = None  # the electrochemistry as the cycle began, in a run that skips cycles
    is_extrapolated: bool = False  # whether it ends a stretch of skipped cycles

    @property
    def state(self) -> State:
        return self.history[0]

    @property
    def time(self) -> float:
        return self.start + self.state.time

    @property
    def charge(self) -> float:
        return self.earlier_charge + self.state.charge / SECONDS_PER_HOUR
