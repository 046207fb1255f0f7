"""`fit` on data that the model made."""

import json
import shutil
import signal
import subprocess
import sys
import time

import fitting
import numpy as np
import pytest
from helpers import ENVIRONMENT, PLANAR, ROOT, SLABS, SMALL, TIME, VOLTAGE, measured, particlecell, simulate

import particlecell as pc
from particlecell.case.case import to_toml
from particlecell.cli import main
from particlecell.studies.fitting import predictions

pytestmark = pytest.mark.slow

CURRENT = "Current [A]"
RATE, DIFFUSIVITY = "negative.rate_constant", "positive.diffusivity"
QUICK = PLANAR.with_values(
    {
        "physics.mechanics": False,
        "protocol.steps": ["Discharge at 4C for 3 minutes", "Rest for 1 minute", "Charge at 2C for 1 minute"],
        "solver.time_step": 30.0,
        "output.fields": 0,
    }
)
OFF = QUICK.with_values({RATE: 3.0})


def fit(case, data, vary=RATE, **options):
    return pc.fit(case, data, vary, progress=False, **options)


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    """A folder with the wrong case, and the results of the right one."""
    where = tmp_path_factory.mktemp("truth")
    (where / "off.toml").write_text(to_toml(OFF))
    simulate(QUICK, folder=where / "run")
    return where


def command(truth, out, *more):
    return ["fit", str(truth / "off.toml"), "--data", str(truth / "run" / "timeseries.csv"), "-o", str(out), *more]


def stored(out):
    return json.loads((out / "fit.json").read_text())


def test_three_values_are_recovered_from_noisy_data_of_a_finer_mesh(tmp_path):
    case = SLABS.with_values({"geometry.mesh_size": 6e-7, "solver.time_step": None, "solver.tolerance": 1e-3})
    test = {"solver.time_step": 5.0, "protocol.steps": ["Discharge at 3C for 15 minutes"]}
    for key, error in fitting.main(case, test, tmp_path).items():
        assert measured(key, abs(error)) < 0.02
    found = stored(tmp_path)
    assert measured("trials", found["evaluations"]) <= 12  # each has at most one tangent run
    assert found["converged"]
    assert found["warnings"] == []
    assert found["misfits"] == pytest.approx({"voltage": 1e-3, "thickness": 1e-9}, rel=0.15, abs=0)


def test_the_command_fits_this_products_own_results(truth, tmp_path):
    assert main(command(truth, tmp_path, "--vary", f"{RATE}=1:20")) == 0
    result = stored(tmp_path)
    assert result["parameters"] == {RATE: pytest.approx(8, rel=2e-3)}
    assert result["rmse"] < 1e-4
    assert set(result["misfits"]) == {"voltage", "temperature"}
    fitted = pc.Case.load(tmp_path / "fitted.toml")
    assert fitted == pc.Case.load(truth / "off.toml").with_values(result["parameters"])
    page = (tmp_path / "report.html").read_text()
    assert main(["report", str(tmp_path)]) == 0
    assert (tmp_path / "report.html").read_text() == page
    assert main(command(truth, tmp_path, "--vary", RATE)) == 2
    assert stored(tmp_path) == result


def test_two_ranks_fit_a_cyclers_file_as_one_fits_a_clean_one(truth, tmp_path):
    run = simulate(QUICK)
    rows = [
        f"{t / 60};{-1e3 * i};{v}".replace(".", ",")
        for t, i, v in zip(run[TIME], run[CURRENT], run[VOLTAGE], strict=True)
    ]
    data = tmp_path / "<b>cell.txt"
    data.write_text("\n".join(["My cell", "", "time/min;I/mA;Ecell/V", *rows]), encoding="utf-16")
    done = particlecell("fit", truth / "off.toml", "--data", data, "--vary", RATE, "-o", tmp_path / "out", ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Discharge current is negative") == 1
    assert stored(tmp_path / "out")["parameters"][RATE] == pytest.approx(8, rel=2e-3)
    assert "<b>cell" not in (tmp_path / "out" / "report.html").read_text()


def test_several_files_with_values_of_their_own_fit_a_curves_factor_and_a_length():
    right = {"electrolyte.conductivity": "0.5 * (lipf6_conductivity(c, T))", "positive.thickness": 4.5e-6}
    data = [
        pc.Data(simulate(QUICK, right | values), values=values)
        for values in ({"cell.initial_temperature": 283.0}, {"cell.initial_state_of_charge": 0.7})
    ]
    found = fit(QUICK, data, list(right))
    assert list(found.parameters.values()) == pytest.approx([0.5, 4.5e-6], rel=0.01, abs=0)
    assert found.case["electrolyte.conductivity"].endswith(" * (lipf6_conductivity(c, T))")
    assert set(found.series["Data"]) == {1, 2}


def test_a_current_that_varies_drives_the_model():
    time = np.linspace(0, 240, 49)
    current = 10 + 8 * np.sin(time / 40)
    steps = [f"Discharge at {10 + 8 * np.sin((start + 0.5) / 40)} A for 1 s" for start in range(240)]
    run = simulate(QUICK, {"protocol.steps": steps})
    # Each row lies half a second after the middle of a step, so the two sides are averaged.
    voltage = (
        np.interp(time + 0.5, run[TIME][1:], run[VOLTAGE][1:]) / 2 + np.interp(time + 0.5, run[TIME], run[VOLTAGE]) / 2
    )
    data = {TIME: time, CURRENT: current, VOLTAGE: np.where((time > 0) & (time < 240), voltage, np.nan)}
    found = fit(OFF.with_values({"solver.time_step": None}), data)
    assert found.parameters[RATE] == pytest.approx(8, rel=0.02)
    assert found.rmse < 1e-3


def test_parameters_that_act_alike_or_end_on_a_bound_are_named(truth):
    alike = fit(QUICK, truth / "run", ["negative.density", "negative.specific_heat", RATE])
    assert "cannot tell negative.density and negative.specific_heat apart" in alike.warnings[0]
    assert alike.correlations["negative.density"]["negative.specific_heat"] == pytest.approx(-1, abs=1e-3)
    bound = fit(OFF, truth / "run", {RATE: (1, 5), "boundary.ambient_temperature": (280, 320)})
    assert bound.parameters[RATE] == pytest.approx(5, rel=3e-3)
    assert f"{RATE} ends on its upper bound" in str(bound.warnings)
    assert "hardly depend on boundary.ambient_temperature" in str(bound.warnings)


def test_a_failed_trial_makes_the_fit_step_back(truth, monkeypatch):
    run, tried = predictions.Simulations.run, []

    def failing_once(self, numbers, title):
        tried.extend(numbers.values())
        if len(tried) == 2:
            raise pc.SolveError("stopped early")
        return run(self, numbers, title)

    monkeypatch.setattr(predictions.Simulations, "run", failing_once)
    assert fit(OFF, truth / "run").parameters[RATE] == pytest.approx(8, rel=2e-3)
    assert tried[0] < tried[2] < tried[1]


def test_a_start_that_empties_the_cell_before_the_data_end_is_left_behind():
    case = QUICK.with_values({"protocol.steps": ["Discharge at 4C until 3.0 V", "Rest for 1 minute"]})
    start = case.with_values({DIFFUSIVITY: case[DIFFUSIVITY] / 5})
    data = simulate(case)
    assert "The model ends before the data" in str(fit(start, data, DIFFUSIVITY, evaluations=1).warnings)
    found = fit(start, data, DIFFUSIVITY)
    assert found.parameters[DIFFUSIVITY] == pytest.approx(case[DIFFUSIVITY], rel=5e-3, abs=0)
    assert found.warnings == []


def test_a_start_whose_pores_close_is_left_behind():
    case = SMALL.with_values({"protocol.steps": ["Discharge at 4C for 12 minutes"], "solver.time_step": 120.0})
    start, data = case.with_values({"physics.swelling_scale": 8.0, "physics.contact": False}), simulate(case)
    first = fit(start, data, "physics.swelling_scale", evaluations=1)
    assert "stopped early" in str(first.warnings)
    assert not first.converged
    assert fit(start, data, "physics.swelling_scale").parameters["physics.swelling_scale"] == pytest.approx(1, rel=3e-3)


def test_a_stored_fit_of_format_1_is_reported_and_goes_on(tmp_path):
    out = shutil.copytree(ROOT / "tests" / "stored" / "format-1-fit", tmp_path / "old")
    assert main(["report", str(out)]) == 0
    assert "Not converged after 2 trials" in (out / "report.html").read_text()
    assert fit(pc.Case.load(out / "start.toml"), out / "measured.csv", output=out, resume=True).converged


def test_a_signal_keeps_the_best_point_and_the_fit_goes_on(truth, tmp_path, capsys):
    arguments = command(truth, tmp_path, "--vary", RATE)
    assert main([*arguments, "--resume"]) == 2
    with subprocess.Popen([sys.executable, "-m", "particlecell", *arguments], env=ENVIRONMENT) as process:
        while not (tmp_path / "fit.json").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 75
    before = stored(tmp_path)
    assert not before["converged"]

    assert main([*arguments, "--resume", "--set", "cell.initial_temperature=300"]) == 2
    assert "another case" in capsys.readouterr().err
    assert main([*arguments, "--resume", "--evaluations", "2"]) == 0
    middle = stored(tmp_path)
    assert middle["rmse"] < before["rmse"]
    assert main([*arguments, "--resume"]) == 0
    assert f"mV RMS at {RATE} = {middle['parameters'][RATE]:.5g}\n" in capsys.readouterr().err.split("Meshing ...")[-1]
    assert stored(tmp_path)["converged"]
    assert stored(tmp_path)["evaluations"] > middle["evaluations"] == before["evaluations"] + 2


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--cycle", "first"], "--cycle first: write a whole number"),
        (["--time", "600"], "--time 600: write the start and the end"),
        (["--time", "1:", "--time", "2:"], "one for each file"),
        (["--discharge", "up"], "must be"),
        (["--column", "voltage"], "QUANTITY=HEADER"),
        (["--noise", "current=1"], "is not fitted"),
        (["--noise", "voltage=1mV"], "a number above 0"),
        (["--set-each", f"{RATE}=4"], "is fitted, so it cannot be set"),
        (["--set-each", "cell.initial_temperature=25"], "298.15"),
        (["--evaluations", "0"], "above 0"),
        (["--schedule", "tape"], "use one of disk"),
        (["--data", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_options_write_nothing(truth, tmp_path, capsys, options, reason):
    assert main(command(truth, tmp_path / "out", "--vary", RATE, *options)) == 2
    assert reason in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_fit_never_writes_over_its_data(truth, tmp_path):
    with pytest.raises(pc.InputError, match="holds the results of a run"):
        fit(OFF, truth / "run", output=truth / "run", overwrite=True)
    (tmp_path / "fit.csv").write_bytes((truth / "run" / "timeseries.csv").read_bytes())
    with pytest.raises(pc.InputError, match="would write over this file"):
        fit(OFF, tmp_path / "fit.csv", output=tmp_path, overwrite=True)
