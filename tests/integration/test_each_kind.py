"""One small solve of each kind, for `make test`. All have heat and mechanics in 2-D, and so share their kernels."""

import shutil

import pytest
from helpers import (
    ROOT,
    SLABS,
    TEMPERATURE,
    TIME,
    VOLTAGE,
    drift,
    lithium,
    particlecell,
    simulate,
)

import particlecell as pc
from particlecell.output.store import folder as files

DIFFUSIVITY = "positive.diffusivity"


def test_a_discharge_conserves_lithium_warms_the_cell_and_swells_its_particles(small_run):
    result, folder = small_run
    assert result[TIME].tolist() == [0, 60, 120, 180, 240]
    assert 3.7 < result[VOLTAGE][-1] < result[VOLTAGE][0] < 4.0
    assert drift(lithium(result)) < 1e-10
    assert drift(result["Electrolyte volume [m3]"]) < 1e-4
    assert result[TEMPERATURE][-1] > result[TEMPERATURE][0]
    negative, positive = (result[f"{side} electrode thickness [m]"] for side in ("Negative", "Positive"))
    assert negative[-1] - negative[0] < 0 < positive[-1] - positive[0]
    assert 'data-cell="' in (folder / "report.html").read_text()


def test_the_command_gives_the_same_discharge_on_two_ranks_by_multigrid(small_run, tmp_path):
    serial, folder = small_run
    done = particlecell("run", folder / "case.toml", "--set", "solver.linear=iterative", "-o", tmp_path, ranks=2)
    assert done.returncode == 0, done.stderr
    parallel = files.read(tmp_path)
    assert parallel.summary["ranks"] == 2
    assert parallel[VOLTAGE] == pytest.approx(serial[VOLTAGE], abs=1e-6, rel=0)


def test_adaptive_steps_end_on_a_cut_off_and_hold_it():
    steps = ["Discharge at 2C until 3.85 V", "Hold at 3.85 V for 10 s"]
    result = simulate(SLABS, {"protocol.steps": steps, "solver.time_step": None})
    assert result[VOLTAGE][result["Step"] == 1][-1] == pytest.approx(3.85, abs=1e-8)
    assert result[VOLTAGE][result["Step"] == 2] == pytest.approx(3.85, abs=1e-8)
    assert 0 < result["Current [A]"][-1] < result["Current [A]"][0]


def test_the_adjoint_matches_central_differences():
    gradient = pc.sensitivity(SLABS, DIFFUSIVITY, progress=False).gradient[DIFFUSIVITY]
    change = 1e-3 * SLABS[DIFFUSIVITY]
    low, high = (simulate(SLABS, {DIFFUSIVITY: SLABS[DIFFUSIVITY] + side * change}).summary for side in (-1, 1))
    assert gradient == pytest.approx((high["mean_voltage"] - low["mean_voltage"]) / (2 * change), rel=1e-4)


def test_a_sweep_runs_its_point_in_a_process_of_its_own(tmp_path):
    table = pc.sweep(SLABS.with_values({"output.fields": 0}), {DIFFUSIVITY: [2e-13]}, tmp_path, progress=False)
    assert table["Status"].tolist() == ["finished"]
    assert table["Final voltage [V]"] == pytest.approx(simulate(SLABS, {DIFFUSIVITY: 2e-13})[VOLTAGE][-1], abs=1e-9)


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format-1-checkpoint", tmp_path / "old")
    before, case = files.read(folder), pc.Case.load(folder / "case.toml")
    result = pc.simulate(case, folder, resume=True, progress=False)
    assert result[VOLTAGE][: len(before[TIME])].tolist() == before[VOLTAGE].tolist()
    assert result[VOLTAGE] == pytest.approx(simulate(case)[VOLTAGE], abs=1e-4)
    assert result[TIME][-1] > before[TIME][-1]
