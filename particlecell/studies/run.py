"""One run: mesh, compile, step, and write."""

import platform
import time
from importlib import metadata
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc
from pyop2.parloop import Parloop

from particlecell.case.case import Case, sections_of, to_toml
from particlecell.case.schema import Sections
from particlecell.errors import SolveError
from particlecell.geometry.build import build_mesh
from particlecell.geometry.domain import Domain
from particlecell.output.folder import REPORT
from particlecell.output.recorder import Recorder
from particlecell.output.report import write_report
from particlecell.output.result import FORMAT_VERSION, Result
from particlecell.parallel import on_root
from particlecell.progress import Progress
from particlecell.solvers import presets
from particlecell.solvers.compiling import compile_all
from particlecell.solvers.coupled import CoupledCell
from particlecell.solvers.cycling import Cycler
from particlecell.studies.arguments import Job

_PACKAGES = ("particlecell", "firedrake", "fenics-ufl", "pyadjoint-ad", "netgen-mesher", "numpy")


def build_cell(case: Sections, progress: Progress) -> CoupledCell:
    """The meshed and compiled cell, ready to step."""
    comm = MPI.COMM_WORLD
    with progress.stage("Meshing") as update:
        domain = Domain(on_root(comm, lambda: build_mesh(case)), comm)
        update(1.0, f"{domain.elements:,} elements")
    with progress.stage("Compiling") as update:
        cell = CoupledCell(case, domain)
        kernels: list[Parloop] = []
        for solver in cell.solvers:
            update(0.0, f"forms of the {solver.system.linear.name} block")
            kernels += solver.system.kernels()
        count = len(kernels)
        compile_all(kernels, comm, lambda done: update(done / count, f"kernel {done} of {count}, kept for later runs"))
    return cell


def run(case: Case, job: Job) -> Result:
    cell = build_cell(sections_of(case), job.progress)
    result = record(case, cell, Cycler(cell, job.progress.note), job)
    report(job)
    return result


def report(job: Job) -> None:
    if (folder := job.folder) is not None:
        with job.progress.stage("Reporting"):
            on_root(MPI.COMM_WORLD, lambda: write_report([folder], folder / REPORT))


def record(case: Case, cell: CoupledCell, cycler: Cycler, job: Job) -> Result:
    """Step through the protocol and write its results. The report is written here only if the run stops early."""
    progress, recorder = job.progress, Recorder(cell, job.folder, to_toml(case), job.overwrite)

    def finish(finished: bool) -> Result:
        return recorder.finish(_summary(cell, cycler, len(recorder.rows), finished, job.started))

    try:
        with progress.stage("Stepping") as update:
            for moment in cycler:
                with PETSc.Log.Event("output"):
                    recorder.add(moment)
                temperature = recorder.rows[-1]["Volume-averaged cell temperature [K]"]
                update(moment.progress, f"t = {moment.time:.1f} s, {moment.state.voltage:.4f} V, {temperature:.1f} K")
    except SolveError as error:
        error.result = finish(finished=False)
        report(job)
        raise
    read = {solver.system.linear.name: solver.system.linear.options_read for solver in cell.solvers}
    for key in presets.unread(cell.case.solver.petsc, read):
        progress.note(
            f"Note: no solver read solver.petsc.{key}. Check its spelling; global options go in PETSC_OPTIONS."
        )
    return finish(finished=True)


def _summary(cell: CoupledCell, cycler: Cycler, rows: int, finished: bool, started: float) -> dict[str, Any]:
    comm = cell.domain.comm
    versions = {name: _version(name) for name in _PACKAGES}
    versions |= {"petsc": ".".join(map(str, PETSc.Sys.getVersion())), "python": platform.python_version()}
    return {
        "format_version": FORMAT_VERSION,
        "termination": cycler.termination,
        "finished": finished,
        "dofs": cell.unknowns,
        "steps": max(0, rows - 1),
        "mean_voltage": float(cycler.mean_voltage) if rows else None,
        "nominal_capacity": cell.balancing.nominal_capacity,
        "wall_seconds": comm.bcast(time.perf_counter() - started),
        "ranks": comm.size,
        "linear_iterations": cell.tally.means(),
        "versions": versions,
    }


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
