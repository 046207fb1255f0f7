"""A BPX cell with all of a real cell's mechanics: its derivatives, other solvers and ranks, and a restart."""

import numpy as np
import pytest
from bpx_reference import EXAMPLE
from helpers import TIME, VOLTAGE, drift, lithium, measured, particlecell, paused_and_resumed, simulate
from taylor import Bench

import particlecell as pc
from particlecell.case.case import to_toml
from particlecell.output.store import folder as files

PRESSURE, POROSITY = "Stack pressure [Pa]", "X-averaged separator porosity"
REAL = pc.Case().with_values(
    {
        "bpx": EXAMPLE,
        "negative": {"thickness": 12e-6, "swelling_alignment": 0.3, "reference_stoichiometry": 0.7},
        "positive.thickness": 9e-6,
        "cell.nominal_capacity": 0.7,
        "geometry.mesh_size": 2e-6,
        "physics.stress_coupling": True,
        "electrolyte.thermodynamic_factor": 2.0,
        "boundary": {"top": "spring", "stack_pressure": 3e6, "fixture_stiffness": 1e13},
        "protocol.steps": ["Discharge at 4C for 45 s", "Rest for 15 s"],
        "solver.time_step": 15.0,
        "output.fields": 1,
    }
)
CLAMPED = {"boundary.top": "clamped"}
# Near the least permeability, and so viscous that the separator takes about a step to consolidate.
TIGHT = {"separator.permeability": 1.2e-18, "electrolyte.viscosity": 10.0}
# Each key's step as a share of its value, and an objective that it acts on.
KEYS = {
    "separator.permeability": (0.02, "thickness_change"),
    "separator.youngs_modulus": (0.04, "thickness_change"),
    "separator.poisson_ratio": (0.2, "thickness_change"),
    "separator.porosity": (0.04, "mean_voltage"),
    "boundary.fixture_stiffness": (0.04, "thickness_change"),
    "boundary.stack_pressure": (0.2, "thickness_change"),
    "negative.swelling_alignment": (0.1, "thickness_change"),
    "negative.reference_stoichiometry": (0.01, "mean_voltage"),
    "negative.youngs_modulus": (0.04, "mean_voltage"),
    "electrolyte.thermodynamic_factor": (0.1, "mean_voltage"),
}


@pytest.fixture(scope="module")
def serial():
    return simulate(REAL)


def assert_same(result, expected, volts):
    assert result[VOLTAGE] == pytest.approx(expected[VOLTAGE], abs=volts)
    assert result[PRESSURE] == pytest.approx(expected[PRESSURE], rel=1e-5)
    assert drift(lithium(result)) < 1e-10


def test_the_solids_carry_the_load_and_the_reservoir_closes_the_balance(serial):
    assert np.abs(serial["Electrolyte pressure [Pa]"]).max() < 1e-6 * 3e6
    assert serial[PRESSURE] - 3e6 == pytest.approx(1e13 * serial["Cell thickness change [m]"], abs=1e-3)
    assert serial["Stack thickness change [m]"] == pytest.approx(
        REAL["cell.layers"] * serial["Cell thickness change [m]"]
    )
    assert drift(lithium(serial)) < 1e-10 < 1e-5 < drift(serial["Total lithium in electrolyte [mol]"])


def test_pressure_lowers_the_separators_porosity_and_the_voltage():
    """Stress does not act back here, so the voltage falls through the pores alone."""
    values = {"boundary.top": "free", "physics.stress_coupling": False, "protocol.steps": ["Discharge at 4C for 45 s"]}
    runs = [simulate(REAL, values | {"boundary.stack_pressure": load}) for load in (0.0, 1e6, 5e6)]
    for name in (POROSITY, VOLTAGE):
        assert (np.diff([run[name] for run in runs], axis=0) < 0).all(), name


@pytest.mark.parametrize(("preset", "volts", "values"), [("direct", 1e-9, CLAMPED), ("iterative", 1e-6, {})])
def test_two_ranks_give_the_results_of_one(tmp_path, preset, volts, values):
    (tmp_path / "cell.toml").write_text(to_toml(REAL.with_values(values | {"solver.linear": preset})))
    done = particlecell("run", tmp_path / "cell.toml", "-o", tmp_path / "run", ranks=2)
    assert done.returncode == 0, done.stderr
    assert_same(files.read(tmp_path / "run"), simulate(REAL, values), volts)


@pytest.mark.parametrize("values", [{}, CLAMPED], ids=["spring", "clamp"])
def test_a_paused_run_goes_on_with_its_fixture_and_its_reservoir(tmp_path, values):
    """The negative electrode has no binder, so the checkpoint must keep where its particles meet."""
    joined = {"negative.active_fraction": 1 - REAL["negative.porosity"], "solver.time_step": 5.0}
    case = REAL.with_values(values | joined)
    (tmp_path / "cell.toml").write_text(to_toml(case))
    assert_same(paused_and_resumed(tmp_path / "cell.toml", tmp_path / "run"), simulate(case), 1e-9)


@pytest.fixture(scope="module")
def bench():
    bench = Bench(REAL.with_values(TIGHT), list(KEYS))
    return bench, {objective: bench.derivatives(objective) for objective in ("mean_voltage", "thickness_change")}


@pytest.mark.parametrize("key", KEYS)
def test_taylor_remainder_is_second_order(bench, key):
    (bench, derivatives), (share, objective) = bench, KEYS[key]
    (value,) = (value for variable, value in bench.point.items() if variable.name == key)
    assert measured(key, bench.order(objective, derivatives[objective], {key: share * value})) >= 1.9


def test_a_clamps_preload_and_the_reference_state_reach_the_voltage_through_where_it_closes():
    changes = {"boundary.stack_pressure": 6e5, "negative.reference_stoichiometry": 0.007}
    bench = Bench(REAL.with_values(CLAMPED | {"solver.linear": "iterative"}), list(changes))
    derivatives = bench.derivatives("mean_voltage")
    assert measured("order", bench.order("mean_voltage", derivatives, changes)) >= 1.9


def test_a_fit_to_a_measured_force_finds_the_separators_modulus(tmp_path, serial):
    force = serial[PRESSURE] * REAL["cell.electrode_area"] / REAL["cell.layers"]
    rows = np.column_stack([serial[TIME], serial["Current [A]"], serial[VOLTAGE], force])[:4]
    header = "Time [s],Current [A],Voltage [V],Force [N]"
    np.savetxt(tmp_path / "data.csv", rows, delimiter=",", header=header, comments="")
    key = "separator.youngs_modulus"
    start = REAL.with_values({key: 1.3 * REAL[key]})
    fit = pc.fit(start, tmp_path / "data.csv", [key], evaluations=4, progress=False)
    assert fit.parameters[key] == pytest.approx(REAL[key], rel=0.02)


def test_without_contact_a_run_that_swells_too_far_in_its_clamp_says_what_gave_way():
    values = {
        "physics.contact": False,
        "positive.swelling": "3 * x",
        "protocol.steps": ["Discharge at 4C for 10 minutes"],
        "solver.time_step": None,
    }
    with pytest.raises(pc.SolveError, match=r"(is squeezed to|about to meet|all but closed).*") as error:
        simulate(REAL, values | CLAMPED | {"physics.stress_coupling": False, "solver.tolerance": 0.01})
    assert "µm above the bottom" in str(error.value)
