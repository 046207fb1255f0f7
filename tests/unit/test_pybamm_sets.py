"""Cases from PyBaMM's parameter sets, against PyBaMM's own evaluation of them."""

import contextlib
import pickle
from dataclasses import astuple
from functools import cache

import numpy as np
import pytest
from bpx_reference import EXAMPLE
from helpers import checked, heat_capacity, meshed, python
from hypothesis import given, settings
from hypothesis import strategies as st
from pybamm_runs import PLAIN, pybamm

import particlecell as pc
from particlecell.case.assumptions import assumptions
from particlecell.case.balancing import Balancing
from particlecell.case.case import sections_of, to_toml
from particlecell.case.properties import MAX_TABLE_POINTS, Table, value_at
from particlecell.case.pybamm_sets.trees import written
from particlecell.geometry.cell_mesh import usable_volumes

FULL_CELLS = (
    *("Ai2020", "Chayambuka2022", "Chen2020", "Ecker2015", "Marquis2019", "Mohtat2020", "NCA_Kim2011", "OKane2022"),
    *("ORegan2022", "Prada2013", "Ramadass2004"),
)
MODEL, R = pybamm.LithiumIonParameters(), 8.314462618
SIDES = {"negative": MODEL.n.prim, "positive": MODEL.p.prim}
OCP, CURRENT = "Negative electrode OCP [V]", "Negative electrode exchange-current density [A.m-2]"
DIFFUSIVITY = "Negative particle diffusivity [m2.s-1]"


@cache
def built_in(name):
    return pc.Case.from_pybamm(pybamm.ParameterValues(name))


def changed(changes, name="Chen2020"):
    """A value of None removes a parameter."""
    values = {**dict(pybamm.ParameterValues(name).items()), **changes}
    return pc.Case.from_pybamm(pybamm.ParameterValues({key: one for key, one in values.items() if one is not None}))


def said(case):
    return " ".join(assumptions(case))


def warmed(case, key, x, temperature):
    energy = case[f"{key}_activation_energy"] or 0
    warmth = 1 / case["cell.reference_temperature"] - 1 / temperature
    return value_at(case[key], x, temperature) * np.exp(energy / R * warmth)


def exchange_current(case, side, c, x, temperature):
    order = 0.5 + (case[f"{side}.rate_constant_salt_exponent"] or 0)
    return warmed(case, f"{side}.rate_constant", x, temperature) * (c / 1000) ** order * np.sqrt(x * (1 - x))


@pytest.mark.parametrize("name", FULL_CELLS)
def test_a_set_gives_what_pybamms_model_reads_from_it(name):
    values, case = pybamm.ParameterValues(name), built_in(name)

    def theirs(function, *arguments):
        return np.asarray(values.evaluate(function(*map(pybamm.Scalar, arguments)))).item()

    for x, c, temperature in ((0.52, 640.0, 283.0), (0.83, 1710.0, 318.0)):
        for side, phase in SIDES.items():
            warmer = temperature - case["cell.reference_temperature"]
            potential, slope = (
                value_at(case[f"{side}.{key}"], x, 0) for key in ("open_circuit_potential", "entropic_coefficient")
            )
            assert potential + warmer * slope == pytest.approx(theirs(phase.U, x, temperature), abs=1.2e-4)
            held = x * case[f"{side}.maximum_concentration"]
            assert warmed(case, f"{side}.diffusivity", x, temperature) / theirs(phase.D, held, temperature) == (
                pytest.approx(1, rel=1e-7)
            )
            assert exchange_current(case, side, c, x, temperature) == pytest.approx(
                theirs(phase.j0, c, held, temperature),
                rel=1e-4,  # PyBaMM rounds its powers off
            )
        for key, function in (("conductivity", MODEL.kappa_e), ("diffusivity", MODEL.D_e)):
            ratio = warmed(case, f"electrolyte.{key}", c, temperature) / theirs(function, c, temperature)
            assert ratio == pytest.approx(1, rel=1e-7)
        share, factor = (
            value_at(case[f"electrolyte.{key}"], c, temperature)
            for key in ("transference_number", "thermodynamic_factor")
        )
        assert 2 * (1 - share) * factor == pytest.approx(theirs(MODEL.chi, c, temperature))
    assert case["cell.electrode_area"] == pytest.approx(values.evaluate(MODEL.A_cc))


@pytest.mark.parametrize("name", ["Chen2020", "Marquis2019", "Ai2020"])
def test_the_drawn_cell_has_pybamms_start_and_its_window(name):
    values, case = pybamm.ParameterValues(name), built_in(name).with_values(PLAIN)
    mesh = meshed(case)
    balancing = Balancing.of(sections_of(case), usable_volumes(mesh.volumes, mesh.factors))
    for side, start in balancing.initial_stoichiometry.items():
        held = start * case[f"{side}.maximum_concentration"]
        assert held == pytest.approx(values[f"Initial concentration in {side} electrode [mol.m-3]"], rel=1e-10)
    ends = [
        case[f"{key}_stoichiometry"] for key in ("negative.empty", "negative.full", "positive.full", "positive.empty")
    ]
    assert ends == pytest.approx(pybamm.lithium_ion.get_min_max_stoichiometries(values), abs=1e-4)
    assert balancing.capacities["negative"] == pytest.approx(balancing.capacities["positive"])


def test_a_start_beyond_the_full_voltage_is_kept_and_named():
    case = changed({"Initial concentration in positive electrode [mol.m-3]": 0.25 * 63104})
    assert (case["positive.full_stoichiometry"], case["cell.initial_state_of_charge"]) == (0.25, 1)
    assert "beyond its range of 2.5 to 4.2 V" in said(case)


def test_numbers_stay_numbers_so_that_they_can_be_fitted():
    case = built_in("Marquis2019")
    assert (case["negative.diffusivity"], case["negative.diffusivity_activation_energy"]) == (3.9e-14, 42770)
    assert case["negative.rate_constant"] == pytest.approx(2e-5 * 1000**0.5 * 24983.2619938437)
    assert (case["separator.transport_efficiency"], case["separator.load_bearing"]) == (1, False)
    assert case["positive.transport_efficiency"] == pytest.approx(0.3**1.5)
    assert case["positive.effective_conductivity"] == pytest.approx(10 * 0.7**1.5)


def test_the_mechanics_and_the_heat_of_a_stack_are_taken():
    values, case = pybamm.ParameterValues("Ai2020"), built_in("Ai2020")
    assert (case["cell.layers"], case["positive.youngs_modulus"], case["positive.poisson_ratio"]) == (34, 375e9, 0.2)
    assert case["negative.reference_stoichiometry"] == 0
    for side, phase in SIDES.items():
        change = values.evaluate(phase.t_change(pybamm.Scalar(0.7)))
        assert value_at(case[f"{side}.swelling"], 0.7, 0) == pytest.approx(change)
    area, whole = case["cell.electrode_area"], MODEL.rho_c_p_eff(pybamm.Scalar(298.15)) * MODEL.V_cell
    assert area * heat_capacity(case) == pytest.approx(values.evaluate(whole))
    assert 2 * area * case["boundary.heat_transfer"] == pytest.approx(35 * values["Cell cooling surface area [m2]"])


@pytest.mark.parametrize(("volume", "change"), [(3e-6, 3e-6 * 0.6), (lambda x, T: 4e-6 * x, 2e-6 * 0.36)])
def test_a_partial_molar_volume_alone_gives_the_swelling(volume, change):
    case = changed({"Negative electrode partial molar volume [m3.mol-1]": volume})
    assert value_at(case["negative.swelling"], 0.6, 0) == pytest.approx(33133 * change, rel=1e-3)
    assert "has no swelling" not in said(case)


def test_an_impossible_swelling_is_named():
    assert "changes by 79%" in said(built_in("OKane2022"))
    assert "79%" not in said(built_in("OKane2022").with_values({"positive.swelling": "nmc811_swelling(x)"}))


@pytest.mark.parametrize(
    "current",
    [
        2.5,
        lambda c, held, most, T: 0.01 * c**0.7 * (held / most) ** 0.3 * (1 - held / most) ** 0.7,
        lambda c, held, most, T: 1e-5 * (c * held * (most - held)) ** 0.5 * pybamm.exp(-held / most * 900 / T),
    ],
)
def test_an_exchange_current_with_any_power_of_salt_is_exact(current):
    case = changed({CURRENT: current})
    for c, x, temperature in ((300.0, 0.03, 275.0), (2500.0, 0.96, 330.0)):
        wanted = (
            current(*map(pybamm.Scalar, (c, x * 33133, 33133, temperature))).evaluate() if callable(current) else 2.5
        )
        assert exchange_current(case, "negative", c, x, temperature) == pytest.approx(wanted)
    assert "exchange-current" not in said(case)
    assert value_at(case["negative.rate_constant"], -0.01, 298.0) > 0


def test_an_exchange_current_that_is_no_power_of_salt_is_named_with_its_error():
    case = changed({CURRENT: lambda c, held, most, T: 1e-4 * c / (c + 1000) * (held * (most - held)) ** 0.5})
    assert exchange_current(case, "negative", 1000, 0.5, 298.15) == pytest.approx(1e-4 * 33133 / 4)
    assert "is up to 25% off from 250 to 3000 mol/m³" in said(case)


KNOTS = np.array([0.1, 0.15, 0.3, 0.6, 0.9])
VOLTS = np.array([0.3, 0.2, 0.15, 0.12, 0.08])


@pytest.mark.parametrize("given", [("data", ([KNOTS], VOLTS)), lambda x: pybamm.Interpolant(KNOTS, VOLTS, x)])
def test_a_linear_interpolant_keeps_its_points_and_its_extrapolation(given):
    case = changed({OCP: given})
    assert case["negative.open_circuit_potential"].x == pytest.approx([0, *KNOTS, 1])
    assert case["negative.open_circuit_potential"].y == pytest.approx([0.5, *VOLTS, 0.08 - 0.04 / 3])
    assert "Straight lines" not in said(case)


@pytest.mark.parametrize(("count", "kind"), [(12, "cubic"), (12, "pchip"), (9000, "linear")])
def test_any_other_interpolant_is_met_to_a_tenth_of_a_millivolt(count, kind):
    x = np.linspace(0, 1, count)

    def potential(at):
        return pybamm.Interpolant(x, 0.1 + np.exp(-20 * x) - 0.05 * x, at, interpolator=kind)

    case, at = changed({OCP: potential}), np.random.default_rng(0).random(3000)
    table = case["negative.open_circuit_potential"]
    assert len(table.x) < 300
    assert np.interp(at, table.x, table.y) == pytest.approx(potential(pybamm.Vector(at)).evaluate().ravel(), abs=1.1e-4)
    assert "Straight lines stand for PyBaMM's curve, and are within 0." in said(case)


def test_a_curve_too_rough_for_a_table_is_named_with_its_error():
    x = np.linspace(0, 1, 6000)
    noisy = 0.1 + np.exp(-20 * x) + np.random.default_rng(0).uniform(-0.002, 0.002, 6000)
    case = changed({OCP: ("data", ([x], noisy))})
    assert len(case["negative.open_circuit_potential"].x) == MAX_TABLE_POINTS
    gap = np.abs(np.interp(x, *astuple(case["negative.open_circuit_potential"])) - noisy).max()
    assert f"are within {1e3 * gap:.2g} mV" in said(case)


def test_a_function_that_no_expression_has_is_tabulated_with_its_activation_energy():
    def diffusivity(x, T):
        return 1e-14 * (2 + pybamm.erf(8 * (x - 0.5))) * pybamm.exp(2e4 / R * (1 / 310 - 1 / T))

    case = changed({DIFFUSIVITY: diffusivity})
    assert isinstance(case["negative.diffusivity"], Table)
    wanted = diffusivity(pybamm.Scalar(0.43), pybamm.Scalar(270)).evaluate()
    assert warmed(case, "negative.diffusivity", 0.43, 270) / wanted == pytest.approx(1, abs=1e-3)


def test_a_table_in_two_variables_is_named_with_its_error():
    c, temperatures = np.array([0.0, 1000, 4000]), np.array([250.0, 298.15, 350])
    grid = np.array([[0.1, 0.1, 0.1], [0.5, 1.0, 1.5], [0.1, 0.4, 1.0]])
    case = changed(
        {"Electrolyte conductivity [S.m-1]": lambda *at: pybamm.Interpolant([c, temperatures], grid, list(at))}
    )
    assert warmed(case, "electrolyte.conductivity", 2500, 298.15) == pytest.approx(0.7)
    assert "is tabulated at 298.15 K. A table cannot follow its change with temperature" in said(case)


def test_a_wrong_translation_is_caught_by_pybamms_own_values(monkeypatch):
    right = value_at(built_in("Chen2020")["positive.open_circuit_potential"], 0.6, 0)
    monkeypatch.setattr("particlecell.case.pybamm_sets.trees.written", lambda *given: f"1.001 * ({written(*given)})")
    potential = changed({})["positive.open_circuit_potential"]
    assert value_at(potential, 0.6, 0) == pytest.approx(right, abs=1e-4)
    assert isinstance(potential, Table)


X = pybamm.InputParameter("x")


def grown(inner):
    pairs = st.tuples(inner, inner)
    makers = (
        pybamm.Addition,
        pybamm.Subtraction,
        pybamm.Multiplication,
        pybamm.Division,
        pybamm.Minimum,
        pybamm.Maximum,
    )
    return st.one_of(
        st.tuples(st.sampled_from(makers), pairs).map(lambda chosen: chosen[0](*chosen[1])),
        st.tuples(inner, st.sampled_from([2, 3, -1, -2])).map(lambda chosen: pybamm.Power(*chosen)),
        st.tuples(st.sampled_from([pybamm.Negate, pybamm.Tanh, pybamm.AbsoluteValue]), inner).map(lambda p: p[0](p[1])),
    )


@settings(max_examples=100)
@given(
    st.recursive(
        st.sampled_from([X, X, pybamm.Scalar(-1.7), pybamm.Scalar(2e-5), pybamm.Scalar(3)]), grown, max_leaves=8
    )
)
def test_a_written_tree_has_the_trees_value(tree):
    with np.errstate(all="ignore"), contextlib.suppress(ZeroDivisionError):
        wanted = np.asarray(tree.evaluate(inputs={"x": np.array([0.37])}), dtype=float).item()
        if all(np.isfinite(node.evaluate(inputs={"x": np.array([0.37])})).all() for node in tree.pre_order()):
            assert value_at(written(tree, {"x": "x"}), 0.37, 0) == pytest.approx(wanted, rel=1e-9)


def test_a_placeholder_beside_two_branches_gives_their_mean():
    tops = {"lithiation": 0.3, "delithiation": 0.34}
    branches = {f"Negative electrode {way} OCP [V]": lambda x, up=up: up - 0.2 * x for way, up in tops.items()}
    case = changed({OCP: 0, **branches})
    assert value_at(case["negative.open_circuit_potential"], 0.5, 0) == pytest.approx(0.22)
    assert value_at(case["negative.hysteresis_gap"], 0.5, 0) == pytest.approx(0.04)
    assert "has two branches, and their mean is used" in said(case)
    assert "Negative electrode lithiation OCP [V]" in said(changed(branches))  # left out, as by PyBaMM's default


@pytest.mark.parametrize(
    ("name", "words"),
    [
        *(
            (name, "half cell")
            for name in ("Xu2019", "Ecker2015_graphite_halfcell", "OKane2022_graphite_SiOx_halfcell")
        ),
        ("MSMR_Example", "MSMR"),
        ("Sulzer2019", "lead-acid"),
        ("ECM_Example", "equivalent circuit"),
    ],
)
def test_a_set_for_another_model_is_refused_as_that(name, words):
    with pytest.raises(pc.InputError, match=words):
        built_in(name)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Separator porosity": None}, 'has no "Separator porosity"'),
        ({DIFFUSIVITY: "[input]"}, "give that a number"),
        ({DIFFUSIVITY: lambda x: 1e-14}, "PyBaMM cannot evaluate"),
        ({DIFFUSIVITY: -1e-14}, "must be above 0"),
        ({"Negative electrode porosity": lambda x, *_: 0.2 + 500 * x}, "varies with position"),
        ({"Negative electrode porosity": 0.4}, "add up to more than 1"),
        ({"Negative particle radius [m]": 5.86}, "Negative particle radius [m]: negative.particle_radius = 5.86"),
        ({"Initial concentration in negative electrode [mol.m-3]": 4e4}, "must be from 0 to 33133"),
        ({OCP: 0}, "placeholder"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(changes, words):
    with pytest.raises(pc.InputError, match="PyBaMM set") as error:
        changed(changes)
    assert words in str(error.value)


def test_anything_but_a_set_is_told_how_to_get_one():
    with pytest.raises(TypeError, match=r"pip install pybamm"):
        pc.Case.from_pybamm("Chen2020")


def test_what_is_left_out_or_assumed_is_listed_until_it_is_given():
    case = changed({"Contact resistance [Ohm]": 0.01, "My own value": 3})
    for words in ("rest of SEI growth (3 values)", '"Contact resistance [Ohm]"', '"My own value"', "binder.youngs_mod"):
        assert words in said(case)
    assert "Contact resistance" not in said(built_in("Chen2020"))
    assert "binder.youngs_modulus" not in said(case.with_values({"binder.youngs_modulus": 2.3e9}))
    assert "youngs_modulus" not in said(case.with_values(PLAIN))
    assert "BPX" not in said(case)
    assert case["bpx"] is None


def test_a_parameter_that_a_function_reads_is_not_left_out():
    inner = {"My scale": 2e-14, "My shape": lambda x: 1 + pybamm.Parameter("My slope") * x, "My slope": 3}
    outer = {DIFFUSIVITY: lambda x, T: pybamm.Parameter("My scale") * pybamm.FunctionParameter("My shape", {"x": x})}
    case = changed(inner | outer)
    assert value_at(case["negative.diffusivity"], 0.5, 298.0) / 5e-14 == pytest.approx(1)
    assert "My " not in said(case)


def test_a_set_that_pybamm_has_saved_as_json_reads_the_same():
    case = pc.Case.from_pybamm(pybamm.ParameterValues.from_json(pybamm.ParameterValues("Chen2020").to_json()))
    for key in ("negative.rate_constant", "positive.open_circuit_potential", "electrolyte.conductivity"):
        assert value_at(case[key], 0.6, 298.0) == pytest.approx(value_at(built_in("Chen2020")[key], 0.6, 298.0))


def test_a_bpx_file_gives_the_same_cell_by_way_of_pybamm():
    case, direct = (
        pc.Case.from_pybamm(pybamm.ParameterValues.create_from_bpx(EXAMPLE)),
        pc.Case().with_values({"bpx": EXAMPLE}),
    )
    for name in ("rate_constant", "rate_constant_activation_energy", "transport_efficiency", "effective_conductivity"):
        assert case[f"positive.{name}"] == pytest.approx(direct[f"positive.{name}"])
    assert "activation energy" not in said(case)


def test_the_sets_values_are_defaults_that_follow_the_cases_keys():
    case = built_in("Chen2020").with_values({"cell.lower_voltage": 3.0})
    assert case["protocol.steps"] == ("Discharge at 1C until 3 V",)
    foil = case.with_values({"negative.kind": "lithium"})
    assert (foil["negative.maximum_concentration"], foil["positive.diffusivity"]) == (76900, 4e-15)


def test_a_saved_case_is_the_same_says_the_same_and_needs_no_pybamm(tmp_path):
    case = built_in("Ai2020")
    case.with_values(PLAIN).save(tmp_path / "plain.toml")
    pc.Case.load(tmp_path / "plain.toml").save(tmp_path / "again.toml")
    loaded = pc.Case.load(tmp_path / "again.toml")
    assert to_toml(loaded) == to_toml(case.with_values(PLAIN))
    assert assumptions(loaded.with_values(dict.fromkeys(PLAIN, True))) == assumptions(case)
    assert "binder.youngs" not in said(loaded.with_values({"physics.mechanics": True, "binder.youngs_modulus": 1e6}))

    (tmp_path / "case.pickle").write_bytes(pickle.dumps(built_in("Chen2020")))
    script = (
        "import pickle, sys; sys.modules['pybamm'] = None; from particlecell.cli import main; "
        "pickle.load(open('case.pickle', 'rb')).save('cell.toml'); sys.exit(main(['check', 'cell.toml']))"
    )
    done = python("-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Assumed: Left out of the PyBaMM set: the rest of SEI growth" in done.stdout


def test_check_says_what_became_of_each_value(tmp_path):
    text = checked(built_in("Marquis2019").with_values({"positive.diffusivity": 2e-13}), tmp_path)
    assert "positive.diffusivity = 2e-13 (the set gives 1e-13)" in text
    assert "the case overrides the PyBaMM set's positive.diffusivity" in text
