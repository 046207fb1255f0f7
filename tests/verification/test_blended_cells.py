"""Runs of cells whose electrodes hold several active materials."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    MOLICEL,
    ROOT,
    TIME,
    VOLTAGE,
    drift,
    lithium,
    measured,
    meshed,
    paused_and_resumed,
    real_file,
    simulate,
)
from taylor import Bench

import particlecell as pc
from particlecell.geometry.cell_mesh import material_key
from particlecell.materials import laws

REFERENCE = ROOT / "tests" / "reference"
SILICON, TWIN = "negative.materials.silicon", "negative.materials.twin"
BARE = {"physics.thermal": False, "physics.mechanics": False}
BLEND = pc.Case().with_values({"bpx": REFERENCE / "blend_bpx.json", "output.fields": 0})
THIN = BLEND.with_values(
    {"negative.thickness": 16e-6, "positive.thickness": 16e-6, "geometry.mesh_size": 1.5e-6}
    | {"cell.nominal_capacity": None, "cell.initial_state_of_charge": 0.4, "solver.time_step": 60.0}
    | {"protocol.steps": ["Discharge at 1C for 4 minutes", "Charge at 1C for 2 minutes"]}
    | {f"{SILICON}.swelling": "0.3 * x", f"{SILICON}.initial_hysteresis": -0.5, f"{SILICON}.density": 2330.0}
    | {"physics.recognise_silicon": False}
)
COLUMNS = pc.Case().with_values(
    {"negative.particle_radius": 5e-6, "negative.thickness": 20e-6, "positive.thickness": 15e-6, "output.fields": 0}
    | {"protocol.steps": ["Discharge at 1C for 30 minutes"], "solver.time_step": 120.0}
    | BARE
)


def stoichiometry(result, name):
    return result[f"Average negative {name} particle stoichiometry"]


def test_graphite_with_silicon_follows_pybamms_dfn():
    steps = ["Discharge at 1C for 48 minutes", "Rest for 10 minutes", "Charge at 1C for 36 minutes"]
    result = simulate(BLEND, BARE | {"protocol.steps": steps})
    time, _, *columns = np.loadtxt(REFERENCE / "blend.csv", delimiter=",", skiprows=1).T
    away = np.abs(time[:, None] - [0, 2880, 3480]).min(axis=1) > 10
    ours = result[VOLTAGE], stoichiometry(result, "primary"), stoichiometry(result, "silicon")
    for name, own, theirs in zip(("voltage", "graphite's x", "silicon's x"), ours, columns, strict=True):
        assert measured(name, np.sqrt(np.mean((np.interp(time, result[TIME], own) - theirs)[away] ** 2))) < 5e-3
    currents = [result[f"Current of negative {name} particles [A]"] for name in ("primary", "silicon")]
    assert sum(currents) == pytest.approx(result["Current [A]"], abs=1e-5)
    assert set(result.particles["Material"]) == {"primary", "silicon"}


def test_two_identical_materials_give_the_single_ones_voltage_on_one_mesh(monkeypatch):
    twins = COLUMNS.with_values({f"{TWIN}.share": 0.4})
    mesh, single = meshed(COLUMNS), simulate(COLUMNS)
    factors = {**mesh.factors, material_key("negative", 1): mesh.factors["negative"]}
    halved = replace(
        mesh, materials=((mesh.regions == 2) & (mesh.particles() % 2 == 1)).astype(np.int32), factors=factors
    )
    monkeypatch.setattr("particlecell.studies.kept_meshes.build_mesh", lambda case: halved)
    assert simulate(twins)[VOLTAGE] == pytest.approx(single[VOLTAGE], abs=1e-9, rel=0)


def test_so_they_do_as_a_blend_is_drawn():
    gaps = simulate(COLUMNS, {f"{TWIN}.share": 0.4})[VOLTAGE] - simulate(COLUMNS)[VOLTAGE]
    assert measured("largest gap", np.abs(gaps).max()) < 1e-4


def test_two_materials_at_rest_trade_lithium_until_they_have_one_potential():
    """The second has a flat potential and twice the sites, and each fills half of the electrode."""
    level = float(laws.graphite_potential(0.52))
    second = {"open_circuit_potential": level, "maximum_concentration": 2 * 28700.0, "full_stoichiometry": 0.5}
    values = {TWIN: second | {"share": 0.5}, "negative.entropic_coefficient": 0.0}
    result = simulate(COLUMNS, values | {"protocol.steps": ["Rest for 200 hours"], "solver.time_step": None})
    ends = stoichiometry(result, "primary")[-1], stoichiometry(result, "twin")[-1]
    assert ends == pytest.approx((0.52, 0.5 + (0.915 - 0.52) / 2), abs=1e-3)
    assert result[VOLTAGE][-1] == pytest.approx(laws.nmc_potential(0.022) - level, abs=1e-5)
    assert drift(lithium(result)) < 1e-11


def test_with_everything_on_it_conserves_lithium_and_resumes_on_two_ranks_with_the_iterative_preset(tmp_path):
    unbroken = simulate(THIN)
    assert drift(lithium(unbroken)) < 1e-9
    THIN.with_values({"solver.linear": "iterative"}).save(tmp_path / "cell.toml")
    resumed = paused_and_resumed(tmp_path / "cell.toml", tmp_path / "run")
    assert resumed[VOLTAGE] == pytest.approx(unbroken[VOLTAGE], abs=1e-6, rel=0)
    for name in ("hysteresis state", "particle surface tangential stress [Pa]"):
        column = f"X-averaged negative silicon {name}"
        assert resumed[column] == pytest.approx(unbroken[column], abs=1e-3 * np.abs(unbroken[column]).max())
    assert "Each material" in (tmp_path / "run" / "report.html").read_text()


DRAWN_EMPTY = {f"{SILICON}.swelling": "1.0 * x", "physics.recognise_silicon": True}


@pytest.mark.parametrize(
    "values", [BARE, pytest.param(DRAWN_EMPTY, marks=pytest.mark.lengthy)], ids=["bare", "everything on"]
)
def test_derivatives_have_taylor_order_2(values):
    case = THIN.with_values(values | {"geometry.graded_diffusion": True})
    names = ("share", "particle_radius", "hysteresis_decay", "initial_hysteresis", "maximum_concentration")
    objectives = {f"{SILICON}.{name}": "mean_voltage" for name in names}
    objectives |= {"cell.initial_state_of_charge": "mean_voltage", f"{SILICON}.share": "energy_per_mass"}
    bench = Bench(case, list(objectives))
    derivatives = {objective: bench.derivatives(objective) for objective in set(objectives.values())}
    for key, objective in objectives.items():
        assert measured(key, bench.order(objective, derivatives[objective], {key: 0.004 * case[key]})) >= 1.9


@pytest.mark.lengthy
def test_a_files_silicon_swells_and_yields_through_a_cycle():
    steps = ["Discharge at 1C until 2.6 V", "Charge at 1C until 4.15 V"]
    result = simulate(BLEND, {"protocol.steps": steps})
    assert result[VOLTAGE][-1] == pytest.approx(4.15)
    assert drift(lithium(result)) < 1e-8


@pytest.mark.lengthy
def test_the_molicel_file_runs_unedited_with_everything_on_and_gives_its_nominal_capacity():
    result = simulate(pc.Case(), {"bpx": MOLICEL})
    assert result[VOLTAGE][-1] == pytest.approx(2.5)
    assert result["Discharge capacity [A.h]"][-1] == pytest.approx(4.5, rel=0.03)


@pytest.mark.lengthy
def test_the_blended_pouch_cell_discharges_with_everything_on_much_as_the_plain_one_does():
    plain, blended = (
        simulate(pc.Case(), {"bpx": real_file(f"bpx/nmc_pouch_cell_BPX{end}.json")})
        for end in ("", "_blended_electrode")
    )
    assert blended[VOLTAGE][-1] == pytest.approx(2.7)
    assert blended[TIME][-1] == pytest.approx(plain[TIME][-1], rel=0.01)
