"""SEI and plating against their closed forms, a one-dimensional solution, and the balances."""

import numpy as np
import plating_slab
import pytest
from helpers import (
    PLANAR,
    ROOT,
    SMALL,
    TEMPERATURE,
    TIME,
    VOLTAGE,
    all_lithium,
    drift,
    heat_capacity,
    last_fields,
    measured,
    paused_and_resumed,
    simulate,
)
from taylor import Bench

import particlecell as pc
from particlecell.case.ageing_columns import SEI_THICKNESS, TO_DEAD, TO_PLATING, TO_SEI
from particlecell.materials.constants import FARADAY, GAS_CONSTANT
from particlecell.output.store import folder as files
from particlecell.output.store import losses, snapshots
from particlecell.output.store.result import ONSET_COLUMNS

PLAIN = PLANAR.with_values({"physics.thermal": False, "physics.mechanics": False})
STORED = PLAIN.with_values({"negative.sei.model": "solvent-diffusion limited", "protocol.steps": ["Rest for 200 days"]})
BOTH = {"negative.sei.model": "ec reaction limited", "negative.plating.model": "partially reversible"}
COLD = {
    "cell.initial_temperature": 273.0,
    "cell.initial_state_of_charge": 0.3,
    "cell.state_of_charge_by": "stoichiometry",
    "cell.upper_voltage": 4.8,
    "negative.open_circuit_potential": "0.25 - 0.2 * x",
    "negative.entropic_coefficient": 0.0,
    "negative.diffusivity": 5e-14,
    "negative.rate_constant": 3.0,
    "negative.plating.decay_rate": 1e-3,
    "electrolyte.diffusivity": 1e-10,
    "protocol.steps": ["Charge at 16 A for 8 minutes", "Rest for 20 minutes"],
}
PLATED = PLAIN.with_values(BOTH | COLD | {"geometry.mesh_size": 0.75e-6})
# All of the physics, and enough film to move the walls.
WHOLE = BOTH | COLD | {"negative.double_layer_capacity": 0.2, "positive.double_layer_capacity": 0.2}
WHOLE |= {"negative.sei.ec_diffusivity": 2e-17, "negative.sei.regrowth_thickness": 1e-9, "output.fields": 2}
THICKNESS = "Cell thickness change [m]"


def root_of_time(case, time, factor=1.0):
    volume, diffusivity, solvent, ratio, first = (
        case[f"negative.sei.{name}"]
        for name in (
            "molar_volume",
            "solvent_diffusivity",
            "solvent_concentration",
            "lithium_ratio",
            "initial_thickness",
        )
    )
    return np.sqrt(first**2 + 2 * factor * volume * diffusivity * solvent * time / ratio)


def test_storage_for_200_days_follows_the_root_of_time():
    values = {
        "negative.sei.lithium_ratio": 2.0,
        "negative.sei.activation_energy": 38e3,
        "cell.initial_temperature": 318.0,
    }
    case = STORED.with_values(values)
    result = simulate(case)
    faster = np.exp(38e3 / GAS_CONSTANT * (1 / case["cell.reference_temperature"] - 1 / 318.0))
    exact = root_of_time(case, result[TIME], faster)
    assert measured("error of the thickness", np.abs(result[SEI_THICKNESS] / exact - 1).max()) < 0.01
    assert measured("steps", len(exact)) < 300
    assert result[TO_SEI][-1] == pytest.approx(2 * (exact[-1] - exact[0]) / 9.585e-5, rel=0.01)
    assert measured("drift of the lithium", drift(all_lithium(result))) < 1e-8


def test_the_film_costs_its_resistance_times_the_current():
    steps = {"protocol.steps": ["Discharge at 5 A for 10 seconds"], "negative.sei.initial_thickness": 40e-9}
    bare, coated = (simulate(STORED, steps | {"negative.sei.resistivity": one}) for one in (0.0, 2e5))
    assert bare[VOLTAGE][0] - coated[VOLTAGE][0] == pytest.approx(5 * 2e5 * 40e-9, rel=1e-6)
    assert coated[losses.FILM][0] == pytest.approx(-5 * 2e5 * 40e-9, rel=1e-6)
    assert coated[losses.STRESS.cell][0] == pytest.approx(0, abs=1e-12)
    assert coated["Minimum plating margin [V]"][0] == pytest.approx(bare["Minimum plating margin [V]"][0], abs=1e-8)


@pytest.mark.lengthy
def test_a_reaction_limited_film_grows_by_tafels_law():
    result = simulate(STORED, {"negative.sei.model": "reaction limited", "negative.open_circuit_potential": 0.1})
    current = 1.5e-7 * np.exp(FARADAY * 0.3 / (2 * GAS_CONSTANT * 298.0))
    assert result[TO_SEI][-1] == pytest.approx(current * result[TIME][-1] / FARADAY, rel=1e-4)


@pytest.fixture(scope="module")
def plated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plated")
    return simulate(PLATED, {"output.fields": 200}, folder), folder


def slab_errors(case, result, current=16):
    start = 0.02 + 0.3 * (0.915 - 0.02)
    time, film, metal, dead = plating_slab.solve(case, lambda x: 0.25 - 0.2 * x, start, [(-current, 480), (0, 1200)])
    exact = {TO_SEI: (film - film[0]) / 9.585e-5, TO_PLATING: metal + dead, TO_DEAD: dead}
    return {
        name: np.abs(result[name] - np.interp(result[TIME], time, one)).max() / one.max() for name, one in exact.items()
    }


def test_plating_meets_a_one_dimensional_solution(plated):
    for name, error in slab_errors(PLATED, plated[0]).items():
        assert measured(name, error) < 0.02
    assert measured("drift of the lithium", drift(all_lithium(plated[0]))) < 1e-8


def test_so_it_does_where_it_barely_plates():
    result = simulate(PLATED, {"protocol.steps": ["Charge at 12 A for 8 minutes", "Rest for 20 minutes"]})
    assert measured("error of the metal", slab_errors(PLATED, result, 12)[TO_PLATING]) < 0.02


@pytest.mark.lengthy
def test_so_does_pybamms_law():
    case = PLATED.with_values({"negative.plating.law": "pybamm", "negative.plating.rate_constant": 1e-8})
    result = simulate(case)
    for name, error in slab_errors(case, result).items():
        assert measured(name, error) < 0.02
    assert measured("drift of the lithium", drift(all_lithium(result))) < 1e-8


@pytest.mark.lengthy
def test_irreversible_plating_keeps_all_that_it_takes():
    result = simulate(PLATED, {"negative.plating.model": "irreversible"})
    assert (result[TO_DEAD] == result[TO_PLATING]).all() and result[TO_DEAD][-1] > 1e-3
    assert np.diff(result[TO_DEAD]).min() > -1e-9 and drift(all_lithium(result)) < 1e-8


def test_the_metal_is_nowhere_below_zero_and_none_plates_above_0_v(plated):
    result, folder = plated
    stored = snapshots.read_index(folder).values()
    least = min(np.nanmin(snapshots.Snapshot.read(one).fields["Plated lithium [mol.m-2]"]) for one in stored)
    assert measured("least metal over the most", least / result[TO_PLATING].max()) > -1e-6
    onset = np.nanmin(files.read_table(folder / files.PLATING, ONSET_COLUMNS)["Onset time [s]"])
    charging = result["Step"] == 1
    assert onset == pytest.approx(np.interp(0, -result["Minimum plating margin [V]"][charging], result[TIME][charging]))
    assert result[TO_PLATING][result[TIME] < onset].max() < 1e-12
    assert "lithium plates" in " ".join(result.summary["warnings"])


def test_the_rest_after_a_cold_fast_charge_has_a_stripping_plateau(plated):
    """The voltage falls fastest just as the metal runs out, long after its first relaxation."""
    result = plated[0]
    time, live = result[TIME], result[TO_PLATING] - result[TO_DEAD]
    later = time > 480 + 60
    fall = -np.gradient(result[VOLTAGE][later], time[later])
    gone = time[later][np.argmax(live[later] < 0.01 * live.max())]
    assert measured("end of the plateau, s", time[later][fall.argmax()] - 480) == pytest.approx(gone - 480, rel=0.1)
    assert fall.max() > 10 * np.abs(fall[time[later] < gone - 30]).max()


def test_the_keys_of_both_have_taylor_order_2():
    steps = ["Charge at 16 A for 6 minutes", "Rest for 1 minute"]
    case = PLATED.with_values({"protocol.steps": steps, "solver.time_step": 30.0, "geometry.mesh_size": 1.5e-6})
    case = case.with_values({"negative.sei.activation_energy": 2e4, "negative.plating.activation_energy": 2e4})
    keys = [f"negative.sei.{name}" for name in ("initial_thickness", "ec_diffusivity", "molar_volume")]
    keys += [f"negative.plating.{name}" for name in ("exchange_current_density", "transfer_coefficient", "decay_rate")]
    bench = Bench(case, keys)
    derivatives = bench.derivatives("mean_voltage")
    for key in keys:
        assert measured(key, bench.order("mean_voltage", derivatives, {key: 0.01 * case[key]})) >= 1.9


@pytest.fixture(scope="module")
def whole():
    values = {"physics.swelling_scale": 0.0, "solver.time_step": 30.0, "output.checkpoint_interval": 0.0}
    values |= {
        f"{side}.thermal_expansion": 0.0
        for side in ("negative", "positive", "negative_collector", "positive_collector")
    }
    case = PLANAR.with_values(WHOLE | values | {"protocol.steps": ["Charge at 12 A for 8 minutes"]})
    return case, simulate(case)


def test_a_flat_cell_thickens_by_what_is_deposited(whole):
    _, result = whole
    volume = 9.585e-5 * result[TO_SEI] + 1.3e-5 * result[TO_PLATING]
    assert measured("error of the thickness", np.abs(result[THICKNESS] - volume).max() / volume[-1]) < 0.01
    assert measured("drift of the lithium", drift(all_lithium(result))) < 1e-8


def test_it_resumes_on_two_ranks_with_the_iterative_preset(whole, tmp_path):
    case, result = whole
    case.with_values({"solver.linear": "iterative"}).save(tmp_path / "case.toml")
    resumed = paused_and_resumed(tmp_path / "case.toml", tmp_path / "run")
    for name in (VOLTAGE, TO_SEI, TO_PLATING, THICKNESS):
        assert resumed[name] == pytest.approx(result[name], rel=1e-5, abs=1e-13)
    assert drift(all_lithium(resumed)) < 1e-8
    onsets = files.read_table(tmp_path / "run" / files.PLATING, ONSET_COLUMNS)["Onset time [s]"]
    assert np.ptp(onsets) < 0.01 * onsets[0] and 0 < onsets[0] < 480


def test_the_heat_is_the_work_that_is_not_stored(whole):
    """With flat potentials, lithium stores 0.1 V less in the negative than in the metal, and 0.4 V less in the film."""
    case = whole[0].with_values({"negative.open_circuit_potential": 0.1, "positive.open_circuit_potential": 3.9})
    case = case.with_values({"negative.entropic_coefficient": 0.0, "positive.entropic_coefficient": 0.0})
    result = simulate(case, {"solver.time_step": 5.0})
    stored = 3.8 * 12 * 480 + FARADAY * (0.1 * result[TO_PLATING][-1] - 0.3 * result[TO_SEI][-1])
    work, heat = -3600 * result["Discharge energy [W.h]"][-1], heat_capacity(case) * np.ptp(result[TEMPERATURE])
    assert abs(measured("error of the heat", heat / (work - stored) - 1)) < 0.01


@pytest.mark.lengthy
def test_on_particles_the_deposits_narrow_the_pores_and_swelling_regrows_the_film(whole, tmp_path):
    case = SMALL.with_values(WHOLE | {"protocol.steps": ["Charge at 2C for 10 minutes"], "solver.time_step": 30.0})
    slow = {"negative.sei.rate_constant": 1e-30, "negative.plating.exchange_current_density": 1e-12}
    aged, fresh = simulate(case, folder=tmp_path), simulate(case, slow | {"negative.swelling": "0.1 * x"})
    volume = 9.585e-5 * (aged[TO_SEI] - fresh[TO_SEI])[-1] + 1.3e-5 * aged[TO_PLATING][-1]
    assert drift(all_lithium(aged)) < 1e-8 and volume > 1e-8
    assert np.nanmax(last_fields(tmp_path).fields["SEI thickness [m]"]) > 5e-9

    still = {"physics.swelling_scale": 0.0}
    aged, bare = simulate(case, still), simulate(case, still | slow)
    volume = 9.585e-5 * aged[TO_SEI][-1] + 1.3e-5 * aged[TO_PLATING][-1]
    assert measured("thickness over volume", (aged[THICKNESS] - bare[THICKNESS])[-1] / volume) == pytest.approx(
        1, abs=0.1
    )
    in_negative = aged.elements["Layer"] == "negative"
    assert aged.elements["Porosity"][in_negative][-1] < bare.elements["Porosity"][in_negative][-1]

    area = fresh.elements["Active-electrolyte specific area [m-1]"] * fresh.elements["Active volume [m3]"]
    first, last = (area[in_negative & (fresh.elements[TIME] == time)].sum() for time in fresh[TIME][[0, -1]])
    assert measured("regrown", 9.585e-5 * fresh[TO_SEI][-1] / (1e-9 * (last - first))) == pytest.approx(1, abs=0.05)


@pytest.mark.lengthy
def test_with_mechanics_the_keys_have_taylor_order_2_too(whole):
    case = whole[0].with_values({"physics.swelling_scale": 1.0, "protocol.steps": ["Charge at 16 A for 6 minutes"]})
    keys = ["negative.sei.ec_diffusivity", "negative.plating.molar_volume", "negative.double_layer_capacity"]
    bench = Bench(case, keys)
    derivatives = bench.derivatives("thickness_change")
    for key in keys[:2]:
        assert measured(key, bench.order("thickness_change", derivatives, {key: 0.05 * case[key]})) >= 1.9
    assert bench.derivatives("thickness_change", tangent=True)[1] == pytest.approx(derivatives[1], rel=1e-5, abs=0)


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "values",
    [{}, {"bpx": ROOT / "demos" / "example_bpx.json"}],
    ids=["the paper's cell", "a BPX cell"],
)
def test_storage_follows_the_root_of_time_with_heat_and_mechanics_too(values):
    case = pc.Case().with_values(values | {key: STORED[key] for key in ("negative.sei.model", "protocol.steps")})
    result = simulate(case)
    assert measured("error", np.abs(result[SEI_THICKNESS] / root_of_time(case, result[TIME]) - 1).max()) < 0.01
    assert measured("steps", len(result[TIME])) < 300 and result[THICKNESS][-1] > 0
    assert measured("drift of the lithium", drift(all_lithium(result))) < 1e-8


@pytest.mark.lengthy
def test_a_packed_blend_under_porous_binder_conserves_lithium():
    second = {"share": 0.3, "particle_radius": 3e-6, "maximum_concentration": 40000.0}
    values = {"geometry.kind": "packing", "geometry.width": 12e-6, "geometry.particle_radius": 4e-6}
    values |= {"geometry.mesh_size": 2.2e-6, "negative.thickness": 12e-6, "positive.thickness": 20e-6}
    values |= {"binder.porosity": 0.5, "negative.materials.second": second, "physics.mechanics": False}
    steps = {"protocol.steps": ["Charge at 8C for 3 minutes", "Rest for 20 minutes"]}
    result = simulate(pc.Case(), WHOLE | values | steps)
    assert result[TO_PLATING].max() > 1.5 * result[TO_PLATING][-1] > 0 and result[TO_SEI][-1] > 0
    assert measured("drift of the lithium", drift(all_lithium(result))) < 1e-8
