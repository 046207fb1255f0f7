"""The keys of blends and of hysteresis, the files that give them, and how a blend is drawn and started."""

import contextlib
import copy
import json
import pickle
import tomllib

import numpy as np
import pybamm
import pytest
from helpers import MOLICEL, ROOT, bpx_case, checked, meshed
from hypothesis import given, settings
from hypothesis import strategies as st
from test_bpx import changed, places

import particlecell as pc
from particlecell.case.assumptions import assumptions
from particlecell.case.balancing import Balancing
from particlecell.case.case import bpx_of, sections_of, to_toml
from particlecell.case.changes import first_change
from particlecell.case.checks.corrections import corrected_defaults
from particlecell.case.checks.notices import notices
from particlecell.case.continuing import continued
from particlecell.case.equilibrium import Equilibrium
from particlecell.case.properties import value_at
from particlecell.case.schema import FurtherMaterial
from particlecell.case.variables import variables, with_numbers
from particlecell.geometry import simplices
from particlecell.geometry.analysis import layer_properties as layers
from particlecell.geometry.cell_mesh import Region, usable_volumes
from particlecell.studies.export import export
from particlecell.studies.sweeps import grid

PATH = ROOT / "tests" / "reference" / "blend_bpx.json"
FILE, CASE = json.loads(PATH.read_text()), pc.Case().with_values({"bpx": PATH})
SILICON, TWIN = "negative.materials.silicon", "negative.materials.twin"
MEMORY = {"negative.hysteresis": "one-state", "negative.hysteresis_decay": 8.0, "negative.initial_hysteresis": -0.5}


def said(case):
    return " ".join([*assumptions(case), *notices(sections_of(case), bpx_of(case))])


def balancing(case):
    mesh = meshed(case)
    return Balancing.of(sections_of(case), usable_volumes(mesh.volumes, mesh.factors), mesh.material_shares)


def edited(change):
    content = copy.deepcopy(FILE)
    change(content["Parameterisation"], content["Parameterisation"]["Negative electrode"]["Particle"])
    return content


def test_a_bpx_blend_gives_each_material_its_keys():
    values = [CASE[f"{SILICON}.{name}"] for name in ("share", "particle_radius", "hysteresis_decay")]
    assert values == pytest.approx([0.04, 1.5e-6, 20])
    assert (CASE["negative.active_fraction"], CASE["negative.hysteresis"]) == (pytest.approx(0.64), "none")
    assert value_at(CASE[f"{SILICON}.hysteresis_gap"], 0.5, 0) == pytest.approx(0.12 + 0.2 * np.exp(-1.5))
    assert "not used" not in said(CASE)


def test_another_file_or_a_foil_leaves_no_material_behind():
    for values in ({"bpx": ROOT / "demos" / "example_bpx.json"}, {"negative.kind": "lithium"}):
        assert "materials" not in to_toml(CASE.with_values(values))


def test_a_further_material_follows_the_first_in_the_keys_that_it_leaves_out():
    first = {"negative.diffusivity_activation_energy": 3e4, "negative.hysteresis_gap": 0.02} | MEMORY
    case = pc.Case().with_values({f"{TWIN}.share": 0.3}).with_values(first)
    assert all(case[key.replace("negative", TWIN)] == value for key, value in first.items())
    assert f"[{TWIN}] gives no open_circuit_potential" in said(case)
    assert "no effect" not in said(case)
    own = case.with_values({TWIN: {"diffusivity": 1e-15, "open_circuit_potential": "0.5 - 0.4 * x"}})
    names = ("diffusivity_activation_energy", "hysteresis", "swelling", "entropic_coefficient")
    assert [own[f"{TWIN}.{name}"] for name in names] == [None, "none", 0, 0]


def test_a_sweep_may_go_over_a_further_materials_key():
    points = grid.points(CASE, {f"{SILICON}.share": [0.02, 0.1]})
    assert [point.case[f"{SILICON}.share"] for point in points] == [0.02, 0.1]
    for key, value, message in (
        (f"{SILICON}.shares", 0.1, "not a known key"),
        (SILICON, {"share": 0.1}, "is a section"),
    ):
        with pytest.raises(pc.InputError, match=message):
            grid.points(CASE, {key: [value]})


def test_a_search_changes_the_first_material_alone():
    case = pc.Case().with_values({f"{TWIN}.share": 0.3})
    (variable,) = variables(case, ["negative.diffusivity"], "")
    assert with_numbers(case, {variable: 1e-14})[f"{TWIN}.diffusivity"] == case["negative.diffusivity"]


@pytest.mark.parametrize("values", [{}, {"negative.diffusivity_activation_energy": 3e4, "negative.swelling": 0.0}])
def test_a_blend_is_stored_and_compared(tmp_path, values):
    case = CASE.with_values(values | {"geometry.mesh_size": 1e-6})
    case.save(tmp_path / "case.toml")
    assert pc.Case.load(tmp_path / "case.toml") == case == pickle.loads(pickle.dumps(case))
    stored = tomllib.loads(to_toml(case))
    assert first_change(case, stored) is None
    assert first_change(case.with_values({f"{SILICON}.share": 0.1}), stored).startswith(f"{SILICON}.share was 0.04")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({f"{SILICON}.full_stoichiometry": 0.01}, f"must be above {SILICON}.empty_stoichiometry"),
        ({f"{SILICON}.difusivity": 1e-14}, f"did you mean {SILICON}.diffusivity"),
        ({f"{SILICON}.share": 5}, "if that is in percent"),
        ({f"{SILICON}.share": 0.001}, "too little to draw"),
        ({f"{TWIN}.share": 0.97}, "add up to 1 or more"),
        ({f"{TWIN}.density": 2000}, f"{TWIN}.share is not set"),
        ({TWIN: {}}, f"{TWIN}.share is not set"),
        ({TWIN: 0.1}, "must be a section"),
        ({"negative.materials": 3}, "must be a table"),
        ({"negative.materials.primary.share": 0.1}, "the first material's name"),
        ({"negative.materials": {"=a b": {"share": 0.1}}}, "names a material"),
        ({"geometry.kind": "planar"}, 'geometry.kind = "planar" cannot hold'),
        ({"negative.porosity": 0.36}, "leaves no binder"),
        ({"geometry.most_particles": 3}, "use 4 or more"),
        ({"negative.radius_grading": 2}, "must be 1 in a blend"),
        ({"negative.kind": "lithium", f"{TWIN}.share": 0.1}, "a foil is of one material"),
        ({"positive.hysteresis": "one-state"}, "positive.hysteresis_decay is not set"),
    ],
)
def test_a_fault_is_named(values, message):
    with pytest.raises(pc.InputError) as error:
        CASE.with_values(values)
    assert message in str(error.value)


def test_idle_or_crossed_branches_are_named():
    assert 'no effect with negative.hysteresis = "none"' in said(
        pc.Case().with_values({"negative.hysteresis_gap": 0.1})
    )
    assert f"{SILICON}.conductivity has no effect" in said(CASE.with_values({f"{SILICON}.conductivity": 1e-3}))
    assert "would gain energy" in said(CASE.with_values({f"{SILICON}.hysteresis_gap": -0.1}))


@settings(max_examples=12)
@given(st.lists(st.floats(0.005, 0.45), min_size=1, max_size=2), st.floats(0.1, 0.6), st.floats(8e-6, 6e-5))
def test_the_mesh_has_each_materials_volume_and_area_and_no_two_touch(further, porosity, thickness):
    radii = [6e-6, 1e-6, 3e-6][: len(further) + 1]
    values = {
        f"positive.materials.m{n}": {"share": one, "particle_radius": radii[n + 1]} for n, one in enumerate(further)
    }
    values |= {"positive.particle_radius": 6e-6, "positive.porosity": porosity, "positive.thickness": thickness}
    mesh = meshed(case := pc.Case().with_values(values))
    shares, active = [1 - sum(further), *further], 0.96 * (1 - porosity) * thickness
    assert mesh.material_shares["positive"] == pytest.approx(shares)
    assert mesh.volumes[Region.POSITIVE] == pytest.approx(active)
    area = layers.surface(sections_of(case), mesh, "positive").whole
    assert area == pytest.approx(3 * active * sum(np.divide(shares, radii)))
    assert layers.fractions(mesh, "positive")[Region.ELECTROLYTE] == pytest.approx(porosity, abs=0.01)
    assert simplices.measure(mesh.points[mesh.cells]).sum() == pytest.approx(np.ptp(mesh.points, axis=0).prod())
    nodes = [
        np.unique(mesh.cells[(mesh.regions == Region.POSITIVE) & (mesh.materials == n)]) for n in range(len(radii))
    ]
    assert len(np.unique(np.concatenate(nodes))) == sum(map(len, nodes))


def test_the_fewest_particles_that_are_allowed_can_be_drawn():
    assert meshed(CASE.with_values({"geometry.most_particles": 4})).particles().max() == 4


def test_check_lists_the_materials(tmp_path):
    assert "silicon: 4.0% of the active volume, as spheres with a radius of 1.5 µm" in checked(CASE, tmp_path)


@pytest.mark.parametrize("state", [0.9, 0.3, 0.0])
def test_below_full_the_materials_start_at_one_potential_with_the_lithium_of_their_windows(state):
    case = CASE.with_values({"cell.initial_state_of_charge": state, f"{SILICON}.initial_hysteresis": 1.0})
    x, weights = balancing(case).initial_stoichiometry, {"negative": 0.96 * 30000, SILICON: 0.04 * 278000}
    graphite, silicon = (value_at(case[f"{one}.open_circuit_potential"], x[one], 0) for one in weights)
    assert graphite == pytest.approx(silicon + value_at(case[f"{SILICON}.hysteresis_gap"], x[SILICON], 0) / 2, abs=1e-9)
    wanted = {
        one: np.interp(state, (0, 1), [case[f"{one}.{end}_stoichiometry"] for end in ("empty", "full")])
        for one in weights
    }
    assert sum(weight * (x[one] - wanted[one]) for one, weight in weights.items()) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(("mean", "expected"), [(0.5, (0.25, 0.75)), (0.05, (0.1, 0)), (0.9, (0.8, 1))])
def test_a_plateau_takes_what_the_other_material_leaves(mean, expected):
    x = Equilibrium([lambda x: 1 - x, lambda x: 0.75 + 0 * x], [1, 1]).stoichiometries(mean)
    assert x == pytest.approx(expected, abs=2e-4)
    assert x.mean() == pytest.approx(mean, abs=1e-12)


def test_names_of_any_kind_become_keys(tmp_path):
    def rename(groups, blend):
        silicon = blend.pop("Silicon")
        silicon["Surface area per unit volume [m-1]"] /= 3
        blend |= {"Primary": silicon, "SiO.x (µ)": silicon, "2": silicon}

    content = edited(rename)
    del content["State"]["Initial conditions"]["Initial hysteresis state: Negative electrode"]
    case = bpx_case(tmp_path, content)
    assert list(sections_of(case).negative.materials) == ["primary_1", "sio_x", "material_2"]
    assert "no initial hysteresis state" in said(case)


def test_a_user_defined_branch_of_a_blend_must_name_its_material(tmp_path):
    def move(prefix):
        def change(groups, blend):
            ways = ("lithiation", "delithiation")
            groups["User-defined"] = {
                f"{prefix}Negative electrode {way} OCP [V]": blend["Silicon"].pop(f"OCP ({way}) [V]") for way in ways
            }

        return edited(change)

    assert bpx_case(tmp_path, move("Silicon: ")) == CASE
    with pytest.raises(pc.InputError, match="not of which material"):
        bpx_case(tmp_path, move(""))


def test_a_blend_without_binder_gets_some_and_says_so(tmp_path):
    case = bpx_case(tmp_path, edited(lambda groups, _: groups["Negative electrode"].update(Porosity=0.36)))
    assert case["negative.porosity"] == pytest.approx(0.35)
    assert "taken from the porosity of 0.36" in said(case)


def test_the_molicel_file_has_the_curves_that_pybamm_makes_of_its_fits():
    file, theirs = pc.Case().with_values({"bpx": MOLICEL}), pybamm.ParameterValues("MolicelP45B_AboutEnergy2026")
    names = {"conductivity": "Electrolyte conductivity [S.m-1]", "diffusivity": "Electrolyte diffusivity [m2.s-1]"}
    names |= {"transference_number": "Cation transference number", "thermodynamic_factor": "Thermodynamic factor"}
    for key, name in names.items():
        wanted = theirs.evaluate(theirs[name](pybamm.Scalar(1400), pybamm.Scalar(310)))
        assert value_at(file[f"electrolyte.{key}"], 1400.0, 310.0) == pytest.approx(wanted, rel=1e-10, abs=0)
    of_set = pc.Case.from_pybamm(theirs)
    for name in ("rate_constant", "rate_constant_salt_exponent", "share", "hysteresis_decay", "hysteresis_gap"):
        pair = file[f"negative.materials.silicon_additive.{name}"], of_set[f"negative.materials.secondary.{name}"]
        assert value_at(pair[0], 0.3, 298.15) == pytest.approx(value_at(pair[1], 0.3, 298.15), rel=2e-3)
    assert "fits under the BPX file's User-defined" in said(file)
    assert "has fields that are not used: Contact resistance [Ohm]" in said(file)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"Thermodynamic factor func_type spline": 0}, "names an unknown fit"),
        ({"Thermodynamic factor func_type crosspoly": 0}, "poly.poly0.a is missing"),
        (
            {f"Electrolyte diffusivity [m2.s-1] {end}": "1" for end in ("func_type Landesfeind2019_diff", "p1")},
            "a number",
        ),
    ],
)
def test_a_faulty_fit_is_named(tmp_path, fields, message):
    with pytest.raises(pc.InputError, match=message):
        bpx_case(tmp_path, edited(lambda groups, _: groups.update({"User-defined": fields})))


def test_a_composite_set_of_pybamm_keeps_its_lithium():
    case = pc.Case.from_pybamm(pybamm.ParameterValues("Chen2020_composite"))
    x, secondary = balancing(case).initial_stoichiometry, "negative.materials.secondary"
    assert case[f"{secondary}.share"] == pytest.approx(0.02)
    assert 0.735 * 28700 * x["negative"] + 0.015 * 278000 * x[secondary] == pytest.approx(
        0.735 * 27700 + 0.015 * 276610
    )
    assert 'For hysteresis, set "current sigmoid"' in said(case)


def test_hysteresis_is_exported_and_read_again(tmp_path):
    case = pc.Case().with_values(
        {"bpx": ROOT / "demos" / "example_bpx.json", "negative.hysteresis_gap": "0.05 * x"} | MEMORY
    )
    export(case, tmp_path / "cell.json", tables=False, shown=False)
    again = pc.Case().with_values({"bpx": tmp_path / "cell.json"})
    assert {key: again[key] for key in MEMORY} == MEMORY
    for key in ("negative.hysteresis_gap", "negative.open_circuit_potential"):
        assert value_at(again[key], 0.4, 0) == pytest.approx(value_at(case[key], 0.4, 0), abs=2e-4)


def test_work_that_began_without_hysteresis_goes_on_so_and_a_new_run_is_told(tmp_path):
    def only_silicon(groups, blend):
        blend.pop("Graphite")
        blend["Silicon"]["Surface area per unit volume [m-1]"] *= 20

    content = edited(only_silicon)
    content["State"]["Initial conditions"]["Initial hysteresis state: Negative electrode"] = {"Silicon": 1}
    case = bpx_case(tmp_path, content)
    assert case["negative.initial_hysteresis"] == 1
    assert 'negative.hysteresis = "none"' in corrected_defaults(case)[0]
    stored = tomllib.loads(to_toml(case)) | {"case_version": 4}
    for side in ("negative", "positive"):
        stored[side] = {name: value for name, value in stored[side].items() if "hysteresis" not in name}
    resumed = continued(case, stored).case
    assert resumed["negative.hysteresis"] == "none"
    assert first_change(resumed, stored) is None


@pytest.mark.parametrize(
    ("state", "key"), [(1.0, "cell.initial_state_of_charge"), (0.5, f"{SILICON}.open_circuit_potential")]
)
def test_a_derivative_that_would_miss_the_blends_start_is_refused(state, key):
    with pytest.raises(pc.InputError, match=r"cannot be differentiated: .*blend"):
        variables(CASE.with_values({"cell.initial_state_of_charge": state}), [key], "")


ODD = st.none() | st.floats(allow_subnormal=False) | st.sampled_from([0, 1, -1, "x", "", [], {}, [1], True, {"a": 1}])


@given(st.sampled_from([place for place in places(FILE) if "Negative electrode" in place]), ODD)
def test_any_one_change_of_a_blends_file_gives_a_case_or_an_input_error(tmp_path_factory, place, value):
    with contextlib.suppress(pc.InputError):
        assert said(bpx_case(tmp_path_factory.getbasetemp(), changed({place: value}, FILE)))


@given(
    st.sampled_from([SILICON, "negative.materials", *(f"{SILICON}.{name}" for name in FurtherMaterial.model_fields)]),
    ODD,
)
def test_so_does_any_one_value_of_a_further_material(key, value):
    with contextlib.suppress(pc.InputError):
        assert said(CASE.with_values({key: value}))
