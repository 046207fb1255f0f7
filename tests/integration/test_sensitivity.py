"""`sensitivity` as users call it."""

import json
import math
import shutil
import tempfile

import numpy as np
import pytest
import ufl
from helpers import ROOT, SLABS, SMALL, TEMPERATURE, TIME, VOLTAGE, particlecell, simulate

import particlecell as pc
from particlecell.case.case import to_toml
from particlecell.cli import main
from particlecell.output.store import derivatives, folder
from particlecell.solvers.algebra.linear import LinearSolver

pytestmark = pytest.mark.slow

DIFFUSIVITY, SWELLING, RADIUS = "positive.diffusivity", "physics.swelling_scale", "geometry.particle_radius"
TO_CUT_OFF = SMALL.with_values({"protocol.steps": ["Discharge at 2C until 3.82 V", "Rest for 2 minutes"]})
SLABS_TO_CUT_OFF = SLABS.with_values({"protocol.steps": TO_CUT_OFF["protocol.steps"]})


def sensitivity(case, wrt=DIFFUSIVITY, objective="mean_voltage", **options):
    return pc.sensitivity(case, wrt, objective, progress=False, **options)


def beside(case, key=DIFFUSIVITY, share=1e-3):
    """Two runs to either side, and the distance between them."""
    return [simulate(case, {key: case[key] * (1 + side * share)}) for side in (-1, 1)], 2 * share * case[key]


def differences(function, runs, distance):
    return (function(runs[1]) - function(runs[0])) / distance


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The command's folder, for three keys with --curve."""
    where = tmp_path_factory.mktemp("sensitivity")
    (where / "cell.toml").write_text(to_toml(TO_CUT_OFF))
    arguments = ["--wrt", f"{SWELLING},{DIFFUSIVITY}", "--wrt", RADIUS, "--curve", "-o", str(where / "out")]
    assert main(["sensitivity", str(where / "cell.toml"), *arguments]) == 0
    return where / "out"


@pytest.fixture(scope="module")
def neighbours():
    return beside(SLABS_TO_CUT_OFF)


def test_the_command_writes_the_run_and_its_derivatives(written):
    stored, result = json.loads((written / "sensitivity.json").read_text()), folder.read(written)
    assert stored["objective"] == "mean_voltage"
    assert stored["value"] == pytest.approx(result.summary["mean_voltage"], abs=1e-12)
    assert list(stored["gradient"]) == [SWELLING, DIFFUSIVITY, RADIUS]
    expected = differences(lambda run: run.summary["mean_voltage"], *beside(TO_CUT_OFF))
    assert stored["gradient"][DIFFUSIVITY] == pytest.approx(expected, rel=1e-4)
    assert (written / "sensitivity.csv").read_text().startswith(f"Time [s],{SWELLING},{DIFFUSIVITY},{RADIUS}\n")


def test_the_curve_is_the_derivative_at_each_fixed_time(written):
    result = folder.read(written)
    curve = derivatives.read(written, result).curve
    assert curve[TIME].tolist() == result[TIME].tolist()
    # A run that ends at this time, whatever its voltage, has the same steps.
    timed = beside(SMALL.with_values({"protocol.steps": [f"Discharge at 2C for {float(result[TIME][-3])!r} s"]}))
    assert curve[DIFFUSIVITY][:-2] == pytest.approx(differences(lambda run: run[VOLTAGE], *timed), rel=1e-4, abs=1)


def test_the_report_ranks_and_plots_and_can_be_drawn_again(written, tmp_path):
    assert main(["report", str(written), "-o", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert page.index(RADIUS) < page.index(DIFFUSIVITY) < page.index(SWELLING)
    assert "the voltage's derivative, against time" in page


def test_stored_derivatives_of_format_1_are_reported(tmp_path):
    for part in ("format-1", "format-1-sensitivity"):
        shutil.copytree(ROOT / "tests" / "stored" / part, tmp_path, dirs_exist_ok=True)
    assert main(["report", str(tmp_path)]) == 0
    assert "the voltage's derivative, against time" in (tmp_path / "report.html").read_text()


def test_a_later_run_leaves_no_stale_derivatives(written, tmp_path):
    shutil.copytree(written, tmp_path / "out")
    pc.simulate(SLABS.with_values({"output.fields": 0}), tmp_path / "out", overwrite=True, progress=False)
    assert not list((tmp_path / "out").glob("sensitivity.*"))


@pytest.mark.parametrize("options", [["--set=solver.linear=direct"], ["--set=solver.linear=iterative", "--curve"]])
def test_two_ranks_give_the_gradient_of_one(written, tmp_path, options):
    arguments = ["--wrt", f"{SWELLING},{DIFFUSIVITY},{RADIUS}", "--set=output.fields=0", "-o", tmp_path, *options]
    done = particlecell("sensitivity", written / "case.toml", *arguments, ranks=2)
    assert done.returncode == 0, done.stderr
    one, two = (json.loads((where / "sensitivity.json").read_text())["gradient"] for where in (written, tmp_path))
    assert two == pytest.approx(one, rel=1e-5, abs=0)


def test_a_linear_solver_that_gains_nothing_gives_an_error_and_no_gradient(monkeypatch):
    twin = LinearSolver.twin

    def useless(solver):
        adjoint = twin(solver)
        adjoint.solve = lambda right: right.copy()
        return adjoint

    monkeypatch.setattr(LinearSolver, "twin", useless)
    with pytest.raises(pc.SolveError, match="accuracy that derivatives need"):
        sensitivity(SLABS.with_values({"protocol.steps": ["Discharge at 1C for 1 minute"]}))


def test_the_iterative_adjoint_is_the_direct_one(written):
    found = sensitivity(TO_CUT_OFF.with_values({"solver.linear": "iterative"}), [SWELLING, DIFFUSIVITY, RADIUS])
    assert found.gradient == pytest.approx(derivatives.read(written, None).gradient, rel=1e-5, abs=0)


def energy(run):
    # The rest adds nothing, and its first row's interval belongs to it.
    loaded = run["Current [A]"] > 0
    power, time = (run[VOLTAGE] * run["Current [A]"])[loaded], run[TIME][loaded]
    return np.diff(time) @ (power[1:] + power[:-1]) / 7200


@pytest.mark.parametrize(
    ("objective", "function"),
    [
        ("final_voltage", lambda run: run[VOLTAGE][-1]),
        ("capacity", lambda run: run["Discharge capacity [A.h]"][-1]),
        ("energy", energy),
        ("temperature_rise", lambda run: run[TEMPERATURE][-1] - run[TEMPERATURE][0]),
        ("thickness_change", lambda run: run["Cell thickness change [m]"][-1]),
    ],
)
def test_an_objective_is_that_of_the_results_with_the_cut_off_moving(neighbours, objective, function):
    found = sensitivity(SLABS_TO_CUT_OFF, objective=objective)
    assert found.value == pytest.approx(function(found.result), rel=1e-10, abs=0)
    assert found.gradient[DIFFUSIVITY] == pytest.approx(differences(function, *neighbours), rel=1e-4, abs=0)


def test_the_smooth_peak_stress_lies_below_the_peak_and_grows_with_the_swelling():
    found = sensitivity(SMALL, SWELLING, "peak_stress")
    assert 0.1 < found.value / found.result["Maximum von Mises stress [Pa]"].max() < 1
    assert 0.5 < found.gradient[SWELLING] / found.value < 1.1


def test_adaptive_steps_give_the_gradient_of_finer_ones():
    case = SLABS.with_values({"solver.time_step": None, "physics.mechanics": False})
    case = case.with_values({"protocol.steps": ["Discharge at 3C until 3.0 V"]})
    finer = beside(case.with_values({"solver.tolerance": 3e-5}), share=0.02)
    expected = differences(lambda run: run["Discharge capacity [A.h]"][-1], *finer)
    assert sensitivity(case, objective="capacity").gradient[DIFFUSIVITY] == pytest.approx(expected, rel=0.01, abs=0)


def test_a_users_function_of_columns(neighbours):
    def sag(run):
        drop = run[VOLTAGE][0] - run[VOLTAGE]
        return run.at(drop, 100.0) * np.exp(drop).max() + run["State of charge"][-1]

    def plain(run):
        drop = run[VOLTAGE][0] - run[VOLTAGE]
        return np.interp(100.0, run[TIME], drop) * np.exp(drop).max() + run["State of charge"][-1]

    found = sensitivity(SLABS_TO_CUT_OFF, objective=sag)
    assert (found.objective, found.value) == ("sag", pytest.approx(plain(found.result)))
    assert found.gradient[DIFFUSIVITY] == pytest.approx(differences(plain, *neighbours), rel=1e-4, abs=0)


def test_a_users_function_of_fields_obeys_the_salt_balance():
    def salt(run):
        return run.mean(lambda fields: ufl.max_value(fields["Electrolyte concentration [mol.m-3]"], 0), "electrolyte")[
            -1
        ]

    found = sensitivity(SMALL, ["electrolyte.initial_concentration", DIFFUSIVITY], salt)
    assert found.value == pytest.approx(1000, rel=1e-5)
    assert found.gradient["electrolyte.initial_concentration"] == pytest.approx(1, rel=1e-5)
    assert abs(found.gradient[DIFFUSIVITY]) * SMALL[DIFFUSIVITY] < 1e-2


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        (lambda run: math.exp(run[VOLTAGE][-1]), "loses their derivatives"),
        (lambda run: run[VOLTAGE][-1] - float(run[VOLTAGE][1]), "loses their derivatives"),
        (lambda run: run[VOLTAGE], "one finite number"),
        (lambda run: run["Separator thickness [m]"][-1], "cannot be differentiated"),
        (lambda run: run.at(run[VOLTAGE], 1e4), "the run lasts"),
        (lambda run: run.mean(lambda fields: fields["Stoichiometry"], "electrolyte")[-1], "has no field"),
        ("voltage", "use one of mean_voltage"),
        ("thickness_change", "physics.mechanics = false"),
    ],
)
def test_an_objective_that_cannot_be_differentiated_is_refused(objective, reason):
    with pytest.raises(pc.InputError, match=reason):
        sensitivity(SLABS.with_values({"physics.mechanics": False}), objective=objective)


def test_a_zero_is_never_silent():
    assert "does not depend at all on boundary.ambient_temperature" in str(
        sensitivity(SLABS, ["boundary.ambient_temperature", SWELLING]).notes
    )
    pinned = sensitivity(
        SLABS.with_values({"protocol.steps": ["Discharge at 2C until 3.85 V"]}), objective="final_voltage"
    )
    assert "ends on a cut-off" in pinned.notes[0]
    assert abs(pinned.gradient[DIFFUSIVITY]) * SLABS[DIFFUSIVITY] < 1e-9


def test_a_limit_that_ends_the_run_is_its_final_voltage():
    case = SLABS.with_values({"cell.lower_voltage": 3.85})
    assert sensitivity(case, "cell.lower_voltage", "final_voltage").gradient == {"cell.lower_voltage": pytest.approx(1)}


def test_a_folder_that_cannot_hold_the_states_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(pc.InputError, match=r"missing: cannot hold .* --schedule revolve"):
        sensitivity(SLABS)


def test_a_full_disk_is_named(monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda: open("/dev/full", "w+b"))  # noqa: SIM115
    with pytest.raises(pc.InputError, match="No space left"):
        sensitivity(SLABS)


def test_revolve_solves_long_steps_again_whatever_it_solved_last():
    long_steps = {"solver.time_step": 600.0, "protocol.steps": ["Discharge at 1C for 50 minutes"]}
    case = SMALL.with_values(long_steps | {"negative.particles": 4, "positive.particles": 3})
    assert sensitivity(case, schedule="revolve").gradient == pytest.approx(sensitivity(case).gradient, rel=1e-6)


@pytest.mark.parametrize("options", [{"schedule": "revolve"}, {"curve": True}])
def test_a_run_that_ends_at_once_has_the_derivative_of_its_first_voltage(options):
    case, key = SLABS.with_values({"protocol.steps": ["Discharge at 2C until 4.05 V"]}), "negative.rate_constant"
    expected = differences(lambda run: run[VOLTAGE][0], *beside(case, key))
    assert sensitivity(case, key, **options).gradient[key] == pytest.approx(expected, rel=1e-4)
