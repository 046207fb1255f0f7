"""A sweep's grid, its folders, its turns to compile and its batch script."""

import json
import os
import shutil
import signal
import subprocess

import pytest
from helpers import ENVIRONMENT, ROOT, wait_until
from hypothesis import given
from hypothesis import strategies as st
from sweeping import CASE, UNRULY, command, program, rows_of

import particlecell as pc
from particlecell.cli import main
from particlecell.output.store.lock import locked
from particlecell.studies.sweeps import engines, grid, kernels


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


def test_each_switch_of_the_mechanics_has_kernels_of_its_own():
    base = pc.Case().with_values({"negative.porosity": 0.3, "boundary.electrolyte": "sealed"})
    switches = [
        {"separator.load_bearing": False},
        {"boundary.electrolyte": "drained"},
        {"boundary.top": "clamped"},
        {"boundary.top": "spring", "boundary.fixture_stiffness": 1e11},
        {"physics.out_of_plane": "fixed"},
        {"physics.stress_coupling": True},
    ]
    assert len({kernels._kind(base.with_values(values)) for values in [{}, *switches]}) == len(switches) + 1
    numbers = {"separator.permeability": 1e-17, "negative.swelling_alignment": 0.5, "cell.layers": 34}
    assert kernels._kind(base.with_values(numbers)) == kernels._kind(base)
    curves = {"negative.diffusivity": "1e-14 * exp(x)", "positive.swelling": {"x": [0, 1], "y": [0, 0.1]}}
    assert kernels._kind(base.with_values(curves)) == kernels._kind(base)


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
    job += "with open('part', 'w') as file: json.dump(sys.argv[1:], file)\n"
    job += "os.rename('part', 'given')\nfor _ in range(6000): time.sleep(0.01)"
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
