import csv
import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import ENVIRONMENT, PLANAR, ROOT, VOLTAGE, simulate, started, wait_until
from hypothesis import given
from hypothesis import strategies as st

import particlecell as pc
from particlecell.case.case import to_toml
from particlecell.cli import main
from particlecell.output.store import folder as files
from particlecell.output.store.lock import locked
from particlecell.studies.sweeps import engines, grid, kernels

CASE = PLANAR.with_values(
    {
        "physics.mechanics": False,
        "protocol.steps": ["Discharge at 2C for 10 minutes"],
        "cell.lower_voltage": -9.0,
        "solver.time_step": 30.0,
        "output.fields": 0,
    }
)
KEY = "cell.initial_state_of_charge"
UNRULY = "=1+1 <b>$(touch x);`id`"


def rows_of(folder):
    with (folder / "sweep.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def command(folder, *over):
    (folder / "cell.toml").write_text(to_toml(CASE))
    return ["sweep", str(folder / "cell.toml"), "-o", str(folder / "sweep"), "--over", *over]


def program(folder, name, text):
    (folder / name).write_text(f"#!{sys.executable}\nimport json, os, signal, sys, time\n{text}\n")
    (folder / name).chmod(0o755)
    return folder / name


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1e-6, .5,2,", [1e-6, 0.5, 2]),
        ("free,fixed", ["free", "fixed"]),
        ("lipf6_conductivity(c, T),1", ["lipf6_conductivity(c, T)", 1]),
        ('["Rest for 1 s", "a]"],Rest for 2 s', [["Rest for 1 s", "a]"], "Rest for 2 s"]),
        ("{x = [0, 1], y = [2, 3]},'a,b'", [{"x": [0, 1], "y": [2, 3]}, "a,b"]),
    ],
)
def test_values_are_split_at_the_outer_commas(text, values):
    assert grid.read_over([f"key={text}"]) == {"key": values}


@given(st.lists(st.text(max_size=150) | st.floats(allow_subnormal=False), min_size=1, max_size=4, unique_by=repr))
def test_any_values_get_safe_folders_of_their_own(values):
    names = [point.name for point in grid.points(CASE, {"geometry.kind": ["planar", *values]})]
    assert len(names) == len(values) + 1
    assert all(name.isascii() and len(name) < 120 and not set(name) & set("/ $`'\"\n%") for name in names)


@pytest.mark.parametrize(
    ("over", "cause"),
    [
        (["geometry.porosty=0.3"], "geometry.porosity?"),
        (["geometry.porosity"], "KEY=A,B,C"),
        (["cell.initial_temperature=25,45"], "write 298.15"),
        (
            [f"{name}.density=" + ",".join(map(str, range(900, 1000))) for name in ("binder", "negative", "positive")],
            "10,000",
        ),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_written(tmp_path, capsys, over, cause):
    assert main(command(tmp_path, *over)) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "sweep").exists()


def test_failed_points_spoil_no_other_and_a_rerun_does_only_what_is_missing(tmp_path, capsys):
    folder = tmp_path / "sweep"
    assert main(command(tmp_path, f"{KEY}=1,0.1,{UNRULY}")) == 3
    good, stopped, refused = rows_of(folder)
    assert [row["Status"] for row in (good, stopped, refused)] == ["finished", "stopped early", "refused"]
    assert float(good["Final voltage [V]"]) == pytest.approx(simulate(CASE)[VOLTAGE][-1], abs=1e-9)
    assert "run out of lithium" in stopped["Termination"]
    assert refused[KEY] == f"'{UNRULY}"
    assert "<b>" not in (page := (folder / "report.html").read_text())
    assert "&lt;b&gt;" in page

    written = {path: path.stat().st_mtime_ns for path in folder.glob("*/*")}
    table = pc.sweep(CASE, {KEY: np.array([0.9, 1])}, folder, progress=False)
    assert table["Status"].tolist() == ["finished"] * 2
    assert table["Discharge capacity [A.h]"] == pytest.approx(float(good["Discharge capacity [A.h]"]))
    assert main([*command(tmp_path, f"{KEY}=1"), "--set", "negative.diffusivity=1e-13"]) == 2
    assert "negative.diffusivity was 5e-13" in capsys.readouterr().err
    assert main([*command(tmp_path, f"{KEY}=0.7"), "--set", "negative.diffusivity=1e-13"]) == 2
    assert main(command(tmp_path, "negative.diffusivity=1e-13")) == 2
    with locked(folder / f"{KEY}=0.9"):
        assert main([*command(tmp_path, f"{KEY}=1,0.9"), "--overwrite"]) == 2
    assert {path: path.stat().st_mtime_ns for path in written} == written


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 75), (signal.SIGKILL, -9)])
def test_the_points_pause_when_the_sweep_ends_and_go_on_when_it_is_repeated(tmp_path, number, code):
    sweep, folder = [*command(tmp_path, f"{KEY}=1"), "--set", "solver.time_step=3"], tmp_path / "sweep"
    process, point = started(*sweep), folder / f"{KEY}=1.0"
    wait_until(lambda: files.count_rows(point) > 2, process)
    process.send_signal(number)
    process.communicate(timeout=300)
    assert process.returncode == code
    wait_until(lambda: not (point / ".lock").exists())
    assert files.read(point).summary["paused"]
    assert main(sweep) == 0
    assert "Resuming from the checkpoint" in (point / "log.txt").read_text()
    assert files.read(point)["Time [s]"].tolist() == list(range(0, 601, 3))


def test_a_point_whose_process_is_killed_spoils_no_other(tmp_path):
    process, victim = started(*command(tmp_path, f"{KEY}=1,0.9")), tmp_path / "sweep" / f"{KEY}=1.0"
    wait_until(lambda: files.count_rows(victim) > 0, process)
    os.kill(int((victim / ".lock").read_text().split()[1]), signal.SIGKILL)
    process.communicate(timeout=300)
    killed, other = rows_of(tmp_path / "sweep")
    assert (process.returncode, killed["Status"], other["Status"]) == (3, "unfinished", "finished")
    assert "Killed" in killed["Termination"]


def test_a_point_waits_only_for_kernels_that_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setenv("FIREDRAKE_CACHE_DIR", str(tmp_path))
    waits = []

    def give_up(seconds):
        waits.append(seconds)
        raise TimeoutError

    monkeypatch.setattr(kernels.time, "sleep", give_up)
    numbers = CASE.with_values({"negative.diffusivity": 1e-14, "geometry.mesh_size": 1e-6, "solver.time_step": None})
    with kernels.turn_to_compile(CASE) as compiled:
        with pytest.raises(TimeoutError), kernels.turn_to_compile(numbers):
            pass
        compiled()
    with locked(tmp_path / "compiled"):
        with kernels.turn_to_compile(numbers):
            assert len(waits) == 1
        with pytest.raises(TimeoutError), kernels.turn_to_compile(CASE.with_values({"physics.mechanics": True})):
            pass


def test_slurm_gets_an_array_of_the_missing_points_and_no_text_of_the_users(tmp_path, monkeypatch):
    calls = tmp_path / "calls"
    program(tmp_path, "sbatch", f"print(json.dumps(sys.argv[1:]), file=open({str(calls)!r}, 'a')); print('7;here')")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    sweep = command(tmp_path, "negative.diffusivity=1e-13,1e-13 * (1 + x)")
    assert main([*sweep, "--slurm", "time=10", f"comment={UNRULY}"]) == 0
    trial, array, gather = map(json.loads, calls.read_text().splitlines())
    assert array[:5] == ["--parsable", "--time=10", f"--comment={UNRULY}", "--array=0-1", str(engines.SCRIPT)]
    assert "--test-only" in trial
    assert "--dependency=afterany:7" in gather

    task = ENVIRONMENT | {"SLURM_ARRAY_TASK_ID": "1"}
    for job in (array, gather):
        subprocess.run(["bash", *job[job.index(str(engines.SCRIPT)) :]], cwd=tmp_path / "sweep", env=task, check=True)
    assert [row["Status"] for row in rows_of(tmp_path / "sweep")] == ["not started", "finished"]
    assert main([*sweep, "--slurm"]) == 0
    assert "--array=0-0" in calls.read_text()


@pytest.mark.parametrize(
    ("number", "restarts", "array", "requeued"),
    [
        (signal.SIGUSR1, 0, {}, ["requeue 7"]),
        (signal.SIGUSR1, 1, {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "2"}, ["requeue 7_2"]),
        (signal.SIGTERM, 1, {}, []),
        (signal.SIGUSR1, 100, {}, []),
    ],
)
def test_the_script_requeues_at_the_time_limit_alone(tmp_path, number, restarts, array, requeued):
    program(tmp_path, "scontrol", "open('requeued', 'w').write(' '.join(sys.argv[1:]))")
    job = "signal.signal(signal.SIGUSR1, lambda *_: time.sleep(0.3) or os._exit(75))\n"
    job += "open('given', 'w').write(json.dumps(sys.argv[1:]))\nfor _ in range(6000): time.sleep(0.01)"
    slurm = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": "7", "SLURM_RESTART_COUNT": str(restarts)}
    arguments = ["bash", engines.SCRIPT, program(tmp_path, "job", job), UNRULY, "--overwrite"]
    process = subprocess.Popen(arguments, cwd=tmp_path, env=ENVIRONMENT | slurm | array)
    wait_until((tmp_path / "given").exists, process)
    process.send_signal(number)
    assert process.wait(60) == 75
    assert json.loads((tmp_path / "given").read_text()) == [UNRULY, "--resume" if restarts else "--overwrite"]
    assert [path.read_text() for path in tmp_path.glob("requeued")] == requeued


def test_a_sweep_of_format_1_still_opens(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format-1-sweep", tmp_path / "old")
    before = rows_of(folder)
    assert main(["report", str(folder)]) == 0
    assert [{name: row[name] for name in before[0]} for row in rows_of(folder)] == before
