"""Each tutorial, run cell by cell with its case shrunk, shows what its prose says."""

import sys

import numpy as np
import pytest
from helpers import ENVIRONMENT, ROOT, SMALL, VOLTAGE, drift, lithium, python
from manual import notebooks, tutorials
from matplotlib.image import imread

pytestmark = pytest.mark.slow

ONE_PITCH = {key: SMALL[key] for key in ("negative.particles", "positive.particles", "geometry.mesh_size")}
COARSE = {"geometry.mesh_size": 2e-6, "solver.tolerance": 3e-3}
BRIEF = {"protocol.steps": ["Discharge at 1C for 10 minutes"], "solver.time_step": 300.0}


def having(values):
    return lambda case: case.with_values(values)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Returns a tutorial's variables, once it has drawn each picture that its page shows."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.environ", dict(ENVIRONMENT))
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)

    def run(name, **changes):
        names = notebooks.run(tutorials.SCRIPTS[name], changes=changes)
        drawn = list(names["folder"].glob("*.png"))
        assert {path.name for path in drawn} == {path.name for path in (tutorials.PAGES / name).iterdir()}
        assert all(imread(path)[..., :3].std() > 0.03 for path in drawn)
        return names

    return run


def test_a_first_discharge_opens_the_negatives_pores_and_conserves_lithium(run):
    names = run("first-discharge", case=having(ONE_PITCH | {"solver.time_step": 600.0}))
    assert names["result"][VOLTAGE][-1] == pytest.approx(3.0)
    negative, positive = (line.get_ydata() for line in names["left"].lines)
    assert negative[-1] > negative[0] and positive[-1] < positive[0]
    assert drift(names["lithium"]) < 1e-11
    assert (names["folder"] / "report.html").exists()


def test_a_bpx_files_curves_are_met_by_a_fit_and_a_set_agrees_with_pybamm(run):
    pytest.importorskip("pybamm")
    short = {"protocol.steps": ["Discharge at 1C for 1 minute"]}
    names = run("your-cell", case=having(COARSE | short), m50=having(COARSE))
    assert names["before"].rmse > 0.02 > 0.005 > names["after"].rmse
    assert names["after"].parameters["negative.rate_constant"] == pytest.approx(0.880787 / 2, rel=0.1)
    assert np.median(np.abs(names["gap"])) < 15  # mV, a tenth of the cell's losses


def test_the_alignment_is_calibrated_and_a_fixture_turns_swelling_into_force(run):
    names = run(
        "pressure",
        case=having({"geometry.mesh_size": 2.5e-6, "geometry.most_particles": 12, "solver.time_step": 1800.0}),
        empty=having({"protocol.steps": ["Charge at 1C for 2 minutes"]}),
        loads=lambda loads: {name: loads[name] for name in ("1 MPa", "stiff fixture")},
    )
    assert names["at_1"] / names["at_0"] == pytest.approx(3, rel=0.15)
    assert names["wanted"] == pytest.approx(1, abs=0.2)
    weight, fixture = names["table"]["1 MPa"], names["table"]["stiff fixture"]
    assert weight["Force [kN]"] == pytest.approx(2.397)
    assert 0 < fixture["Thickness change [µm]"] < weight["Thickness change [µm]"]
    assert fixture["Pressure [MPa]"] == pytest.approx(0.1 + 2 / 34 * fixture["Thickness change [µm]"], rel=0.01)


def test_silicon_thins_the_electrode_and_raises_the_force(run):
    names = run(
        "silicon",
        case=having({"geometry.most_particles": 6, "geometry.mesh_size": 2e-6, "solver.time_step": 120.0}),
        shares=lambda shares: [shares[0], shares[-1]],
        charge=lambda charge: "Charge at 1C for 10 minutes",
    )
    plain, blended = (names["table"].loc[share] for share in names["shares"])
    assert blended["Negative electrode, empty [µm]"] < plain["Negative electrode, empty [µm]"]
    assert blended["Pressure at the end [MPa]"] > plain["Pressure at the end [MPa]"] > 0.5
    assert blended["Its porosity at the end"] < plain["Its porosity at the end"]


@pytest.mark.lengthy
def test_a_film_narrows_the_pores_and_ends_the_cells_life(run):
    pytest.importorskip("pybamm")
    quick = {"protocol.check_up_every": 12, "protocol.end_capacity": 0.99}
    names = run("ageing", case=having(COARSE), life=having(quick))
    warm, cool = (names["porosity"](names["stored"][celsius]) for celsius in (45, 25))
    assert warm[-1] < cool[-1] < cool[0]
    assert "capacity had fallen" in names["cycled"].summary["termination"] and not names["cycles"]["Solved"].all()


@pytest.mark.lengthy
def test_a_cold_charge_plates_first_beside_the_separator(run):
    pytest.importorskip("pybamm")
    names = run("plating", case=having(COARSE))
    assert names["first"]["Depth [m]"] < 0.1 * names["case"]["negative.thickness"]
    metal = names["plated"]["Loss of lithium to negative lithium plating [mol]"]
    assert 0 < metal[-1] < metal.max() / 2


def test_a_spectrum_is_near_pybamms_and_a_film_widens_its_arc(run):
    pytest.importorskip("pybamm")
    names = run("impedance")
    assert names["gap"].max() < 5 and names["aged"].real[0] > names["ours"].real[0]


def test_a_scan_takes_in_lithium_unevenly(run):
    names = run("scan", case=having(BRIEF | {"geometry.coarsening": 4.5}))
    result = names["result"]
    assert 3.7 < result[VOLTAGE][-1] < result[VOLTAGE][0]
    assert drift(lithium(result)) < 1e-11
    assert result["Maximum von Mises stress [Pa]"][-1] > 1e6
    assert names["high"][0] < names["low"][-1] < names["high"][-1]


def test_the_radius_matters_most_and_a_derivative_predicts_a_second_run(run):
    names = run("sensitivities", case=having(ONE_PITCH | {"solver.time_step": 600.0}))
    effects = names["effects"]
    assert effects["geometry.particle_radius"] < -3 * abs(effects["physics.swelling_scale"]) < 0
    assert names["ranked"][0] == "geometry.particle_radius"
    # The second derivative of asinh(i / 2k) by ln k is at most the first, so the error is under ln(1.1) / 2.
    assert names["predicted"] == pytest.approx(names["simulated"], rel=0.05)


def test_a_fit_to_a_cyclers_file_gains_much_and_warns_of_the_rest(run):
    pytest.importorskip("pybamm")
    names = run("fit", case=having(COARSE))
    assert names["before"].rmse > 0.1 > 0.03 > names["after"].rmse
    assert names["after"].series["Time [s]"][-1] == pytest.approx(14173, abs=1)  # the discharge, and two hours' rest
    assert any("systematic" in warning for warning in names["after"].warnings)


def test_own_physics_is_differentiated_by_its_own_keys(run):
    """The amount is in proportion to the rate, since the manganese does not act on the cell."""
    found = run("own-physics", case=lambda case: SMALL)["found"]
    assert found.gradient["manganese.dissolution_rate"] * 1e-9 == pytest.approx(found.value, rel=1e-7)


def test_a_job_is_paused_and_resumed_and_a_sweep_finds_the_cold_worse(run):
    names = run(
        "cluster",
        case=having(COARSE | {"solver.time_step": 20.0}),
        grid=lambda grid: {key: values[::2] for key, values in grid.items()},
    )
    assert names["job"].returncode == 75
    assert 35 <= len(names["first_part"]) < len(names["resumed"])
    assert names["gap"] < 1e-9
    cold, warm = names["table"]["Minimum plating margin [V]"]
    assert cold < warm


def test_as_a_script_a_tutorial_takes_arguments_and_explains_bad_ones(tmp_path):
    done = python(ROOT / "demos" / "bpx_cell.py", "absent.json", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("error: ") and "absent.json" in done.stderr
