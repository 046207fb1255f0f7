"""A case's protocol, step by step."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from particlecell.case.protocol.steps import PATIENCE, Step
from particlecell.errors import SolveError
from particlecell.materials.constants import SECONDS_PER_HOUR
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell import starting
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.diagnostics.diagnosis import physical_cause
from particlecell.solvers.stepping.cut_offs import ON_CUT_OFF, CutOff, cut_offs_of, first_reached
from particlecell.solvers.stepping.cycle_control import CycleControl
from particlecell.solvers.stepping.moment import Moment
from particlecell.solvers.stepping.schedule import Position, Schedule
from particlecell.solvers.stepping.step_control import HeldSteps, advance


@dataclass(frozen=True)
class Stage:
    """What the cell did: with no step it settled, at time 0 it took up the step's current, and else it stepped."""

    step: Step | None
    time: float = 0.0  # since the step began
    cut_off: CutOff | None = None  # that set the time
    position: Position = field(default_factory=Position)  # of the step

    @property
    def on_cut_off(self) -> bool:
        return self.cut_off is not None


class ProtocolRun:
    """Iterating runs the case's protocol, or else `steps`. The first moment is t = 0, under load.

    If `last` is set beforehand, to a moment that the cell has taken up, it gives the moments after that one.
    Runs that share `held`, which must give a dictionary for any position, take the same time steps where they can.
    A run that is to be differentiated solves every cycle, and any other `may_skip` those that its case allows.
    """

    def __init__(
        self,
        cell: DiscreteCell,
        notify: Callable[[str], None] = lambda text: None,
        after: Callable[[Stage], None] = lambda stage: None,
        steps: Sequence[Step] = (),
        held: Mapping[Position, HeldSteps] | None = None,
        may_skip: bool = False,
    ) -> None:
        self._cell, self._notify, self._after, self._held = cell, notify, after, held
        self._schedule, self._has_own_steps = Schedule(cell, steps), bool(steps)
        self._control = CycleControl(cell, may_skip and cell.case.protocol.skip_cycles)
        self.termination = "the protocol finished"
        self.last: Moment | None = None

    @property
    def time(self) -> float:
        return self.last.time if self.last else 0.0

    @property
    def mean_voltage(self) -> float | None:
        if self.last is None:
            return None
        return self.last.totals.voltage_integral / self.time if self.time else self.last.state.voltage

    def __iter__(self) -> Iterator[Moment]:
        try:
            yield from self._moments()
        except Diverged as failure:
            raise self._stopped(physical_cause(self._cell, failure)) from failure

    def _stopped(self, cause: str) -> SolveError:
        self.termination = f"stopped early at {self.time:.6g} s: {cause}"
        return SolveError(self.termination)

    def _moments(self) -> Iterator[Moment]:
        cell, resumed, schedule, control = self._cell, self.last, self._schedule, self._control
        if resumed is None:
            starting.settle(cell)
            self._after(Stage(None))
        if not self._has_own_steps:
            control.begin(resumed)
        cycle = resumed.position.cycle if resumed else 1
        while True:
            reached, latest = yield from self._cycle(cycle, resumed)
            if reached and reached.is_limit:
                side = "lower" if reached.direction < 0 else "upper"
                self.termination = f"the run reached the cell's {side} {self._ending(reached)}"
                return
            if (self.last.position.cycle if self.last else 0) <= cycle - schedule.patience or cycle == schedule.cycles:
                break
            while self.last is not None:
                if (worn := control.end_cycle(cycle, self.last)) is not None:
                    self.termination = f"the capacity had fallen to {worn:.2%} of the first by cycle {cycle}"
                    return
                if (landed := control.leap(self.last, self._on_trial)) is None:
                    break
                self.last, cycle = landed, landed.position.cycle
                yield landed
            cycle += 1

        if self.last is None:
            yield self._begun(latest)
        if reached:
            self.termination = f"the protocol finished at its {self._ending(reached)}"
        if cycle < schedule.cycles:
            self.termination = f"the protocol ended in cycle {cycle}, since the end of each of its steps already held"

    def _cycle(self, cycle: int, resumed: Moment | None) -> Generator[Moment, None, tuple[CutOff | None, Position]]:
        """Returns the last segment that was begun, after the cut-off that ended it."""
        first, ended = resumed.position if resumed else Position(), 0  # the step whose end has been reached
        for position in self._schedule.cycle(cycle):
            if position >= first and position.step != ended:
                reached = yield from self._segment(position, resumed if position == first else None)
                ended, latest = position.step if reached else 0, position
                if reached and reached.is_limit:
                    break
        return reached, latest

    def _on_trial(self, start: Moment, cycle: int) -> Moment | None:
        """The end of a cycle that gives no rows, unless it meets a limit of the cell or takes no step."""
        trial = ProtocolRun(self._cell)
        trial.last = start
        deque(trial._cycle(cycle, None), maxlen=0)
        reached = first_reached(self._cell, cut_offs_of(self._cell))
        return None if trial.last is start or (reached and reached.is_limit) else trial.last

    def _segment(self, position: Position, moment: Moment | None) -> Generator[Moment, None, CutOff | None]:
        """Run a segment from its start, or from a moment in it. Returns the cut-off that ended it."""
        cell = self._cell
        cell.step = step = self._schedule[position]
        if moment is None:
            starting.switch(cell)
        cut_offs = cut_offs_of(cell)
        if moment is None:
            reached = first_reached(cell, cut_offs)
            if reached and position.segment == 1:
                self._notify(
                    f'Note: "{step.text}" is skipped in cycle {position.cycle}: it would start at '
                    f"{reached.show(cell, cell.state)}, already at or past {reached.show(cell)}."
                )
            if reached and not reached.is_limit:
                return reached
            moment = self._begun(position)
            if moment is self.last:
                yield moment

        for step_size in advance(
            cell, cut_offs, moment.step_size, None if self._held is None else self._held[position]
        ):
            reached = first_reached(cell, cut_offs)
            landed = reached and reached.margin(cell, cell.state) >= -ON_CUT_OFF
            self._after(Stage(step, cell.state.time, reached if landed else None, position))
            totals = moment.totals.after(moment.state, cell.state)
            progress = self._schedule.progress(position, cell.state.time)
            self.last = moment = replace(
                moment, history=cell.history, step_size=step_size, totals=totals, progress=progress
            )
            yield moment

        reached = first_reached(cell, cut_offs)
        if not reached and step.longest < step.duration:
            raise self._stopped(
                f'"{step.text}" had not reached its end after {PATIENCE / SECONDS_PER_HOUR:g} hours, at '
                f'{cell.state.voltage:.4f} V and {cell.state.current:.3g} A; give it a duration too, with "for"'
            )
        return reached

    def _begun(self, position: Position) -> Moment:
        """The start of the segment that the cell has switched to. Only the run's first is a row."""
        cell, last = self._cell, self.last
        self._after(Stage(cell.step, position=position))
        begun = Moment(cell.history, position, memory=self._control.memory, cycle_start=self._control.cycle_start)
        if last is None:
            self.last = begun
            return begun
        return replace(begun, start=last.time, earlier_charge=last.charge, totals=last.totals)

    def _ending(self, reached: CutOff) -> str:
        cell = self._cell
        beyond = (
            f": its last step began beyond that, at {reached.show(cell, cell.state)}" if cell.state.time == 0 else ""
        )
        return f"cut-off of {reached.show(cell)}{beyond}"
