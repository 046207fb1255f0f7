"""A source of geometry and an active material that the package does not know, added from this file alone."""

import copy
import pickle
import subprocess
import sys
import tomllib
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
import pytest
from blends import BLEND, SILICON, BlendedSections
from pydantic import Field

import particlecell as pc
from particlecell.case import registry, size
from particlecell.case.active_materials import ActiveMaterial, active_materials
from particlecell.case.balancing import Balancing
from particlecell.case.case import load_with_settings, plain_value, sections_of, to_toml
from particlecell.case.changes import first_change, flat
from particlecell.case.checks.notices import notices
from particlecell.case.keys import known_keys, lookup, replaced, value_in_force
from particlecell.case.properties import value_at
from particlecell.case.schema import SourceKeys
from particlecell.case.value_types import Count, Length
from particlecell.case.variables import variables, with_numbers
from particlecell.geometry.analysis.inspection import inspected
from particlecell.geometry.analysis.matching import matched
from particlecell.geometry.build import build_mesh
from particlecell.geometry.cell_mesh import CellMesh, Layout, Region, usable_volumes
from particlecell.geometry.layers import layer_heights
from particlecell.geometry.source import MESHING_KEYS, Source, of_electrodes
from particlecell.materials.constants import FARADAY
from particlecell.progress import Progress
from particlecell.studies.check import check

LAYERS = (Region.NEGATIVE_COLLECTOR, Region.NEGATIVE, Region.ELECTROLYTE, Region.POSITIVE, Region.POSITIVE_COLLECTOR)


class StripKeys(SourceKeys):
    strip_width: Length = 4e-6


class StripElectrodeKeys(SourceKeys):
    rows: Annotated[Count, Field(ge=1)] = 4


class StripSource(Source):
    """Five slabs, each of some rows of rectangles."""

    kind = "strip"
    geometry_keys = StripKeys
    electrode_keys = StripElectrodeKeys
    shared_keys = MESHING_KEYS | of_electrodes("thickness")
    defaults: ClassVar = {"negative.thickness": 8e-6}

    def faults(self, case):
        if case.geometry.strip_width < self.mesh_size(case):
            yield "geometry.strip_width", "is less than one element; widen the strip"

    def mesh_size(self, case):
        return case.geometry.mesh_size or 2e-6

    def elements(self, case):
        return 2 * self._across(case) * sum(self._rows(case))

    def build(self, case):
        heights, rows, across = layer_heights(case), self._rows(case), self._across(case)
        y = np.interp(np.arange(sum(rows) + 1), np.cumsum([0, *rows]), [0, *heights])
        points = np.stack(np.meshgrid(np.linspace(0, case.geometry.strip_width, across + 1), y), axis=-1).reshape(-1, 2)
        corners = np.arange(len(points), dtype=np.int32).reshape(len(y), -1)[:-1, :-1].reshape(-1, 1, 1)
        cells = (corners + np.int32([[0, 1, across + 2], [0, across + 2, across + 1]])).reshape(-1, 3)
        regions = np.repeat(np.int32(LAYERS), 2 * across * np.array(rows))
        return matched(case, inspected(case, CellMesh(points, cells, regions, Layout.slabs(heights, (1, 1)))), {})

    def _across(self, case):
        return round(case.geometry.strip_width / self.mesh_size(case))

    def _rows(self, case):
        return 1, case.negative.rows, 2, case.positive.rows, 1


@pytest.fixture
def strip():
    registry.register(StripSource)
    try:
        yield pc.Case().with_values({"geometry.kind": "strip"})
    finally:
        registry.unregister(StripSource)


def test_a_new_source_brings_its_keys_and_defaults(strip):
    assert (strip["geometry.strip_width"], strip["positive.rows"], strip["negative.thickness"]) == (4e-6, 4, 8e-6)
    assert strip.with_values({"geometry.kind": "chain"}) == pc.Case()
    assert not notices(sections_of(strip.with_values({"negative.rows": 2})))
    for case, key, value in ((strip, "negative.particles", 2), (pc.Case(), "geometry.strip_width", 5e-6)):
        (note,) = notices(sections_of(case.with_values({key: value})))
        assert note.startswith(f"Note: {key} has no effect")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"geometry.strip_width": 4}, "geometry.strip_width = 4 must be from .* write 4e-06"),
        ({"geometry.strip_width": 1e-6}, "geometry.strip_width = 1e-06 is less than one element"),
        ({"geometry.strip_wide": 1e-6}, "did you mean geometry.strip_width"),
        ({"negative.rows": 0}, "negative.rows = 0 must be 1 or more"),
        ({"negative.rows": 10**8}, "would make 4.0e.08 elements"),
        ({"geometry.kind": "stripe"}, "use 'chain', 'planar', 'mesh', 'packing', 'image' or 'strip'"),
    ],
)
def test_a_new_source_refuses_what_it_cannot_mesh(strip, values, message):
    with pytest.raises(pc.InputError, match=message):
        strip.with_values(values)


def test_a_new_source_is_estimated_meshed_and_described(strip, tmp_path):
    case = strip.with_values({"geometry.strip_width": 6e-6, "positive.rows": 3})
    mesh = build_mesh(sections_of(case))
    assert size.estimate(sections_of(case)).elements == len(mesh.cells) == 66
    assert mesh.volumes[Region.NEGATIVE] == pytest.approx(8e-6, rel=1e-12, abs=0)
    text = check(case, tmp_path / "mesh.png", Progress(shown=False))
    assert "strip, 6 µm wide" in text
    assert "66 elements of 2 µm" in text


def test_a_new_sources_case_is_stored_copied_and_pickled(strip, tmp_path):
    case = strip.with_values({"geometry.strip_width": 6e-6, "geometry.mesh_size": 2e-6})
    (tmp_path / "case.toml").write_text(to_toml(case))
    assert pc.Case.load(tmp_path / "case.toml") == case != strip
    assert first_change(strip, tomllib.loads(to_toml(case))) == "geometry.strip_width was 6e-06, and is now 4e-06"
    for twin in (copy.deepcopy(case), pickle.loads(pickle.dumps(case))):
        assert twin == case
        assert sections_of(twin) == sections_of(case)


def test_a_case_keeps_its_sources_and_later_cases_lose_one_that_is_unregistered():
    keys = known_keys()
    registry.register(StripSource)
    case = pc.Case()
    registry.unregister(StripSource)
    assert len(build_mesh(sections_of(case.with_values({"geometry.kind": "strip"}))).cells) == 48
    assert known_keys() == keys
    with pytest.raises(pc.InputError, match='"strip" is not supported'):
        pc.Case().with_values({"geometry.kind": "strip"})


def test_a_source_cannot_take_the_name_of_another_key():
    class Keys(SourceKeys):
        width: Length = 1e-6

    class Clashing(StripSource):
        geometry_keys = Keys

    with pytest.raises(ValueError, match="declares the key width, as PackingKeys does"):
        registry.register(Clashing)


def test_a_pickled_case_opens_in_a_process_that_loads_no_mesher():
    code = (
        "import pickle, sys; case = pickle.load(sys.stdin.buffer); case.with_values({'negative.particles': 3});"
        "print(case['negative.particles'], *({'firedrake', 'netgen', 'scipy.optimize'} & set(sys.modules)))"
    )
    case = pc.Case().with_values({"negative.particles": 2})
    run = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(case), capture_output=True, check=True)
    assert run.stdout.split() == [b"2"]


def test_each_electrode_has_a_table_of_materials():
    negative, positive = ActiveMaterial("negative", "negative", False), ActiveMaterial("positive", "positive", False)
    assert active_materials(sections_of(pc.Case())) == (negative, positive)
    assert active_materials(sections_of(BLEND)) == (negative, ActiveMaterial(SILICON, "negative", False), positive)
    assert active_materials(sections_of(BLEND), "positive") == (positive,)
    half_cell = sections_of(pc.Case().with_values({"negative.kind": "lithium"}))
    assert [material.is_foil for material in active_materials(half_cell)] == [True, False]


def test_a_second_materials_keys_are_read_changed_and_varied():
    key, sections = f"{SILICON}.diffusivity", sections_of(BLEND)
    assert key in known_keys(sections)
    assert key not in known_keys()
    assert BLEND[key] == value_in_force(sections, key) == 5e-13
    other = replaced(sections, {key: 1e-14})
    assert (lookup(other, key), other.negative.diffusivity, lookup(sections, key)) == (1e-14, 5e-13, 5e-13)
    assert plain_value(BLEND, f"{SILICON}.open_circuit_potential.y") == [0.5, 0.1]
    number, scale, point = variables(BLEND, [key, f"{SILICON}.swelling", f"{SILICON}.open_circuit_potential.y[1]"], "")
    assert (number.kind, scale.kind, point.kind) == ("number", "scale", "point")
    assert with_numbers(BLEND, {number: 1e-14})[key] == 1e-14
    for unknown in (SILICON, "negative.materials", "negative.materials.tin.diffusivity", f"{key}.x"):
        with pytest.raises(KeyError):
            BLEND[unknown]


def test_a_second_material_is_stored_and_compared(tmp_path):
    (tmp_path / "case.toml").write_text(to_toml(BLEND))
    assert load_with_settings(tmp_path / "case.toml", {}, BlendedSections) == BLEND == pickle.loads(pickle.dumps(BLEND))
    stored = tomllib.loads(to_toml(BLEND))
    assert flat(stored, BlendedSections)[f"{SILICON}.open_circuit_potential"] == {"x": [0, 1], "y": [0.5, 0.1]}
    assert first_change(BLEND, stored) is None
    change = first_change(BLEND.with_values({f"{SILICON}.density": 2330}), stored)
    assert change == f"{SILICON}.density was 2500.0, and is now 2330.0"


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("full_stoichiometry", 0.05, f"= 0.05 must be above {SILICON}.empty_stoichiometry"),
        ("diffusivity", "1e-14 * (x - 0.5)", "must be above 0"),
        ("difusivity", 1e-14, f"did you mean {SILICON}.diffusivity"),
    ],
)
def test_a_second_material_is_checked(name, value, message):
    with pytest.raises(pc.InputError, match=f"{SILICON}.{name} .*{message}"):
        BLEND.with_values({f"{SILICON}.{name}": value})


def test_materials_share_the_capacity_and_start_at_one_fraction_of_their_windows(strip):
    mesh = build_mesh(sections_of(strip))
    assert mesh.materials.dtype == np.int32
    assert mesh.materials.tolist() == [0] * len(mesh.cells)
    assert mesh.material_shares == {"negative": (1.0,), "positive": (1.0,)}
    materials = mesh.materials.copy()
    materials[np.flatnonzero(mesh.regions == Region.NEGATIVE)[:4]] = 1  # one of four rows
    shares = replace(mesh, materials=materials).material_shares
    assert shares == {"negative": pytest.approx((0.75, 0.25)), "positive": (1.0,)}

    case = sections_of(BLEND.with_values({"cell.initial_state_of_charge": 0.4, "negative.entropic_coefficient": 0}))
    volumes = usable_volumes(mesh.volumes, mesh.factors)
    balancing = Balancing.of(case, volumes, shares)
    held, start = balancing.capacities, balancing.initial_stoichiometry
    assert held["negative"] == pytest.approx(8e-6 * (0.75 * 28700 * 0.895 + 0.25 * 278000 * 0.7) * FARADAY / 3600)
    used = 0.6 * held["positive"] / held["negative"]
    assert (start["negative"], start[SILICON]) == pytest.approx((0.915 - used * 0.895, 0.8 - used * 0.7))
    graphite = value_at(case.negative.open_circuit_potential, start["negative"], 298.0)
    mean = 0.75 * graphite + 0.25 * (0.5 - 0.4 * start[SILICON])
    assert balancing.rest_potential["negative"] == pytest.approx(mean, abs=1e-4)
    assert Balancing.of(case, volumes).capacities == Balancing.of(sections_of(pc.Case()), volumes).capacities
