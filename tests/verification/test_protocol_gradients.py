"""Derivatives through powers, loads, holds and profiles, against separate runs."""

import pytest
from helpers import SMALL, measured
from taylor import Bench

from particlecell.solvers.adjoint.checkpointing import OnDisk, Revolve

# Two of its steps end on cut-offs, of a voltage and of a C-rate, and one is skipped.
CYCLE = SMALL.with_values(
    {
        "protocol.profiles.pulse": {"time": [0, 20, 20, 50], "current": [10, 4, -6, -6]},
        "protocol.steps": [
            "Discharge at 60 W until 3.78 V",
            "Discharge at 1C until 4 V",
            "Hold at 3.78 V until 1.1C",
            "Run pulse",
            "Discharge at 0.4 Ohm for 30 s",
        ],
        "solver.time_step": 90.0,
        "cell.initial_state_of_charge": 0.9,
    }
)
SHARES = {
    "physics.swelling_scale": 0.1,
    "positive.diffusivity": 0.02,
    "cell.electrode_area": 0.004,
    "negative.maximum_concentration": 0.004,
    "geometry.particle_radius": 0.002,
}


@pytest.fixture(scope="module")
def bench():
    return Bench(CYCLE, list(SHARES))


@pytest.mark.parametrize("objective", ["capacity", "energy"])
def test_taylor_remainder_is_second_order_through_every_kind_of_step(bench, objective):
    changes = {variable.name: SHARES[variable.name] * value for variable, value in bench.point.items()}
    assert measured("order", bench.order(objective, bench.derivatives(objective), changes)) >= 1.9


def test_tangents_and_recomputed_stages_give_the_same_gradient(bench):
    tangents = bench.derivatives("capacity", OnDisk, tangent=True)[1]
    assert bench.derivatives("capacity", lambda cell: Revolve(cell, 3))[1] == pytest.approx(tangents, rel=1e-5, abs=0)
