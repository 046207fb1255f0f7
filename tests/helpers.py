"""Cases and launchers that several test files share."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import particlecell as pc
from particlecell.case.case import sections_of
from particlecell.output import snapshots
from particlecell.progress import Progress

ROOT = Path(__file__).parent.parent
TIME, VOLTAGE, TEMPERATURE = "Time [s]", "Voltage [V]", "Volume-averaged cell temperature [K]"

# All of the physics, with one pitch in each electrode.
SMALL = pc.Case().with_values(
    {
        "negative.particles": 1,
        "positive.particles": 1,
        "geometry.mesh_size": 3e-6,
        "protocol.steps": ["Discharge at 2C for 4 minutes"],
        "solver.time_step": 60.0,
        "output.fields": 3,
    }
)
PLANAR = pc.Case().with_values({"geometry.kind": "planar", "geometry.mesh_size": 1.5e-6})

# MPI has started in this process, and its variables would make a child think that it is part of this job.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("OMPI_", "PMIX_", "PMI_"))} | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def python(*arguments, ranks=1, cwd=None, **environment):
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, *map(str, arguments)]
    return subprocess.run(
        command,
        cwd=cwd,
        env=ENVIRONMENT | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
    )


def particlecell(*arguments, **options):
    return python("-m", "particlecell", *arguments, **options)


def simulate(case, values=None, folder=None):
    return pc.simulate(case.with_values(values or {}), folder, progress=False)


def cell_of(case):
    from particlecell.studies.run import build_cell

    return build_cell(sections_of(case), Progress(shown=False))


def last_fields(folder):
    stored = snapshots.read_index(folder)
    return snapshots.Snapshot.read(stored[max(stored)])


def nodes_of(snapshot, *regions):
    return np.unique(snapshot.cells[np.isin(snapshot.regions, regions)])


def drift(values):
    return np.abs(values / values[0] - 1).max()


def script(path):
    """A demo or a benchmark, as a module."""
    spec = importlib.util.spec_from_file_location(Path(path).stem, ROOT / path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
