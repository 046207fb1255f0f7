"""Checkpoints of a sensitivity: those of its run, every stage that the run took, and how far the derivatives are.

The stages go into files of their own, each once, when the next checkpoint is written.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np

from particlecell import interrupts
from particlecell.case.case import Case
from particlecell.errors import InputError, SolveError
from particlecell.geometry.simplices import Array
from particlecell.interrupts import Paused
from particlecell.output.measure.recorder import Recorder
from particlecell.output.store import checkpoint
from particlecell.output.store import folder as files
from particlecell.output.store.checkpoint import Checkpoint
from particlecell.parallel import on_root
from particlecell.solvers.adjoint.checkpointing import Kept
from particlecell.solvers.adjoint.trajectory import Pass, Reading, Trajectory
from particlecell.solvers.algebra.functions import load, values_of
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.stepping.cut_offs import CutOff
from particlecell.solvers.stepping.moment import Moment
from particlecell.solvers.stepping.protocol_run import Stage
from particlecell.solvers.stepping.schedule import Position, Schedule
from particlecell.studies.restart import Restart

COMMAND = "sensitivity"

_SAME = 1e-5  # of their size, within which an objective's value and seeds are those of the stored pass


def has_states(stored: Checkpoint) -> bool:
    """Whether the run's schedule kept every state."""
    return stored.header["has_states"]


class GradientRestart(Restart):
    outlasts_run = True

    def __init__(
        self,
        case: Case,
        cell: DiscreteCell,
        recorder: Recorder,
        folder: Path,
        trajectory: Trajectory,
        readings: Sequence[Reading],
        say: Callable[[str], None],
    ) -> None:
        """`readings` are those that the trajectory takes during the run."""
        super().__init__(case, cell, recorder, folder)
        self._trajectory, self._say, self._comm = trajectory, say, cell.domain.comm
        self._readings = {reading.__name__: reading for reading in readings}
        self._marked = self._written = 0  # numbers of stages: up to the latest moment, and with a file
        self._has_states = True
        self._stored_pass: Checkpoint | None = None
        self._pass: Callable[[], Checkpoint | None] = lambda: self._stored_pass

    def mark(self) -> None:
        super().mark()
        self._marked = len(self._trajectory.stages)

    def end(self, moment: Moment, wall_seconds: float) -> None:
        self._last = self._made(moment, wall_seconds)

    def load(self, stored: Checkpoint) -> Moment:
        self._marked = self._written = stored.header["stages"]
        self._has_states, steps = has_states(stored), Schedule(self._cell, ())
        for number in range(self._written):
            self._read_stage(number, steps)
        if "pass" in stored.header:
            self._stored_pass = Checkpoint({"pass": stored.header["pass"]}, stored.only("pass", "carried").arrays)
        return super().load(stored)

    @contextmanager
    def differentiating(self) -> Iterator[None]:
        """Around all that follows the run."""
        try:
            yield
        except Paused as pause:
            self._write(self._last)
            pause.resume_hint = "a checkpoint holds the run and the derivatives so far, and --resume goes on"
            raise
        except InputError:
            with suppress(OSError):
                self._write(self._last)
                self._say("Note: a checkpoint holds the run, so with --resume it is not solved again.")
            raise
        except SolveError:
            on_root(self._comm, lambda: files.remove_checkpoint(self._folder))
            raise

    def pass_for(self, problem: Mapping[str, Any], numbers: Sequence[Array]) -> Pass:
        """The stored pass if it has this `problem` and these `numbers`, or a new one. Later checkpoints hold it."""
        so_far, stored, is_dual = Pass(), self._stored_pass, not problem["curve"]
        if stored is not None:
            header = stored.header["pass"]
            if header["problem"] == problem and _are_same(header["numbers"], numbers):
                so_far = self._read_pass(stored, is_dual)
                self._trajectory.slopes |= dict(header["slopes"])
                self._say(f"Resuming the derivatives, {so_far.done / len(self._trajectory.stages):.0%} of the way.")
            else:
                self._say("Note: the stored derivatives are of another objective or other keys, so they start again.")
        identity = {"problem": problem, "numbers": [one.tolist() for one in numbers]}
        self._pass = lambda: self._pass_stored(so_far, identity, is_dual)
        return so_far

    def after_stage(self) -> None:
        """Call as a pass ends each stage."""
        interrupts.poll(self._comm)
        try:
            if self.due():
                self._wait()
                self._write(self._last)
        except OSError as error:
            self._say(f"Warning: no checkpoint of the derivatives was written: {error.strerror}.")

    def _write(self, made: Checkpoint) -> None:
        values = {name: self._trajectory.values(reading) for name, reading in self._readings.items()}
        while self._written < self._marked:
            self._write_stage(self._written, {name: float(column[self._written]) for name, column in values.items()})
            self._written += 1
        own = {"command": COMMAND, "stages": self._marked, "has_states": self._has_states}
        so_far = self._pass() or Checkpoint({})
        super()._write(Checkpoint(made.header | own | so_far.header, made.arrays | so_far.arrays))

    def _write_stage(self, number: int, readings: dict[str, float]) -> None:
        stage, kept, arrays = self._trajectory.stages[number], self._trajectory.schedule.kept(number), {}
        header: dict[str, Any] = {"time": float(stage.time), "position": stage.step and stage.position._asdict()}
        header |= {"cut_off": stage.cut_off and asdict(stage.cut_off), "readings": readings}
        self._has_states &= kept is not None
        if kept is not None:
            header |= {"state": kept.state.numbers, "depth": kept.depth, "solvers": self._names(kept.solvers)}
            arrays = self._in_order("state", self._by_field(kept.state.functions))
            for turn, (solver, solution) in enumerate(zip(kept.solvers, kept.solutions, strict=True)):
                outputs = self._outputs(solver)
                for function, values in zip(outputs.values(), solution, strict=True):
                    load(function, values)
                arrays |= self._in_order(f"solution{turn}", self._by_field(outputs))
        checkpoint.write(self._folder, Checkpoint(header, arrays), self._comm, _file_name(number))

    def _read_stage(self, number: int, steps: Schedule) -> None:
        stored = checkpoint.read(self._folder, self._comm, _file_name(number))
        header, stage, kept = stored.header, Stage(None), None
        if header["position"]:
            position, cut_off = Position(**header["position"]), header["cut_off"] and CutOff(**header["cut_off"])
            stage = Stage(steps[position], header["time"], cut_off, position)
        if self._has_states:
            state, solutions = replace(self._cell.blank_state(), **header["state"]), []
            self._sorted.fill(self._by_field(state.functions), stored.group("state"))
            solvers = [place for place, _ in header["solvers"]]
            if any(name == "contact" for _, name in header["solvers"]):
                self._cell.contact(settling=stage.step is None)
            if self._names(solvers) != header["solvers"]:  # another release took other solves, so they are done again
                solvers = []
            for turn, solver in enumerate(solvers):
                outputs = self._outputs(solver)
                self._sorted.fill(self._by_field(outputs), stored.group(f"solution{turn}"))
                solutions.append(list(map(values_of, outputs.values())))
            kept = Kept(state, solutions, solvers, header["depth"])
        self._trajectory.put(stage, kept, {one: header["readings"][name] for name, one in self._readings.items()})

    def _names(self, solvers: Sequence[int]) -> list[list[Any]]:
        names = dict(enumerate(solver.system.linear.name for solver in self._cell.solvers))
        return [[place, names.get(place)] for place in solvers]

    def _outputs(self, solver: int) -> dict[str, fd.Function]:
        """Blank functions like those that a solver sets."""
        fields = self._cell.fields
        names = {function: name for name, function in fields.functions.items()}
        return {names[function]: fields.blank(names[function]) for function in self._cell.solvers[solver].outputs}

    def _in_order(self, group: str, functions: Mapping[str, fd.Function], is_dual: bool = False) -> dict[str, Any]:
        return {f"{group}/{name}": values for name, values in self._sorted.arrays(functions, is_dual).items()}

    def _pass_stored(self, so_far: Pass, identity: dict[str, Any], is_dual: bool) -> Checkpoint | None:
        """A gradient is one array over a function's nodes, and tangents are one for each variable."""
        if so_far.totals is None:
            return None
        fields, arrays, carried = self._cell.fields, {"pass/totals": so_far.totals}, []
        for (number, name), values in sorted(so_far.carried.items()):
            if name not in fields.kept:
                carried.append([number, name, np.asarray(values).tolist()])
                continue
            carried.append([number, name, len(rows := np.atleast_2d(values))])
            for row, part in enumerate(rows):
                load(function := fields.blank(name), part)
                arrays |= self._in_order(f"carried/{number}.{row}", self._by_field({name: function}), is_dual)
        header = {"done": so_far.done, "carried": carried, "slopes": list(self._trajectory.slopes.items())}
        return Checkpoint({"pass": identity | header}, arrays)

    def _read_pass(self, stored: Checkpoint, is_dual: bool) -> Pass:
        fields, header, carried = self._cell.fields, stored.header["pass"], dict[tuple[int, str], Any]()
        groups = Checkpoint({}, stored.group("carried"))
        for number, name, value in header["carried"]:
            if name not in fields.kept:
                carried[number, name] = value if is_dual else np.array(value)
                continue
            rows = [fields.blank(name) for _ in range(value)]
            for row, function in enumerate(rows):
                self._sorted.fill(self._by_field({name: function}), groups.group(f"{number}.{row}"))
            carried[number, name] = values_of(rows[0]) if is_dual else np.array(list(map(values_of, rows)))
        return Pass(header["done"], stored.arrays["pass/totals"], carried)


def _file_name(number: int) -> str:
    return f"{files.STATE_FOLDER}/{number:05d}.h5"


def _are_same(stored: Sequence[Sequence[float]], numbers: Sequence[Array]) -> bool:
    return [len(one) for one in stored] == [len(one) for one in numbers] and all(
        np.abs(one - other).max() <= _SAME * np.abs(other).max() for one, other in zip(stored, numbers, strict=True)
    )
