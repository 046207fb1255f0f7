"""The spectrum against closed forms, a sine in time, and differences of itself."""

import numpy as np
import pytest
from helpers import COLUMN, PLANAR, TIME, VOLTAGE, all_lithium, drift, measured, particlecell, simulate

import particlecell as pc
from particlecell.materials.constants import FARADAY, GAS_CONSTANT
from particlecell.output.store import spectrum
from particlecell.output.store.spectrum import FREQUENCY, IMAGINARY, REAL

PLAIN = {"physics.thermal": False, "physics.mechanics": False}
LAYERS = {"negative.double_layer_capacity": 0.2, "positive.double_layer_capacity": 0.05}
SLOPES = {"negative": 0.4, "positive": 0.8}
FLAT = PLANAR.with_values(
    PLAIN
    | LAYERS
    | {
        "negative.open_circuit_potential": "0.5 - 0.4 * x",
        "positive.open_circuit_potential": "4.5 - 0.8 * x",
        "negative.entropic_coefficient": 0.0,
        "positive.entropic_coefficient": 0.0,
        "positive.rate_constant": 2.0,
        "electrolyte.conductivity": 0.05,
        "electrolyte.diffusivity": 1e-11,
        "cell.initial_state_of_charge": 0.5,
        "cell.state_of_charge_by": "stoichiometry",
        "cell.electrode_area": 0.02,
        "geometry.mesh_size": 0.5e-6,
    }
)
WIDE = "1e-4:1e4:33"


def values(found):
    return found[REAL] + 1j * found[IMAGINARY]


def of(case, frequencies=WIDE, **options):
    return pc.impedance(case, frequencies, progress=False, **options)


def closed_form(case, frequencies, film=0.0):
    s, volt = 2j * np.pi * frequencies, GAS_CONSTANT * case["cell.initial_temperature"] / FARADAY
    gap, anions = case["geometry.separator_thickness"], 1 - case["electrolyte.transference_number"]
    q = gap / 2 * np.sqrt(s / case["electrolyte.diffusivity"])
    salt = volt * anions * gap / (FARADAY * 1000 * case["electrolyte.diffusivity"]) * np.tanh(q) / q
    total = gap / case["electrolyte.conductivity"]
    for side, slope in SLOPES.items():
        thickness, diffusivity, most = (
            case[f"{side}.{name}"] for name in ("thickness", "diffusivity", "maximum_concentration")
        )
        x = (case[f"{side}.full_stoichiometry"] + case[f"{side}.empty_stoichiometry"]) / 2
        q = thickness * np.sqrt(s / diffusivity)
        reacting = volt / (case[f"{side}.rate_constant"] * np.sqrt(x * (1 - x))) + film * (side == "negative")
        reacting = reacting + slope * thickness / (FARADAY * most * diffusivity) / (q * np.tanh(q))
        surface = 1 / (s * case[f"{side}.double_layer_capacity"] + 1 / reacting)
        # The salt gains the reaction's part of the current, less what migrates.
        total = total + surface + salt * (surface / reacting - 1 + anions) + thickness / case[f"{side}.conductivity"]
    return total / case["cell.electrode_area"]


@pytest.fixture(scope="module")
def flat():
    return of(FLAT)


def test_a_planar_cell_meets_its_closed_form(flat):
    exact, found = closed_form(FLAT, flat[FREQUENCY]), values(flat)
    assert measured("error of Z", np.abs(found / exact - 1).max()) < 0.01
    assert measured("error of its real part", np.abs(found.real / exact.real - 1).max()) < 0.01
    assert flat[FREQUENCY][[0, -1]].tolist() == [1e-4, 1e4] and (found.imag < 0).all()


def test_one_frequency_agrees_with_a_small_sine_in_time():
    frequency, size = 100.0, 2e-3
    times = np.arange(8 * 40 + 1) / (40 * frequency)
    rows = {"time": times.tolist(), "current": (size * np.sin(2 * np.pi * frequency * times)).tolist()}
    values_ = {"protocol.profiles": {"sine": rows}, "protocol.steps": ["Run sine"], "geometry.mesh_size": 1.5e-6}
    case = FLAT.with_values(values_ | {"solver.time_step": times[1] / 2})
    result = simulate(case)
    late = result[TIME] > 5 / frequency
    angle = 2 * np.pi * frequency * result[TIME][late]
    shapes = np.column_stack([np.sin(angle), np.cos(angle), np.ones(len(angle)), angle])
    in_phase, ahead = np.linalg.lstsq(shapes, -result[VOLTAGE][late] / size)[0][:2]
    direct = values(of(case, [frequency]))[0]
    assert abs(direct.imag) > 0.3 * direct.real
    assert measured("gap to the sine", abs((in_phase + 1j * ahead) / direct - 1)) < 0.01
    assert drift(all_lithium(result)) < 1e-8


def test_adaptive_steps_follow_a_pulse_and_a_hold():
    """The voltage jumps by the ohmic drop alone, and a second later the double layer no longer matters."""
    steps = ["Discharge at 1C for 2 seconds", "Hold at 3.7 V for 1 second", "Rest for 1 second"]
    case = FLAT.with_values({"protocol.steps": steps, "geometry.mesh_size": 1.5e-6})
    result, bare = simulate(case), simulate(case, dict.fromkeys(LAYERS, 0.0))
    at_rest = of(case, [1e7])
    assert at_rest.summary["voltage"] - result[VOLTAGE][0] == pytest.approx(
        at_rest[REAL][0] * result["Current [A]"][0], rel=0.01
    )
    assert result[VOLTAGE][-1] == pytest.approx(bare[VOLTAGE][-1], abs=3e-4) and drift(all_lithium(result)) < 1e-8


def test_a_blocking_electrode_gives_its_tortuosity():
    """At a low frequency, each electrode has a third of the resistance of its pores."""
    porous = {"porosity": 0.35, "particle_radius": 2e-6, "thickness": 80e-6, "transport_efficiency": 0.12}
    porous |= {"rate_constant": 1e-12, "effective_conductivity": 1e4}
    given = {f"{side}.{name}": value for side in SLOPES for name, value in porous.items()}
    case = pc.Case().with_values(PLAIN | LAYERS | given | {"electrolyte.conductivity": 1.0})
    separator = case["geometry.separator_thickness"] / case["separator.transport_efficiency"]
    pores = 3 * (of(case, [0.1])[REAL][0] - separator) / 2
    assert abs(measured("error of the tortuosity", pores / 80e-6 * 0.12 - 1)) < 0.03


def test_derivatives_are_those_of_the_closed_form(flat):
    keys = ["negative.double_layer_capacity", "positive.rate_constant", "positive.diffusivity"]
    keys += ["electrolyte.transference_number", "cell.electrode_area", "cell.initial_temperature", "negative.thickness"]
    found = of(FLAT, wrt=keys)
    assert values(found) == pytest.approx(values(flat), rel=1e-9)
    for key in keys:
        more, less = (
            closed_form(FLAT.with_values({key: FLAT[key] * one}), flat[FREQUENCY]) for one in (1.0001, 0.9999)
        )
        real, imaginary = (found[name] for name in spectrum.derivative_columns(key))
        miss = np.abs(FLAT[key] * (real + 1j * imaginary) - (more - less) / 2e-4)
        assert measured(key, (miss / np.abs(values(flat))).max()) < 0.01


def test_they_have_taylor_order_2_with_a_key_on_its_bound():
    case = FLAT.with_values({"geometry.mesh_size": 1.5e-6, "cell.initial_state_of_charge": 1.0})
    for key in ("cell.initial_state_of_charge", "negative.rate_constant"):
        found = of(case, [1.0], wrt=key)
        real, imaginary = (found[name] for name in spectrum.derivative_columns(key))
        steps = -case[key] * np.array([0.002, 0.001])
        moved = [values(of(case.with_values({key: case[key] + step}), [1.0])) for step in steps]
        left = [
            abs(one - values(found) - step * (real + 1j * imaginary))[0] for one, step in zip(moved, steps, strict=True)
        ]
        assert measured(key, np.log2(left[0] / left[1])) >= 1.9


def test_two_ranks_and_the_iterative_preset_give_the_same(flat, tmp_path):
    FLAT.with_values({"solver.linear": "iterative"}).save(tmp_path / "case.toml")
    arguments = ("impedance", tmp_path / "case.toml", "--frequencies", WIDE, "-o", tmp_path / "out")
    done = particlecell(*arguments, "--wrt", "negative.rate_constant", ranks=2)
    assert done.returncode == 0, done.stderr
    found = spectrum.read(tmp_path / "out")
    assert measured("gap", np.abs(values(found) / values(flat) - 1).max()) < 1e-5
    assert "Nyquist" in (tmp_path / "out" / "report.html").read_text()
    assert "already holds" in particlecell(*arguments).stderr


@pytest.mark.lengthy
def test_so_they_do_in_3_d_with_all_of_the_physics(tmp_path):
    case = COLUMN.with_values(LAYERS | {"cell.initial_state_of_charge": 0.5, "boundary.stack_pressure": 1e6})
    case.with_values({"solver.linear": "iterative"}).save(tmp_path / "case.toml")
    done = particlecell("impedance", tmp_path / "case.toml", "--frequencies", WIDE, "-o", tmp_path / "out", ranks=2)
    assert done.returncode == 0, done.stderr
    assert measured("gap", np.abs(values(spectrum.read(tmp_path / "out")) / values(of(case)) - 1).max()) < 1e-4


def test_the_end_of_a_stored_run_has_the_spectrum_of_its_state(tmp_path):
    start = FLAT.with_values({"cell.initial_state_of_charge": 1.0, "cell.state_of_charge_by": "charge"})
    bare = dict.fromkeys(LAYERS, 0.0)
    run = simulate(
        start, bare | {"protocol.steps": ["Discharge at 1C for 30 minutes", "Rest for 5 hours"]}, tmp_path / "run"
    )
    found = of(start, after=tmp_path / "run")
    rested = of(start.with_values({"cell.initial_state_of_charge": 0.5}))
    assert measured("gap", np.abs(values(found) / values(rested) - 1).max()) < 1e-4
    assert found.summary["voltage"] == run[VOLTAGE][-1] and not found.summary["notes"]

    settings = [part for key, value in LAYERS.items() for part in ("--set", f"{key}={value}")]
    done = particlecell("impedance", "--after", "run", *settings, "--frequencies", WIDE, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert values(spectrum.read(tmp_path / "results" / "run-impedance")) == pytest.approx(values(found), rel=1e-8)
    with pytest.raises(pc.InputError, match=r"its run has another case: negative\.thickness"):
        of(start.with_values({"negative.thickness": 7e-6}), after=tmp_path / "run")


@pytest.mark.lengthy
def test_an_aged_cell_has_the_resistance_of_its_film(tmp_path):
    aged = {"negative.sei.model": "solvent-diffusion limited", "protocol.steps": ["Rest for 100 days"]}
    case = FLAT.with_values(aged | {"negative.sei.molar_volume": 1e-2, "negative.sei.solvent_diffusivity": 1e-23})
    thickness = simulate(case, folder=tmp_path)["X-averaged negative SEI thickness [m]"][-1]
    found = of(case, after=tmp_path)
    assert np.abs(values(found) / closed_form(case, found[FREQUENCY], 2e5 * thickness) - 1).max() < 0.01


@pytest.mark.parametrize("with_cycling", [False, pytest.param(True, marks=pytest.mark.lengthy)])
def test_a_fit_recovers_the_keys_of_a_spectrum(with_cycling, tmp_path):
    case, frequencies = FLAT.with_values({"solver.tolerance": 1e-4}), np.geomspace(1e4, 1e-2, 25)
    exact = closed_form(case, frequencies)
    rows = (f"{f:.6e}\t{z.real:.6e}\t{-z.imag:.6e}".replace(".", ",") for f, z in zip(frequencies, exact, strict=True))
    (tmp_path / "eis.txt").write_text("\n".join(["freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm", *rows, ""]))
    data = [tmp_path / "eis.txt"]
    if with_cycling:
        data.append(simulate(case, {"protocol.steps": ["Discharge at 1C for 5 minutes"]}))
    keys = ["negative.double_layer_capacity", "positive.rate_constant", "electrolyte.conductivity"]
    start = case.with_values({key: 1.6 * case[key] for key in keys})
    found = pc.fit(start, data, keys, output=tmp_path / "fit", progress=False)
    assert found.converged and found.misfits["impedance"] < 0.005
    assert found.parameters == pytest.approx({key: case[key] for key in keys}, rel=0.01)
    assert len(found.spectra["Frequency [Hz]"]) == 25 and ("voltage" in found.misfits) == with_cycling
    assert pc.fit(start, data, keys, output=tmp_path / "fit", resume=True, progress=False).converged
