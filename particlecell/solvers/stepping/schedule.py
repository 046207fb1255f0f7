"""A protocol laid out: its segments in order, and how long each is expected to take."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from particlecell.case.protocol.profiles import segments
from particlecell.case.protocol.steps import Step, parse_step
from particlecell.materials.constants import SECONDS_PER_HOUR
from particlecell.solvers.cell.discrete import DiscreteCell

_USUAL_WAIT = 1800.0  # s, for a hold or a rest to reach its end


class Position(NamedTuple):
    """Each counts from 1. A step has several segments only if it runs a profile with jumps."""

    cycle: int = 1
    step: int = 1
    segment: int = 1


class Schedule:
    """Of the case's protocol, or else of `steps`."""

    def __init__(self, cell: DiscreteCell, steps: Sequence[Step]) -> None:
        protocol = cell.case.protocol
        self.cycles = 1 if steps else protocol.repeat
        self._segments = {
            (number, part): segment
            for number, step in enumerate(steps or map(parse_step, protocol.steps), 1)
            for part, segment in enumerate(segments(step, protocol.profiles), 1)
        }
        # Later cycles are taken to go as the second does.
        durations = list(_expected(cell, [*self._segments.values()] * 2))
        keys = [(cycle, *key) for cycle in (1, 2) for key in self._segments]
        self._spans = dict(zip(keys, zip(accumulate(durations, initial=0.0), durations, strict=False), strict=True))
        self._first, self._later = sum(durations[: len(self._segments)]), sum(durations[len(self._segments) :])

    def __getitem__(self, position: Position) -> Step:
        return self._segments[position[1:]]

    def cycle(self, number: int) -> Iterator[Position]:
        return (Position(number, *key) for key in self._segments)

    def progress(self, position: Position, time: float) -> float:
        """The share of the expected time that has passed, this far into a segment."""
        start, duration = self._spans[min(position.cycle, 2), position.step, position.segment]
        passed = start + min(time, duration) + max(0, position.cycle - 2) * self._later
        return passed / (self._first + (self.cycles - 1) * self._later)


def _expected(cell: DiscreteCell, steps: Sequence[Step]) -> Iterator[float]:
    """How long each step would last if only a full or an empty cell cut it short."""
    capacity, state_of_charge = cell.balancing.nominal_capacity, cell.case.cell.initial_state_of_charge
    voltage = abs(cell.balancing.rest_potential["positive"] - cell.balancing.rest_potential["negative"]) or 1.0
    for step in steps:
        current = {"V": 0.0, "W": step.value / voltage}.get(step.unit, step.current(capacity))
        rate = (voltage / step.value if step.unit == "Ohm" else current) / capacity / SECONDS_PER_HOUR
        room = max(state_of_charge if rate > 0 else 1 - state_of_charge, 0.01)
        duration = min(step.duration, room / abs(rate) if rate else _USUAL_WAIT if step.until else math.inf)
        state_of_charge -= rate * duration
        yield duration
