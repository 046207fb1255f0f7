"""Checkpoints of a run: when they are written, what goes into them, and how a run goes on from one."""

import time
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np
from mpi4py import MPI

from particlecell.case.case import Case, to_toml
from particlecell.case.changes import first_change, function_samples
from particlecell.case.reading import read_toml
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES
from particlecell.errors import InputError
from particlecell.geometry.cell_mesh import CellMesh, Factors, Layout
from particlecell.geometry.voxels.numbering import numbered
from particlecell.geometry.voxels.voxel_source import VoxelSource
from particlecell.output.measure.recorder import Recorder
from particlecell.output.measure.sorting import SortedFields
from particlecell.output.store import checkpoint
from particlecell.output.store import folder as files
from particlecell.output.store.checkpoint import Checkpoint
from particlecell.output.store.result import Result
from particlecell.parallel import on_root
from particlecell.physics.declarations import ELECTROCHEMISTRY
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.lagged_jacobians import LaggedJacobians, Point
from particlecell.solvers.stepping.moment import CycleMemory, Moment
from particlecell.solvers.stepping.schedule import Position
from particlecell.solvers.stepping.step_control import StepSize
from particlecell.solvers.stepping.totals import Totals
from particlecell.solvers.stepping.trends import Sample
from particlecell.studies import stored_state
from particlecell.studies.arguments import Job

_CYCLE_START = "cycle_start"


def stored_run(case: Case, folder: Path, command: str = "run") -> Checkpoint | Result:
    """What --resume finds: a checkpoint, or the results of a run that has ended."""
    comm = MPI.COMM_WORLD
    ended = comm.bcast(on_root(comm, lambda: _ended(case, folder, command)))
    return checkpoint.read(folder, comm) if ended is None else ended


def _ended(case: Case, folder: Path, command: str) -> Result | None:
    """None if the folder has a checkpoint of this case."""
    found = None
    if files.checkpoint_in(folder):
        header = checkpoint.read_header(folder)
        if Checkpoint(header).begun and (own := header.get("command", "run")) != command:
            raise InputError(
                f"{folder}: holds the checkpoint of `particlecell {own}`; go on with that command, or start again "
                "with --overwrite in place of --resume"
            )
        change = first_change(case, tomllib.loads(header["case"]), header["functions"])
    elif files.has_ended(folder):
        found, change = files.read(folder), first_change(case, read_toml(folder / files.CASE))
    else:
        cure = "start it again with --overwrite" if files.stored_files(folder) else "leave out --resume to start one"
        raise InputError(f"{folder}: holds no checkpoint to go on from; name the run's folder with -o, or {cure}")
    if change:
        raise InputError(
            f"{folder}: its run has another case: {change}. Give the case as it was to go on, or start again with "
            "--overwrite in place of --resume"
        )
    return found


def mesh_of(stored: Checkpoint, case: Sections) -> CellMesh:
    """The run's own, since another release or machine might mesh the case otherwise."""
    mesh = stored.group("cell")
    layout = Layout(tuple(mesh["negative_planes"].tolist()), tuple(mesh["positive_planes"].tolist()))
    factors = dict.fromkeys(SIDES, Factors()) | {
        key: Factors(**one) for key, one in stored.header.get("factors", {}).items()
    }
    guides = tuple(map(tuple, stored.header.get("guides", ())))
    arrays, cuts = (mesh["points"], mesh["cells"], mesh["regions"]), tuple(mesh.get("cuts", ()))
    # Earlier runs had no grades, and did not number the particles of voxels.
    optional: dict[str, Any] = {name: mesh.get(name) for name in ("materials", "grades", "soaked", "numbers")}
    optional["numbering"] = stored.header.get("numbering", {})
    optional["profiles"] = stored.header.get("profiles", {})
    optional["added_layers"] = tuple(stored.header.get("added_layers", ()))
    optional["afloat"] = bool(mesh.get("afloat", False))
    found = CellMesh(*arrays, layout, bool(mesh["mirrored"]), factors, guides, cuts, **optional)
    source = source_of(case)
    return numbered(case, source, found) if found.numbers is None and isinstance(source, VoxelSource) else found


@contextmanager
def claimed(case: Case, job: Job) -> Iterator[None]:
    """Make a run resumable from its start, by a checkpoint of its case alone. Earlier results are not touched."""
    folder, comm = job.folder, MPI.COMM_WORLD
    job.resume_hint = "it had taken no step, and --resume goes on"
    if folder is None or job.resume:
        yield
        return
    if comm.bcast(files.has_begun(folder)):
        job.resume_hint = ""
        yield
        return
    job.overwrite = True  # all that the folder holds from here on is this run's
    try:
        on_root(comm, lambda: _claim(_identity(case), folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}; choose another folder") from None
    try:
        yield
    except InputError:
        if comm.rank == 0 and not (folder / files.TIMESERIES).exists():
            (folder / files.CHECKPOINT).unlink(missing_ok=True)
        raise


def _claim(identity: dict[str, Any], folder: Path) -> None:
    checkpoint.write(folder, Checkpoint(identity), MPI.COMM_SELF)


def _identity(case: Case) -> dict[str, Any]:
    return {"case": to_toml(case), "functions": function_samples(case)}


class Restart:
    outlasts_run = False  # whether the checkpoint is still needed once the protocol has finished

    def __init__(self, case: Case, cell: DiscreteCell, recorder: Recorder, folder: Path) -> None:
        self._cell, self._recorder, self._folder = cell, recorder, folder
        self._identity = on_root(cell.domain.comm, lambda: _identity(case)) or {}  # it reads any mesh or scan whole
        recorder.claim = partial(_claim, self._identity)
        self._sorted = SortedFields(recorder.sampler)
        self._jacobians = LaggedJacobians(cell)
        self._points: dict[str, Point] = {}
        self._next = -np.inf
        self.time: float | None = None  # of the folder's checkpoint, in the run

    def mark(self) -> None:
        """Call at each moment. A step that a signal then cuts short may already have renewed a Jacobian."""
        self._points = self._jacobians.points()

    def due(self) -> bool:
        return self._cell.domain.comm.bcast(time.monotonic() >= self._next)

    def save(self, moment: Moment, wall_seconds: float) -> None:
        """The moment must be the recorder's last. An OSError leaves the earlier checkpoint as it was."""
        self._wait()
        self._write(self._made(moment, wall_seconds))
        self.time = moment.time

    def end(self, moment: Moment, wall_seconds: float) -> None:
        """Call once the protocol has finished, with its last moment, and before the recorder finishes."""

    def _write(self, made: Checkpoint) -> None:
        checkpoint.write(self._folder, made, self._cell.domain.comm)

    def _made(self, moment: Moment, wall_seconds: float) -> Checkpoint:
        cell = self._cell
        recorded = self._recorder.stored()
        header = self._identity | recorded.header | {"wall_seconds": wall_seconds, "iterations": cell.iterations.counts}
        header["moment"] = {
            "start": moment.start,
            "earlier_charge": moment.earlier_charge,
            "progress": moment.progress,
            **{name: getattr(moment, name)._asdict() for name in ("position", "step_size", "totals")},
            "memory": moment.memory and moment.memory._asdict(),
            "states": [state.numbers for state in moment.history],
        }
        header["jacobians"] = list(self._points)
        functions = {f"state{back}": state.functions for back, state in enumerate(moment.history)} | self._points
        if moment.cycle_start is not None:
            functions[_CYCLE_START] = {ELECTROCHEMISTRY: moment.cycle_start}
        made = stored_state.with_mesh(cell, self._sorted, header, functions)
        return Checkpoint(made.header, recorded.arrays | made.arrays)

    def write_final_state(self, moment: Moment) -> None:
        stored_state.write_final_state(self._folder, self._cell, self._sorted, self._identity.get("case", ""), moment)

    def load(self, stored: Checkpoint) -> Moment:
        """Put the cell where the checkpoint has it, and return that moment."""
        cell, kept = self._cell, stored.header["moment"]
        history = [replace(cell.blank_state(), **numbers) for numbers in kept["states"]]
        for back, state in enumerate(history):
            self._sorted.fill(self._by_field(state.functions), stored.group(f"state{back}"))
        self._points = {name: self._jacobians.blank(name) for name in stored.header["jacobians"]}
        for name, point in self._points.items():
            self._sorted.fill(self._by_field(point), stored.group(name))
        self._jacobians.take_again(self._points)
        cell.restore(history)
        cell.iterations.counts = stored.header["iterations"]
        position, size, totals = Position(**kept["position"]), StepSize(**kept["step_size"]), Totals(**kept["totals"])
        moment = Moment(history, position, kept["start"], kept["earlier_charge"], size, totals, kept["progress"])
        if memory := kept.get("memory"):
            samples = tuple(Sample(*sample) for sample in memory["samples"])
            moment = replace(moment, memory=CycleMemory(**memory | {"samples": samples}))
        if arrays := stored.group(_CYCLE_START):
            moment = replace(moment, cycle_start=(start := cell.fields.blank(ELECTROCHEMISTRY)))
            self._sorted.fill(self._by_field({ELECTROCHEMISTRY: start}), arrays)
        self.time = moment.time
        self._wait()
        return moment

    def _by_field(self, functions: Mapping[str, fd.Function]) -> dict[str, fd.Function]:
        return stored_state.by_field(self._cell.fields, functions)

    def _wait(self) -> None:
        self._next = time.monotonic() + self._cell.case.output.checkpoint_interval
