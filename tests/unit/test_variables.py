"""Which keys can be differentiated and fitted, and between which bounds."""

import numpy as np
import pytest
from helpers import SMALL, morphed
from hypothesis import given
from hypothesis import strategies as st

import particlecell as pc
from particlecell.case.case import sections_of
from particlecell.case.keys import known_keys, unread_keys
from particlecell.case.properties import value_at
from particlecell.case.variables import variables, with_numbers
from particlecell.geometry.build import build_mesh
from particlecell.geometry.parametric.parametric_source import dimensions_of
from particlecell.studies.fitting.ranges import ranges

TABLE = pc.Case().with_values({"negative.swelling": {"x": [0, 0.5, 1], "y": [0, 0.04, 0.1]}})
FREE = {"boundary.sides": "free"}
COLUMNS = {"negative.porosity": 0.3}


def test_every_material_number_and_curve_is_a_variable():
    sections = ("negative", "positive", "electrolyte", "binder", "separator", "negative_collector")
    keys = [key for key in known_keys() if key.split(".")[0] in sections]
    unread = unread_keys(sections_of(pc.Case()))
    keys = [key for key in keys if key not in unread and pc.Case()[key] is not None]
    switches = ("particles", "kind", "load_bearing", "hysteresis", "model", "double_layer_capacity")
    keys = [key for key in keys if key.rpartition(".")[2] not in switches]
    assert [variable.name for variable in variables(pc.Case(), keys, "--wrt")] == keys


@pytest.mark.parametrize(
    ("values", "key", "reason"),
    [
        ({}, "negative.particles", "not a real number"),
        ({}, "negative.diffusivity_activation_energy", "give it a value"),
        ({}, "separator.porosity", "no effect"),
        ({"geometry.kind": "packing", "geometry.width": 3e-5}, "geometry.width", "sweep over it"),
        (COLUMNS | {"negative.active_fraction": 0.7}, "negative.porosity", "has no binder"),
        (COLUMNS | {"negative.active_fraction": 0.7}, "negative.active_fraction", "has no binder"),
        (COLUMNS, "negative.active_fraction", "give it a value"),
        ({"negative.kind": "lithium"}, "negative.diffusivity", "no effect"),
        ({}, "physics.formulation", "not a real number"),
        ({}, "physics.thermal", "not a real number"),
        ({}, "protocol.steps", "not a real number"),
        ({}, "geometry.mesh_size", "sets the method"),
        ({}, "solver.tolerance", "sets the method"),
        ({}, "positive.difusivity", "did you mean positive.diffusivity"),
        ({}, "negative.swelling.y", "is no table"),
        ({}, "negative.thickness", "no effect"),
        ({}, "boundary.side_pressure", "cannot load fixed sides"),
        (FREE, "boundary.stack_pressure", "no equilibrium"),
        ({"boundary.top": "clamped"}, "boundary.stack_pressure", "clamped top"),
        ({}, "cell.layers", "not a real number"),
        ({}, "negative.reference_stoichiometry", "give it a value"),
        ({}, "separator.permeability", "no effect"),
        ({}, "boundary.fixture_stiffness", "no effect"),
        ({"negative.kind": "lithium"}, "negative.swelling_alignment", "no effect"),
        ({"negative.kind": "lithium"}, "negative.reference_stoichiometry", "no effect"),
        ({"physics.mechanics": False}, "positive.swelling_alignment", "no effect"),
        ({"geometry.kind": "planar"}, "separator.youngs_modulus", "no effect"),
        ({"geometry.kind": "planar"}, "geometry.particle_radius", "no effect"),
        ({"geometry.kind": "planar"}, "binder.conductivity", "no effect"),
        ({"physics.mechanics": False}, "physics.swelling_scale", "physics.mechanics = false"),
        ({"physics.thermal": False}, "separator.specific_heat", "physics.thermal = false"),
    ],
)
def test_a_key_that_cannot_be_differentiated_is_refused_by_name(values, key, reason):
    with pytest.raises(pc.InputError, match=reason) as raised:
        pc.sensitivity(pc.Case().with_values(values), ["positive.diffusivity", key])
    assert key in str(raised.value)


@pytest.mark.parametrize(
    "geometry", [COLUMNS, {"geometry.kind": "planar", "separator": {"porosity": 0.4, "load_bearing": True}}]
)
def test_the_numbers_of_a_real_cells_mechanics_can_be_fitted(geometry):
    values = {
        "boundary.fixture_stiffness": 1e11,
        "boundary.stack_pressure": 1e6,
        "negative.swelling_alignment": 0.5,
        "positive.reference_stoichiometry": 0.5,
    }
    case = pc.Case().with_values(geometry | values | {"boundary.top": "spring"})
    keys = [*values, "electrolyte.thermodynamic_factor"]
    keys += [f"separator.{name}" for name in ("permeability", "youngs_modulus", "poisson_ratio")]
    assert all(each.low < each.start < each.high for each in ranges(case, keys))


@pytest.mark.parametrize("values", [COLUMNS, {"boundary.stack_pressure": 1e6}])
def test_a_clamps_preload_is_a_variable(values):
    assert variables(pc.Case().with_values(values | {"boundary.top": "clamped"}), ["boundary.stack_pressure"], "")


def test_a_fit_of_the_separators_porosity_keeps_its_equations():
    (porous,) = ranges(pc.Case().with_values(COLUMNS), "separator.porosity")
    assert 0.99 < porous.high < 1
    open_gap = pc.Case().with_values(COLUMNS | {"separator.porosity": 1})
    moved = with_numbers(open_gap, {porous.variable: 0.5})
    assert (moved["separator.load_bearing"], moved["separator.youngs_modulus"]) == (False, 0.5e9)


def test_a_table_gives_its_scale_one_value_or_all():
    found = variables(TABLE, ["negative.swelling", "negative.swelling.y[1]", "negative.swelling.y"], "")
    assert [variable.value(sections_of(TABLE)) for variable in found] == [1.0, 0.04, 0.0, 0.1]
    assert with_numbers(TABLE, {found[0]: 2.0, found[1]: 0.03})["negative.swelling"].y == (0.0, 0.06, 0.2)
    with pytest.raises(pc.InputError, match=r"y\[0\] to y\[2\]"):
        variables(TABLE, ["negative.swelling.y[3]"], "")


@pytest.mark.parametrize("curve", ["4 + x * T / 300", lambda x, T: 4 + x * T / 300, lambda x: 4 + x])
def test_a_factor_is_written_into_its_curve(curve):
    case = pc.Case().with_values({"negative.rate_constant": curve})
    scaled = with_numbers(case, {variables(case, ["negative.rate_constant"], "")[0]: 3.0})
    assert value_at(scaled["negative.rate_constant"], 0.5, 300.0) == pytest.approx(13.5)


@pytest.mark.parametrize("key", ["particle_radius", "porosity", "binder_thickness", "separator_thickness"])
def test_a_morphed_mesh_has_the_dimensions_of_a_new_one(key):
    key = f"geometry.{key}"
    mesh, change = build_mesh(sections_of(SMALL)), 1e-4 * SMALL[key]
    other = sections_of(SMALL.with_values({key: SMALL[key] + change}))
    rates, new = morphed(SMALL, mesh, key), build_mesh(other)
    size = np.ptp(mesh.points + change * rates.points, axis=0)
    assert size == pytest.approx([dimensions_of(other).width, dimensions_of(other).heights[-1]], rel=1e-8, abs=0)
    assert mesh.footprint + change * rates.sizes["footprint"] == pytest.approx(new.footprint, rel=1e-8, abs=0)
    for region, volume in new.volumes.items():
        assert mesh.volumes[region] + change * rates.sizes[region] == pytest.approx(volume, rel=1e-7, abs=0)


def test_bounds_default_to_a_factor_of_100_within_what_is_valid():
    diffusivity, porosity, swelling = ranges(
        pc.Case(), ["positive.diffusivity,geometry.porosity", "physics.swelling_scale=0:"]
    )
    assert (diffusivity.low, diffusivity.high) == pytest.approx((1e-15, 1e-11), rel=1e-12, abs=0)
    assert 0.15 < porosity.low < 0.27 < porosity.high < 1
    assert diffusivity.logarithmic
    assert not swelling.logarithmic


@pytest.mark.parametrize(
    ("vary", "reason"),
    [
        ("positive.diffusivity=1e-13", "KEY=LOW:HIGH"),
        ("positive.diffusivity=1e-12:1e-14", "must be below"),
        ("positive.diffusivity=a:b", "two numbers"),
        ("positive.diffusivity=0:inf", "finite"),
        ("positive.diffusivity=1e-12:1e-11", "outside its bounds"),
        ("positive.diffusivity,positive.diffusivity", "twice"),
        ("boundary.heat_transfer", "starts at 0"),
        ("cell.lower_voltage", "cannot be fitted"),
        ({"positive.diffusivity": 3.0}, "two numbers"),
        ([], "names no key"),
    ],
)
def test_bad_bounds_are_refused(vary, reason):
    with pytest.raises(pc.InputError, match=reason):
        ranges(pc.Case(), vary)


@given(
    st.sampled_from(["negative.rate_constant", "negative.swelling", ""]), st.text("0123456789.e-:=,[]y ", max_size=9)
)
def test_any_text_gives_ranges_that_hold_their_start_or_a_message(key, rest):
    try:
        found = ranges(TABLE, key + rest)
    except pc.InputError as error:
        assert str(error).startswith("--vary")
    else:
        assert all(each.low <= each.start <= each.high for each in found)
        assert all(each.value(each.coordinate(each.start)) == pytest.approx(each.start) for each in found)
