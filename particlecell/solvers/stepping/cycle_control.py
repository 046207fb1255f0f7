"""What happens between two cycles: the test of the capacity, and the leap across cycles that are not solved.

After a leap, one cycle is solved on trial. It lets the fast fields settle, and its gains show the leap's error.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import firedrake as fd
import numpy as np

from particlecell.errors import SolveError
from particlecell.geometry.simplices import Array
from particlecell.materials.constants import FARADAY, SECONDS_PER_HOUR
from particlecell.physics.declarations import ELECTROCHEMISTRY
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.slow_fields import WARMING, SlowFields
from particlecell.solvers.stepping.moment import CycleMemory, Moment
from particlecell.solvers.stepping.totals import Totals
from particlecell.solvers.stepping.trends import Sample, predicted_gains

_TIME, _CHARGE, _DISCHARGED = "time", "charge", "discharged"
_LEAST_LEAP, _SAMPLES = 2, 6
_GROWTH, _RECOVERY = 3.0, 1.3  # of the reach: at most after a leap, and in each cycle while it is too short for one
# The trial cycle mends an error in these, so they need only be near: of the capacity, of a cycle's time, and in K.
_NEAR_LITHIUM, _NEAR_TIME, _NEAR_WARMING = 0.01, 0.02, 0.2
_NOTHING = 1e-7  # of the capacity

Trial = Callable[
    [Moment, int], Moment | None
]  # solves a cycle from a moment, and gives its end unless a limit stops it


class CycleControl:
    """`memory` and `cycle_start` are those of the cycle that is being run."""

    def __init__(self, cell: DiscreteCell, skips: bool) -> None:
        self._cell, self._protocol = cell, cell.case.protocol
        self._slow = SlowFields(cell) if skips else None
        self.memory: CycleMemory | None = None
        self.cycle_start: fd.Function | None = None
        self._sampled_from: fd.Function | None = None  # the start of the last cycle, if a leap may follow that

    def begin(self, resumed: Moment | None) -> None:
        """The cell must have settled, or hold that moment."""
        if resumed is not None:
            self.memory, self.cycle_start = resumed.memory, resumed.cycle_start
        elif self._slow or self._protocol.end_capacity:
            self._begin_cycle(CycleMemory(self._amounts(0.0, 0.0, Totals())))

    def end_cycle(self, cycle: int, last: Moment) -> float | None:
        """Returns the share of the first capacity that is left, if that is so little that the run ends."""
        if (memory := self.memory) is None:
            return None
        protocol, now = self._protocol, self._amounts(last.time, last.charge, last.totals)
        gains, is_check_up = _gains(memory.at_start, now), protocol.is_check_up(cycle)
        if is_check_up or protocol.check_up is None:
            is_first = not memory.first_capacity and gains[_DISCHARGED] > _NOTHING * self._capacity
            memory = memory._replace(first_capacity=gains[_DISCHARGED]) if is_first else memory
            if memory.first_capacity and gains[_DISCHARGED] < self._least_capacity(memory):
                return gains[_DISCHARGED] / memory.first_capacity
        is_sample = self._slow is not None and memory.is_typical and not is_check_up and gains[_TIME] > 0
        samples = (*memory.samples, Sample(cycle, gains))[-_SAMPLES:] if is_sample else memory.samples
        self._sampled_from = self.cycle_start if is_sample and len(samples) > 1 else None
        self._begin_cycle(memory._replace(at_start=now, samples=samples, is_typical=not is_check_up))
        return None

    def _begin_cycle(self, memory: CycleMemory) -> None:
        self.memory, self.cycle_start = memory, self._cell.state.functions[ELECTROCHEMISTRY] if self._slow else None

    def _amounts(self, time: float, charge: float, totals: Totals) -> dict[str, float]:
        counted = {_TIME: time, _CHARGE: charge, _DISCHARGED: (totals.throughput + charge) / 2} | totals._asdict()
        return {name: float(value) for name, value in counted.items()} | (self._slow.amounts() if self._slow else {})

    @property
    def _capacity(self) -> float:
        return self._cell.balancing.nominal_capacity

    def _least_capacity(self, memory: CycleMemory) -> float:
        return memory.first_capacity * self._protocol.end_capacity if self._protocol.end_capacity else -math.inf

    def _count(self, cycle: int, memory: CycleMemory) -> int:
        """The cycles to leap over. The trial, and one cycle more, must come before any check-up or end."""
        protocol = self._protocol
        count = min(int(memory.reach), cycle, protocol.cycles_alike_after(cycle) - 2)
        if count > 0 and protocol.check_up is None:
            spent = predicted_gains(memory.samples, count + 2)[_DISCHARGED] < self._least_capacity(memory)
            count = int(spent.argmax()) - 2 if spent.any() else count
        return count

    def leap(self, last: Moment, trial: Trial) -> Moment | None:
        """Call after `end_cycle`. Returns the end of the trial, or else leaves the cell as it was."""
        cell, history, memory, earlier = self._cell, self._cell.history, self.memory, self._sampled_from
        if memory is None or earlier is None:
            return None
        cycle = memory.samples[-1].cycle
        while (count := self._count(cycle, memory)) >= _LEAST_LEAP:
            predicted = predicted_gains(memory.samples, count + 1)
            try:
                leapt = self._leapt(last, earlier, memory, {name: one[:-1].sum() for name, one in predicted.items()})
                start, cycle_start = self._amounts(leapt.time, leapt.charge, leapt.totals), leapt.cycle_start
                end = trial(leapt, cycle + count + 1)
            except (Diverged, SolveError):
                end = None
            error = math.inf
            if end is not None:
                cell.restore(end.history)
                error = self._error(memory, predicted, _gains(start, self._amounts(end.time, end.charge, end.totals)))
            memory = memory._replace(reach=count * min(_GROWTH, max(0.3, 0.9 / math.sqrt(error + 1e-9))))
            if end is not None and error <= 1:
                memory = memory._replace(at_start=start, is_typical=False)
                landed = replace(end, memory=memory, cycle_start=cycle_start, is_extrapolated=True)
                self.begin(landed)
                return landed
            cell.jump_to(history)
            cell.restore(history)
        self.memory = memory._replace(reach=memory.reach * _RECOVERY) if memory.reach < _LEAST_LEAP else memory
        return None

    def _leapt(self, last: Moment, earlier: fd.Function, memory: CycleMemory, changes: Mapping[str, float]) -> Moment:
        assert self._slow is not None
        self._slow.advance(earlier, memory.samples[-1].gains, changes)
        self._cell.history = [state := replace(self._cell.state, time=0.0, charge=0.0)]
        totals = Totals(*(value + changes[name] for name, value in last.totals._asdict().items()))
        time, charge = last.time + changes[_TIME], last.charge + changes[_CHARGE]
        return Moment(
            [state], last.position, time, charge, totals=totals, cycle_start=state.functions[ELECTROCHEMISTRY]
        )

    def _error(self, memory: CycleMemory, predicted: Mapping[str, Array], gains: Mapping[str, float]) -> float:
        """Of a leap, as a share of what is allowed. The miss in a deposit's gain has grown from 0 on the way."""
        slow, protocol = self._slow, self._protocol
        assert slow is not None
        if protocol.check_up is None and gains[_DISCHARGED] < self._least_capacity(memory):
            return math.inf
        miss = {name: abs(gain - float(predicted[name][-1])) for name, gain in gains.items()}
        lithium, count = self._capacity * SECONDS_PER_HOUR / FARADAY, len(predicted[_TIME])
        lost = sum(float(np.abs(predicted[name]).sum()) for name in slow.deposits)
        return max(
            count
            / 2
            * sum(miss[name] for name in slow.deposits)
            / (protocol.skip_tolerance * lost + _NOTHING * lithium),
            *(miss[name] / (_NEAR_LITHIUM * lithium) for name in slow.materials),
            miss[_TIME] / (_NEAR_TIME * float(predicted[_TIME][-1])),
            miss[WARMING] / _NEAR_WARMING,
        )


def _gains(earlier: Mapping[str, float], later: Mapping[str, float]) -> dict[str, float]:
    return {name: value - earlier[name] for name, value in later.items()}
