"""Each cause of the voltage's loss against its closed form in the planar cell, and their sum in other cells."""

import numpy as np
import pytest
from causes import unexplained
from helpers import (
    COLUMN,
    PLANAR,
    SLABS,
    SMALL,
    TEMPERATURE,
    TIME,
    VOLTAGE,
    last_fields,
    measured,
    nodes_of,
    particlecell,
    simulate,
)
from scipy.integrate import quad

import particlecell as pc
from particlecell.materials.constants import FARADAY, GAS_CONSTANT
from particlecell.output.store import folder as files
from particlecell.output.store import losses

THROUGH_ZERO = ["Discharge at 2C for 2 minutes", "Rest for 1 minute", "Charge at 1C for 1 minute"]
SLOPES, DIFFUSIVITY, KAPPA, SALT_DIFFUSIVITY = {"negative": -0.4, "positive": -0.8}, 1e-11, 0.5, 2e-11
# With constant properties and straight open-circuit potentials, every profile settles on a line or a parabola.
STEADY = PLANAR.with_values(
    {
        "physics.thermal": False,
        "physics.mechanics": False,
        "negative.open_circuit_potential": "0.5 - 0.4 * x",
        "positive.open_circuit_potential": "4.5 - 0.8 * x",
        "negative.diffusivity": DIFFUSIVITY,
        "positive.diffusivity": DIFFUSIVITY,
        "negative.conductivity": 2.0,
        "positive.conductivity": 0.5,
        "electrolyte.conductivity": KAPPA,
        "electrolyte.diffusivity": SALT_DIFFUSIVITY,
        "protocol.steps": ["Discharge at 1C for 20 minutes"],
        "solver.time_step": 20.0,
        "output.fields": 1,
    }
)


def density(case, result):
    return result["Current [A]"][-1] / case["cell.electrode_area"]


def thermal_voltage(case):
    return 2 * GAS_CONSTANT * case["cell.initial_temperature"] / FARADAY


def on_the_faces(folder):
    """For each slab, the last stoichiometry and salt, as means over its wetted face."""
    last = last_fields(folder)

    def mean(field, region, end):
        nodes = nodes_of(last, region)
        face = nodes[np.abs(last.points[nodes, 1] - end(last.points[nodes, 1])) < 2e-8]
        face = face[np.argsort(last.points[face, 0])]
        return np.trapezoid(last.fields[field][face], last.points[face, 0]) / np.ptp(last.points[face, 0])

    return {
        side: (mean("Stoichiometry", region, inner), mean("Electrolyte concentration [mol.m-3]", 1, near))
        for side, region, inner, near in (("negative", 2, np.max, np.min), ("positive", 3, np.min, np.max))
    }


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steady")
    return simulate(STEADY, folder=folder), on_the_faces(folder)


@pytest.mark.parametrize(("side", "sign"), [("negative", 1), ("positive", -1)])
def test_an_electrodes_losses_are_those_of_a_slab(steady, side, sign):
    (result, faces), case = steady, STEADY
    current, thickness = sign * density(case, result), result[f"{side.capitalize()} electrode thickness [m]"][-1]
    sites = FARADAY * case[f"{side}.maximum_concentration"]

    def last(names):
        return result[getattr(names, side)][-1]

    # The mean stoichiometry follows the charge that has passed.
    bulk = result[getattr(losses.OPEN_CIRCUIT, side)]
    assert bulk - bulk[0] == pytest.approx(-SLOPES[side] * current * result[TIME] / (sites * thickness), abs=1e-8)
    # A parabola's end lies j L / 3 D from its mean. Linear elements miss that by at most (h / L)^2.
    lag = -SLOPES[side] * current * thickness / (3 * DIFFUSIVITY * sites)
    assert last(losses.PARTICLE_DIFFUSION) == pytest.approx(lag, rel=(case["geometry.mesh_size"] / thickness) ** 2)
    x, c = faces[side]
    exchange = case[f"{side}.rate_constant"] * np.sqrt(c / 1000 * x * (1 - x))
    assert last(losses.KINETICS) == pytest.approx(
        thermal_voltage(case) * np.arcsinh(current / (2 * exchange)), rel=1e-4
    )
    resistance = sum(case[f"{part}.thickness"] / case[f"{part}.conductivity"] for part in (side, f"{side}_collector"))
    assert last(losses.SOLID_OHMIC) == pytest.approx(current * resistance, rel=1e-5)
    assert last(losses.STRESS) == 0


def test_the_electrolytes_losses_are_those_of_a_steady_gap(steady):
    result, case = steady[0], STEADY
    current, gap = density(case, result), result["Separator thickness [m]"][-1]
    anions, first = 1 - case["electrolyte.transference_number"], case["electrolyte.initial_concentration"]
    half = anions * current * gap / (2 * FARADAY * SALT_DIFFUSIVITY)
    salt = thermal_voltage(case) * anions * np.log((first - half) / (first + half))
    assert result[losses.SALT][-1] == pytest.approx(salt, rel=1e-5)
    assert result[losses.ELECTROLYTE_OHMIC] == pytest.approx(-current * gap / KAPPA, rel=1e-4)
    assert abs(result[losses.SALT][0]) < 1e-9  # the salt has not moved yet


def test_the_salts_loss_follows_properties_that_vary_with_it(tmp_path):
    laws = {"transference_number": "0.4 - 0.1 * c / 1000", "thermodynamic_factor": "0.6 + 1.5 * (c / 1000) ** 1.5"}
    case = STEADY.with_values({f"electrolyte.{key}": law for key, law in (laws | {"diffusivity": 8e-13}).items()})
    result = simulate(case, folder=tmp_path)
    ends = [c for _, c in on_the_faces(tmp_path).values()]
    assert ends[0] > 2 * ends[1]
    salt = thermal_voltage(case) * quad(lambda c: (0.6 + c / 1e4) * (0.6 + 1.5 * (c / 1e3) ** 1.5) / c, *ends)[0]
    assert result[losses.SALT][-1] == pytest.approx(salt, rel=1e-4)
    ohmic = -density(case, result) * result["Separator thickness [m]"][-1] / KAPPA
    assert result[losses.ELECTROLYTE_OHMIC][-1] == pytest.approx(ohmic, rel=1e-2)


def test_a_foil_loses_voltage_to_its_kinetics_and_none_to_diffusion():
    values = {"negative.kind": "lithium", "physics.thermal": False, "physics.mechanics": False}
    result = simulate(case := SLABS.with_values(values))
    salt = case["electrolyte.initial_concentration"]
    exchange = case["negative.rate_constant"] * np.sqrt(salt / 1000)
    expected = thermal_voltage(case) * np.arcsinh(density(case, result) / (2 * exchange))
    assert result[losses.KINETICS.negative][0] == pytest.approx(expected, rel=1e-5)
    assert not result[losses.PARTICLE_DIFFUSION.negative].any()
    assert not result[losses.OPEN_CIRCUIT.negative].any()
    assert unexplained(result) < 1e-12


def test_a_users_open_circuit_potential_is_the_bulk_one_too(steady):
    def lowered(at):
        return at.material("open_circuit_potential") - 0.1 * at.x * at.inside("positive")

    result = simulate(STEADY.with_extension(pc.Extension("lowered", laws={"open_circuit_potential": lowered})))
    plain, bulk, lag = steady[0], losses.OPEN_CIRCUIT.positive, losses.PARTICLE_DIFFUSION.positive
    assert result[bulk] == pytest.approx(4.5 - 0.9 * (4.5 - plain[bulk]) / 0.8, abs=1e-8)
    assert result[lag] == pytest.approx(plain[lag] * 0.9 / 0.8, abs=1e-8)


@pytest.mark.parametrize("coupling", ["split", "monolithic"])
def test_at_rest_the_whole_gap_is_the_stresss(coupling):
    """The same lithium without the coupling gives the open-circuit voltage, so the two runs differ by the shift."""
    values = {"negative.diffusivity": 1e-8, "positive.diffusivity": 1e-8, "solver.coupling": coupling}
    values["protocol.steps"] = ["Discharge at 2C for 4 minutes", "Rest for 20 minutes"]
    plain, coupled = (simulate(SLABS, values | {"physics.stress_coupling": on}) for on in (False, True))
    shift = measured("the shift by stress, V", coupled[VOLTAGE][-1] - plain[VOLTAGE][-1])
    assert abs(shift) > 1e-4
    assert coupled[losses.OPEN_CIRCUIT.cell][-1] == pytest.approx(plain[VOLTAGE][-1], abs=1e-6)
    assert coupled[losses.STRESS.cell][-1] + coupled[losses.PARTICLE_DIFFUSION.cell][-1] == pytest.approx(
        shift, abs=1e-6
    )
    assert coupled[losses.STRESS.cell][-1] == pytest.approx(shift, rel=0.02)
    assert abs(coupled[losses.KINETICS.cell][-1]) < 1e-6
    assert unexplained(coupled) < 1e-12


def test_stress_leaves_nothing_in_the_kinetics_at_a_cut_off(tmp_path):
    """The last step is found by trials, and the shift must be that of the one that was kept."""
    values = {"physics.stress_coupling": True, "protocol.steps": ["Discharge at 2C until 3.3 V"], "output.fields": 1}
    result = simulate(case := PLANAR.with_values(values), folder=tmp_path)
    x, c = on_the_faces(tmp_path)["positive"]
    exchange = case["positive.rate_constant"] * np.sqrt(c / 1000 * x * (1 - x))
    expected = (
        -2 * GAS_CONSTANT * result[TEMPERATURE][-1] / FARADAY * np.arcsinh(density(case, result) / (2 * exchange))
    )
    assert abs(measured("the shift by stress, V", result[losses.STRESS.positive][-1])) > 1e-3
    assert result[losses.KINETICS.positive][-1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "case", [SMALL, SMALL.with_values({"physics.formulation": "published"}), COLUMN], ids=["2-D", "published", "3-D"]
)
def test_the_causes_add_up_and_follow_the_current_through_zero(case):
    result = simulate(case, {"protocol.steps": THROUGH_ZERO})
    assert unexplained(result) < 1e-12
    current = result["Current [A]"]
    for name in (losses.KINETICS.cell, losses.ELECTROLYTE_OHMIC, losses.SOLID_OHMIC.cell):
        assert (result[name] * current)[current != 0].max() < 0
        assert np.abs(result[name][current == 0]).max() < 0.1 * np.abs(result[name]).max()
    assert result[losses.PARTICLE_DIFFUSION.cell][current == 0].max() < 0  # the particles are still relaxing


def test_two_ranks_give_the_same_losses(small_run, tmp_path):
    serial, folder = small_run
    done = particlecell("run", folder / "case.toml", "-o", tmp_path, ranks=2)
    assert done.returncode == 0, done.stderr
    parallel = files.read(tmp_path)
    for name in losses.COLUMNS:
        assert parallel[name] == pytest.approx(serial[name], abs=1e-7, rel=0), name
