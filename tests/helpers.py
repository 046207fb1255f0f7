"""Cases and launchers that several test files share."""

import json
import os
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import particlecell as pc
from particlecell.case.case import sections_of
from particlecell.geometry.build import build_mesh, morphing, reshaping
from particlecell.output.store import folder as files
from particlecell.output.store import snapshots
from particlecell.progress import Progress
from particlecell.studies.check import check

ROOT = Path(__file__).parent.parent
MOLICEL = (
    Path(find_spec("pybamm").origin).with_name("input")
    / "parameters/lithium_ion/data/MolicelP45B_AboutEnergy2026_bpx.json"
)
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
COLUMN = SMALL.with_values({"geometry.dimension": 3, "geometry.mesh_size": 4e-6})
PLANAR = pc.Case().with_values({"geometry.kind": "planar", "geometry.mesh_size": 1.5e-6})
# The same run with a thirtieth of the elements and the same kernels, for tests that need no particles or fibres.
SLABS = PLANAR.with_values({key: SMALL[key] for key in ("protocol.steps", "solver.time_step", "output.fields")})
# Lithium is uniform in each slab, and nothing warms.
UNIFORM = PLANAR.with_values(
    {
        "negative.diffusivity": 1e-7,
        "positive.diffusivity": 1e-7,
        "physics.thermal": False,
        "protocol.steps": ["Discharge at 1C for 40 minutes"],
        "solver.time_step": 120.0,
        "output.fields": 1,
    }
)

# MPI has started in this process, and its variables would make a child think that it is part of this job.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("OMPI_", "PMIX_", "PMI_"))} | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # Ranks that were bound would all take the first cores, whichever worker launched them.
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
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


def started(*arguments, ranks=1, **options):
    """The command, left running in a process group of its own."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", "particlecell", *map(str, arguments)]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, env=ENVIRONMENT, text=True, start_new_session=True, **streams, **options)


def wait_until(condition, process=None):
    deadline = time.monotonic() + 600
    while not condition():
        assert process is None or process.poll() is None, process.communicate()[0]
        assert time.monotonic() < deadline
        time.sleep(0.005)


def particlecell(*arguments, **options):
    return python("-m", "particlecell", *arguments, **options)


def paused_and_resumed(case_file, folder):
    """The result of a run that is paused after its first step, and goes on with two ranks."""
    command = ("run", case_file, "-o", folder)
    process = started(*command)
    wait_until(lambda: (folder / files.TIMESERIES).exists() and files.count_rows(folder) >= 2, process)
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 75, process.communicate()[0]
    resumed = particlecell(*command, "--resume", ranks=2)
    assert resumed.returncode == 0, resumed.stderr
    return files.read(folder)


def simulate(case, values=None, folder=None):
    return pc.simulate(case.with_values(values or {}), folder, progress=False)


def checked(case, folder):
    """What `check` prints."""
    return check(case, folder / "mesh.png", Progress(shown=False))


def real_file(name):
    if not os.environ.get("PARTICLECELL_DATA"):
        pytest.skip("PARTICLECELL_DATA is not set")
    return Path(os.environ["PARTICLECELL_DATA"], name)


def bpx_case(folder, content, values=None):
    (folder / "cell.json").write_text(json.dumps(content))
    return pc.Case().with_values({"bpx": folder / "cell.json"} | (values or {}))


def meshed(case):
    return build_mesh(sections_of(case))


def morphed(case, mesh, key):
    return morphing(reshaping(sections_of(case), mesh), sections_of(case), key)


def cell_of(case):
    from particlecell.studies.building import build_cell

    return build_cell(sections_of(case), Progress(shown=False))


def last_fields(folder):
    stored = snapshots.read_index(folder)
    return snapshots.Snapshot.read(stored[max(stored)])


def nodes_of(snapshot, *regions):
    return np.unique(snapshot.cells[np.isin(snapshot.regions, regions)])


def drift(values):
    return np.abs(values / values[0] - 1).max()


def lithium(result):
    return sum(result[f"Total lithium in {place} [mol]"] for place in ("particles", "electrolyte", "reservoir"))


def heat_capacity(case):
    """Of the undeformed cell, in J/(m2 K)."""
    volumes = meshed(case).volumes
    return sum(size * case[f"{r.section}.density"] * case[f"{r.section}.specific_heat"] for r, size in volumes.items())


def measured(name, value):
    """Print a figure of docs/verification.md, for `pytest -s`, and return it."""
    print(f"\n    {name}: {value:.4g}", end=" ")
    return value


def boundary(**values):
    return {f"boundary.{name}": value for name, value in values.items()}


def reference_gaps(result, name):
    """The largest gaps in voltage and temperature, from 60 s down to 3.3 V."""
    time, voltage, temperature = np.loadtxt(ROOT / "tests" / "reference" / name, delimiter=",", skiprows=1).T
    window = (time >= 60) & (voltage >= 3.3)
    pairs = ((VOLTAGE, voltage), (TEMPERATURE, temperature))
    return [np.abs(np.interp(time, result[TIME], result[column]) - values)[window].max() for column, values in pairs]


def all_lithium(result):
    """With that in the SEI and the plated metal."""
    lost = (result.get(f"Loss of lithium to negative {cause} [mol]", 0.0) for cause in ("SEI", "lithium plating"))
    return lithium(result) + sum(lost)
