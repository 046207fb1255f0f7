"""The voltages and currents that end a step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.state import State

ON_CUT_OFF = 1e-8  # V

_VOLTS_PER_C = 0.1  # to weigh a current's miss like a voltage's


@dataclass(frozen=True)
class CutOff:
    """A level in V, A or C that is risen to (`direction` +1) or fallen to (-1). With no level, the cell's limit."""

    direction: int
    level: float | None = None
    unit: str = "V"

    @property
    def is_limit(self) -> bool:
        return self.level is None

    def value(self, state: State) -> float:
        return state.voltage if self.unit == "V" else state.current

    def target(self, cell: DiscreteCell) -> float:
        """In V or A. It is taped if the cell's numbers are."""
        if self.level is None:
            return cell.case.cell.upper_voltage if self.direction > 0 else cell.case.cell.lower_voltage
        return self.level * cell.balancing.nominal_capacity if self.unit == "C" else self.level

    def margin(self, cell: DiscreteCell, state: State) -> float:
        """How far a state is short of the cut-off."""
        weight = 1.0 if self.unit == "V" else _VOLTS_PER_C / cell.balancing.nominal_capacity
        return self.direction * weight * (self.target(cell) - float(self.value(state)))

    def reached(self, cell: DiscreteCell) -> bool:
        """A cell may start beyond a limit. That stops it only if its current drives it further."""
        now, *earlier = (self.margin(cell, state) <= ON_CUT_OFF for state in cell.history[:2])
        return now and (not self.is_limit or earlier == [False] or self.direction * cell.state.current < 0)

    def show(self, cell: DiscreteCell, state: State | None = None) -> str:
        """Its level, or else a state's value."""
        value = self.target(cell) if state is None else self.value(state)
        return f"{value:.6g} {'V' if self.unit == 'V' else 'A'}"


def cut_offs_of(cell: DiscreteCell) -> list[CutOff]:
    """Those of the step that the cell is in. The step's own end comes first."""
    step, limits = cell.step, {direction: CutOff(direction) for direction in (-1, 1)}
    found = [] if step.unit == "V" else list(limits.values())  # a case's holds lie within its limits
    if (end := step.until) is None:
        return found
    if end.direction == 0:
        sign = int(math.copysign(1, cell.state.current))
        return [CutOff(-sign, sign * end.level, end.unit), *found]
    if end.unit == "V" and end.direction * (end.level - limits[end.direction].target(cell)) > 0:
        return found
    return [CutOff(end.direction, end.level, end.unit), *found]


def first_reached(cell: DiscreteCell, cut_offs: Sequence[CutOff]) -> CutOff | None:
    return next((cut_off for cut_off in cut_offs if cut_off.reached(cell)), None)
