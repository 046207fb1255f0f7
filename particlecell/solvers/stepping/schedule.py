"""A protocol laid out: its segments in order, and how long each is expected to take."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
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

        def laid_out(cycle: Iterable[Step], first: int = 1) -> dict[tuple[int, int], Step]:
            return {
                (number, part): segment
                for number, step in enumerate(cycle, first)
                for part, segment in enumerate(segments(step, protocol.profiles), 1)
            }

        of_texts = cache(lambda texts: laid_out(map(parse_step, texts)))
        self._segments = [laid_out(steps)] if steps else list(map(of_texts, protocol.cycles))
        self.period, self._passes = len(self._segments), 1 if steps else protocol.repeat  # a pass has `period` cycles
        self.cycles = self.period * self._passes
        # A check-up's steps are numbered after the others.
        self._protocol, check_up = protocol, () if steps else protocol.check_up or ()
        self._check_up = laid_out(map(parse_step, check_up), 1 + len(protocol.steps))
        self.patience = self.period + bool(check_up)  # once so many cycles change nothing, no later one will
        # Later passes are taken to go as the second does.
        one_pass = {(n, *key): step for n, cycle in enumerate(self._segments) for key, step in cycle.items()}
        durations = list(_expected(cell, [*one_pass.values()] * 2))
        keys = [(earlier, *key) for earlier in (0, 1) for key in one_pass]
        self._spans = dict(zip(keys, zip(accumulate(durations, initial=0.0), durations, strict=False), strict=True))
        self._first, self._later = sum(durations[: len(one_pass)]), sum(durations[len(one_pass) :])

    def __getitem__(self, position: Position) -> Step:
        return self._of_cycle(position.cycle)[position[1:]]

    def _of_cycle(self, number: int) -> dict[tuple[int, int], Step]:
        is_check_up = self._check_up and self._protocol.is_check_up(number)
        return self._check_up if is_check_up else self._segments[(number - 1) % self.period]

    def cycle(self, number: int) -> Iterator[Position]:
        return (Position(number, *key) for key in self._of_cycle(number))

    def progress(self, position: Position, time: float) -> float:
        """The share of the expected time that has passed, this far into a segment."""
        earlier, cycle = divmod(position.cycle - 1, self.period)
        check_up = (self._first if earlier else 0.0), 0.0  # it counts as the start of its cycle
        start, duration = self._spans.get((min(earlier, 1), cycle, position.step, position.segment), check_up)
        passed = start + min(time, duration) + max(0, earlier - 1) * self._later
        return passed / (self._first + (self._passes - 1) * self._later)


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
