"""One run: step, write, and pause or go on."""

import platform
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from particlecell import interrupts
from particlecell.case.assumptions import assumptions, to_commented_toml
from particlecell.case.case import Case, sections_of
from particlecell.errors import SolveError
from particlecell.extension import describe
from particlecell.geometry.voxels.numbering import WATERSHED
from particlecell.interrupts import Paused
from particlecell.output.measure.recorder import Recorder
from particlecell.output.store import folder as files
from particlecell.output.store.checkpoint import Checkpoint
from particlecell.output.store.result import FORMAT_VERSION, Result
from particlecell.parallel import on_root
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.diagnostics import contacts
from particlecell.solvers.diagnostics.diagnosis import beyond_the_bounds, beyond_the_fits
from particlecell.solvers.diagnostics.fixture import load_warnings
from particlecell.solvers.preconditioners import presets
from particlecell.solvers.stepping.moment import Moment
from particlecell.solvers.stepping.protocol_run import ProtocolRun
from particlecell.studies import restart
from particlecell.studies.arguments import Job
from particlecell.studies.building import build_cell
from particlecell.studies.reports import write_report

_PACKAGES = ("particlecell", "firedrake", "fenics-ufl", "pyadjoint-ad", "netgen-mesher", "numpy")


def run(case: Case, job: Job) -> Result:
    folder, stored = job.folder, None
    if folder is not None and job.resume:
        found = restart.stored_run(case, folder)
        if isinstance(found, Result):
            return _ended(found, folder, job)
        stored = begun(found, job)
    with restart.claimed(case, job):
        cell = cell_for(case, stored, job)
        protocol = ProtocolRun(cell, job.progress.note, may_skip=True)
        result = Stepping(case, cell, protocol, job, restart.Restart).run(stored)
    job.resume_hint = "the run had ended by then, and its results are whole"
    report(job)
    return result


def begun(stored: Checkpoint, job: Job) -> Checkpoint | None:
    if not stored.begun:
        job.progress.note("Note: the run was stopped before its first row, so it starts at t = 0.")
    return stored if stored.begun else None


def cell_for(case: Case, stored: Checkpoint | None, job: Job) -> DiscreteCell:
    mesh = partial(restart.mesh_of, stored, sections_of(case)) if stored else None
    return build_cell(sections_of(case), job.progress, mesh, meshed=job.meshed)


def report(job: Job) -> None:
    if (folder := job.folder) is not None:
        with job.progress.stage("Reporting"):
            on_root(MPI.COMM_WORLD, lambda: write_report([folder], folder / files.REPORT))


def _ended(result: Result, folder: Path, job: Job) -> Result:
    job.progress.note("Note: this run has already ended, so nothing is solved again.")
    job.resume_hint = "the run had already ended"
    if not MPI.COMM_WORLD.bcast((folder / files.REPORT).exists()):
        report(job)
    if not result.summary["finished"]:
        raise SolveError(result.summary["termination"], result)
    return result


class Stepping:
    """Goes through the protocol and writes its results. It writes the report only if the run stops early."""

    def __init__(
        self,
        case: Case,
        cell: DiscreteCell,
        protocol: ProtocolRun,
        job: Job,
        restarts: Callable[[Case, DiscreteCell, Recorder, Path], restart.Restart] | None = None,
    ) -> None:
        """Without `restarts` it writes no checkpoints."""
        self._cell, self._protocol, self._job, self._started = cell, protocol, job, job.started
        self._recorder = Recorder(cell, job.folder, to_commented_toml(case), job.overwrite or job.resume)
        self._assumptions = assumptions(case)
        for sentence in self._recorder.particle_origins.values():
            if WATERSHED in sentence:
                job.progress.note(f"Assumed for {files.PARTICLES}: {sentence}")
        self.restart = restarts(case, cell, self._recorder, job.folder) if job.folder and restarts else None

    def run(self, stored: Checkpoint | None = None) -> Result:
        try:
            return self._run(stored)
        except OSError as error:
            if self._job.folder is None:
                raise
            kept = None if self.restart is None else self.restart.time
            resume_hint = "run it again with --overwrite" if kept is None else f"--resume goes on from {kept:.6g} s"
            termination = (
                f"stopped at {self._protocol.time:.6g} s: {error.filename or self._job.folder} cannot be written: "
                f"{error.strerror or error}. Once there is room, {resume_hint}"
            )
            raise SolveError(termination, self._recorder.result(self._summary(termination, finished=False))) from None

    def _run(self, stored: Checkpoint | None) -> Result:
        protocol, progress = self._protocol, self._job.progress
        if stored is not None:
            self._go_on_from(stored)
        try:
            with progress.stage("Stepping") as update:
                for moment in protocol:
                    self._add(moment)
                    update(moment.progress, self._state(moment))
        except SolveError as error:
            error.result = self._recorder.finish(self._summary(protocol.termination, finished=False))
            report(self._job)
            raise
        except Paused as pause:
            if self.restart is not None and protocol.last is not None:
                self.restart.save(protocol.last, self._wall_seconds)
                pause.resume_hint = f"a checkpoint holds the run up to {protocol.time:.6g} s, and --resume goes on"
                with suppress(OSError):  # the checkpoint is all that it needs
                    termination = f"paused by {pause.name} at {protocol.time:.6g} s"
                    self._recorder.finish(self._summary(termination, finished=False, paused=True))
            raise
        read: dict[str, set[str]] = defaultdict(set)
        for solver in self._cell.solvers:
            read[solver.system.linear.name] |= solver.system.linear.options_read
        for key in presets.unread(self._cell.case.solver.petsc, read):
            progress.note(
                f"Note: no solver read solver.petsc.{key}. Check its spelling; global options go in PETSC_OPTIONS."
            )
        if self.restart is not None and protocol.last is not None:
            if self._cell.case.output.final_state:
                self.restart.write_final_state(protocol.last)
            self.restart.end(protocol.last, self._wall_seconds)
        keep_checkpoint = self.restart is not None and self.restart.outlasts_run
        return self._recorder.finish(self._summary(protocol.termination, finished=True), keep_checkpoint)

    def _go_on_from(self, stored: Checkpoint) -> None:
        folder = self._job.folder
        assert self.restart is not None and folder is not None
        self._protocol.last = moment = self.restart.load(stored)
        written = on_root(self._cell.domain.comm, lambda: files.count_rows(folder)) or 0
        self._recorder.go_on_from(stored, moment)
        self._started -= stored.header["wall_seconds"]
        later = written - len(self._recorder.rows)
        again = f" It had gone on beyond that, so the last {later} of its rows are solved again." if later > 0 else ""
        self._job.progress.note(f"Resuming from the checkpoint at t = {moment.time:.6g} s.{again}")

    def _add(self, moment: Moment) -> None:
        recorder, progress = self._recorder, self._job.progress
        with PETSc.Log.Event("output"):
            recorder.add(moment)
        cell = self._cell
        found = [beyond_the_fits(cell), beyond_the_bounds(cell), load_warnings(cell.case, recorder.rows[-1])]
        for subject, clause in chain(*found, contacts.warnings(cell, recorder.warnings), recorder.plating_warnings()):
            if subject not in recorder.warnings:
                recorder.warnings[subject] = f"At {moment.time:.6g} s {clause}."
                progress.note(f"Warning: {recorder.warnings[subject]}")
        if self.restart is not None:
            self.restart.mark()
            try:
                if self.restart.due():
                    self.restart.save(moment, self._wall_seconds)
            except OSError as error:
                progress.note(f"Warning: no checkpoint was written at {moment.time:.6g} s: {error.strerror}.")
        if moment.state.time:
            self._job.compiled()
        interrupts.poll(self._cell.domain.comm)

    def _state(self, moment: Moment) -> str:
        temperature = self._recorder.rows[-1]["Volume-averaged cell temperature [K]"]
        cycle = f"cycle {moment.position.cycle}, " if self._cell.case.protocol.cycle_count > 1 else ""
        return f"{cycle}t = {moment.time:.1f} s, {moment.state.voltage:.4f} V, {temperature:.1f} K"

    @property
    def _wall_seconds(self) -> float:
        return self._cell.domain.comm.bcast(time.perf_counter() - self._started)

    def _summary(self, termination: str, finished: bool, paused: bool = False) -> dict[str, Any]:
        cell, recorder = self._cell, self._recorder
        versions = {name: _version(name) for name in _PACKAGES}
        versions |= {"petsc": ".".join(map(str, PETSc.Sys.getVersion())), "python": platform.python_version()}
        return {
            "format_version": FORMAT_VERSION,
            "termination": termination,
            "finished": finished,
            "paused": paused,
            "warnings": list(recorder.warnings.values()),
            "assumptions": self._assumptions,
            "particles": recorder.particle_origins,
            "extensions": {extension.name: describe(extension) for extension in cell.case.extensions},
            "dofs": cell.unknowns,
            "steps": max(0, len(recorder.rows) - 1),
            "mean_voltage": self._protocol.mean_voltage,
            "nominal_capacity": cell.balancing.nominal_capacity,
            "mesh_factors": {side: factors._asdict() for side, factors in cell.domain.factors.items()},
            "wall_seconds": self._wall_seconds,
            "ranks": cell.domain.comm.size,
            "linear_iterations": cell.iterations.means(),
            "versions": versions,
        }


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
