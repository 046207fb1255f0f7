"""The forms, solvers and measures know no dimension."""

import math

import numpy as np
import pytest
from causes import slack
from helpers import COLUMN, PLANAR, TIME, VOLTAGE, drift, last_fields, measured, particlecell, simulate
from taylor import Bench

from particlecell.materials import laws
from particlecell.materials.constants import FARADAY, GAS_CONSTANT
from particlecell.output.store import folder as files

pytestmark = pytest.mark.slow

WIDTH = math.sqrt(2 * math.pi * (8**2 - 7.5**2 / 3)) * 1e-6  # of a column that the spheres half fill


@pytest.mark.parametrize("linear", ["direct", "iterative"])
def test_a_planar_column_matches_the_plane(linear):
    values = {"protocol.steps": ["Discharge at 1C for 4 minutes"], "solver.time_step": 60.0}
    values |= {"geometry.mesh_size": 0.5e-6}
    plane = simulate(PLANAR, values)
    column = simulate(PLANAR, values | {"geometry.dimension": 3, "solver.linear": linear})
    for name in plane:
        change = plane[name][-1] - plane[name][0]
        assert abs(column[name][-1] - plane[name][-1]) <= 2e-3 * abs(change) + 1e-8 * abs(plane[name][0]), name


def test_with_quick_transport_the_spheres_area_sets_the_overpotential():
    quick = {f"{section}.conductivity": 1e6 for section in ("negative", "positive", "binder", "electrolyte")}
    # The cell starts below this cut-off, so the run ends at t = 0.
    values = {"geometry.mesh_size": 1e-6, "protocol.steps": ["Discharge at 2C until 4.09 V"]}
    result = simulate(COLUMN, quick | values)
    per_area = result["Current [A]"][0] * WIDTH**2 / ((2 * math.pi * 8 * 14 + math.pi * 8**2) * 1e-12)
    lost = sum(math.asinh(per_area / (2 * 8 * math.sqrt(x * (1 - x)))) for x in (0.915, 0.022))
    rest = laws.nmc_potential(0.022) - laws.graphite_potential(0.915)
    assert rest - result[VOLTAGE][0] == pytest.approx(2 * GAS_CONSTANT * 298 / FARADAY * lost, rel=2e-3)


def test_a_whole_discharge_balances_and_is_the_same_on_two_ranks(tmp_path):
    values = {"protocol.steps": ["Discharge at 1C until 3.0 V"], "solver.time_step": 300.0}
    result = simulate(COLUMN, values, tmp_path / "one")
    assert result[TIME][-1] > 3300
    assert drift(result["Total lithium in particles [mol]"] + result["Total lithium in electrolyte [mol]"]) < 1e-10
    assert drift(result["Electrolyte volume [m3]"]) < 1e-4
    assert np.diff(result["Negative electrode thickness [m]"][[0, -1]]) < -0.2e-6
    assert np.diff(result["Positive electrode thickness [m]"][[0, -1]]) > 0.2e-6
    volumes = result.elements["Electrolyte volume [m3]"].reshape(len(result[TIME]), -1)
    assert volumes.sum(axis=1) == pytest.approx(result["Electrolyte volume [m3]"], rel=1e-9, abs=0)

    case = tmp_path / "one" / "case.toml"
    done = particlecell("run", case, "-o", tmp_path / "two", ranks=2)
    assert done.returncode == 0, done.stderr
    parallel = files.read(tmp_path / "two")
    for name in result:
        np.testing.assert_allclose(
            parallel[name], result[name], rtol=1e-5, atol=1e-6 * np.abs(result[name]).max() + slack(name)
        )
    assert (tmp_path / "two" / "report.html").read_text().count('data-cell="') == 1


@pytest.mark.parametrize(
    ("boundary", "moves"),
    [
        ({"sides": "free"}, None),
        ({"side_displacement": 2e-8}, 2e-8),
        ({"top": "clamped"}, 0.0),
    ],
    ids=["free", "rollers moved", "sealed"],
)
def test_the_sides_take_the_boundary_and_the_mirrors_stay(tmp_path, boundary, moves):
    result = simulate(COLUMN, {"boundary": boundary}, tmp_path)
    assert drift(result["Electrolyte volume [m3]"]) < 1e-5
    snapshot = last_fields(tmp_path)
    shift = snapshot.fields["Displacement [m]"][:, :2]
    start = snapshot.points[:, :2] - shift
    assert np.abs(shift[np.abs(start) < 1e-12]).max() < 1e-20
    on_sides = shift[np.abs(start - WIDTH / 2) < 1e-12]
    if moves is None:
        assert np.ptp(on_sides) > 1e-8
    else:
        assert on_sides == pytest.approx(moves, abs=1e-16)


def test_taylor_remainders_are_second_order():
    shares = {"geometry.particle_radius": 0.004, "physics.swelling_scale": 0.2, "positive.diffusivity": 0.04}
    bench = Bench(COLUMN.with_values({"solver.time_step": 120.0}), shares)
    found = bench.derivatives("mean_voltage")
    for key, share in shares.items():
        assert measured(key, bench.order("mean_voltage", found, {key: share * COLUMN[key]})) >= 1.9
