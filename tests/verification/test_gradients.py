"""Derivatives against separate runs."""

import pytest
from helpers import SMALL, measured
from taylor import Bench

from particlecell.solvers.adjoint.checkpointing import InMemory, OnDisk, Revolve

SWELLING = "physics.swelling_scale"
# It ends its first step on a cut-off, so the end time moves with every parameter. That time stays between two
# multiples of the time step: a run is smooth only while its number of steps stays.
LOADED = SMALL.with_values(
    {
        "protocol.steps": ["Discharge at 2C until 3.78 V", "Rest for 1 minute"],
        "solver.time_step": 150.0,
        "cell.initial_state_of_charge": 0.9,
        "boundary.heat_transfer": 1.0,
        "boundary.stack_pressure": 5e6,
        "negative.swelling": {"x": [0.0, 0.5, 0.75, 1.0], "y": [0.0, 0.05, 0.07, 0.11]},
    }
)
# For each kind of parameter: a key, an objective that feels it, and the largest relative change.
KINDS = {
    "swelling scale": (SWELLING, "mean_voltage", 0.2),
    "material number": ("positive.diffusivity", "mean_voltage", 0.04),
    "number by region": ("binder.youngs_modulus", "thickness_change", 0.04),
    "number of the initial state": ("electrolyte.initial_concentration", "energy", 0.02),
    "number of the 1C current": ("negative.maximum_concentration", "capacity", 0.01),
    "thermal boundary": ("boundary.heat_transfer", "temperature_rise", 0.04),
    "load": ("boundary.stack_pressure", "peak_stress", 0.2),
    "factor on a curve": ("electrolyte.conductivity", "mean_voltage", 0.04),
    "value of a table": ("negative.swelling.y[2]", "thickness_change", 0.1),
    "radius": ("geometry.particle_radius", "mean_voltage", 0.005),
    "porosity": ("geometry.porosity", "capacity", 0.01),
}


@pytest.fixture(scope="module")
def bench():
    return Bench(LOADED, [key for key, *_ in KINDS.values()], away=1.1)


@pytest.fixture(scope="module")
def derivatives(bench):
    return {objective: bench.derivatives(objective) for objective in {kind[1] for kind in KINDS.values()}}


def changes(bench, shares):
    return {v.name: shares[v.name] * value for v, value in bench.point.items() if v.name in shares}


@pytest.mark.parametrize("kind", KINDS)
def test_taylor_remainder_is_second_order_for_each_kind_of_parameter(bench, derivatives, kind):
    key, objective, share = KINDS[kind]
    assert measured(kind, bench.order(objective, derivatives[objective], changes(bench, {key: share}))) >= 1.9


@pytest.mark.parametrize(
    "schedule", [InMemory, OnDisk, lambda cell: Revolve(cell, 3)], ids=["memory", "disk", "revolve"]
)
def test_taylor_remainder_is_second_order_for_each_schedule(bench, derivatives, schedule):
    found = bench.derivatives("mean_voltage", schedule)
    assert found[1] == pytest.approx(derivatives["mean_voltage"][1], rel=1e-5, abs=0)
    direction = changes(bench, {SWELLING: 0.04, "positive.diffusivity": 0.04, "boundary.heat_transfer": -0.04})
    assert measured("order", bench.order("mean_voltage", found, direction)) >= 1.9


@pytest.mark.parametrize(("objective", "schedule"), [("energy", OnDisk), ("thickness_change", Revolve)])
def test_tangents_give_the_adjoints_gradient(bench, derivatives, objective, schedule):
    gradient = bench.derivatives(objective, schedule, tangent=True)[1]
    assert gradient == pytest.approx(derivatives[objective][1], rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("values", "key", "change"),
    [
        ({"boundary.sides": "free", "physics.formulation": "published"}, SWELLING, 0.05),
        ({"boundary.sides": "free"}, "geometry.particle_radius", 1e-8),
        ({"boundary.top": "clamped", "boundary.side_displacement": -2e-8}, "boundary.side_displacement", 2e-9),
        ({"solver.mesh_motion": "elasticity"}, "boundary.side_displacement", 2e-9),
        ({"boundary.sides": "free", "solver.coupling": "monolithic"}, SWELLING, 0.05),
        ({"physics.mechanics": False, "geometry.kind": "planar"}, "positive.thickness", 1e-8),
    ],
    ids=["Case 2", "Case 2, radius", "sealed", "from no load", "monolithic", "planar"],
)
def test_both_models_hold_under_the_other_boundaries_and_methods(values, key, change):
    bench = Bench(SMALL.with_values(values), [key])
    low, high = (bench.value("mean_voltage", {key: side * change}) for side in (-1, 1))
    for tangent in (False, True):
        gradient = bench.derivatives("mean_voltage", tangent=tangent)[1][key]
        assert gradient == pytest.approx((high - low) / (2 * change), rel=2e-4, abs=0)
