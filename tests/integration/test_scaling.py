"""Multigrid's iteration counts do not grow as the mesh is refined."""

import pytest
from helpers import COLUMN, SMALL, measured, simulate

pytestmark = pytest.mark.slow

MOST = {"electrochemistry": 9, "mechanics": 2, "elasticity": 15, "stokes": 20, "mesh": 5}


@pytest.mark.parametrize(("case", "sizes"), [(SMALL, (4e-6, 0.24e-6)), (COLUMN, (3e-6, 0.95e-6))], ids=["2-D", "3-D"])
def test_ten_times_the_unknowns_take_at_most_half_as_many_iterations_more(case, sizes):
    values = {
        "solver.linear": "iterative",
        "protocol.steps": ["Discharge at 1C for 30 s"],
        "solver.time_step": 30.0,
    }
    coarse, fine = (simulate(case, values | {"geometry.mesh_size": size}).summary for size in sizes)
    assert measured("unknowns", fine["dofs"] / coarse["dofs"]) >= 10
    for block, most in MOST.items():
        before, after = (measured(block, summary["linear_iterations"][block]) for summary in (coarse, fine))
        assert 1 <= after <= min(most, 1.5 * before)
