"""Multigrid's iteration counts do not grow as the mesh is refined."""

import pytest
from helpers import COLUMN, SMALL, measured, simulate

from particlecell.case.case import sections_of
from particlecell.case.size import choose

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


def test_auto_factorises_small_cells_and_the_monolithic_system():
    def chosen(dimension, elements, **values):
        return choose(sections_of(SMALL.with_values(values)), dimension, elements)

    assert [chosen(dimension, 20_000) for dimension in (2, 3)] == ["direct"] * 2
    assert [chosen(dimension, 5_000_000) for dimension in (2, 3)] == ["iterative"] * 2
    assert chosen(3, 5_000_000, solver={"coupling": "monolithic"}) == "direct"
    assert chosen(2, 100, solver={"linear": "iterative"}) == "iterative"
    assert (chosen(3, 90_000), chosen(3, 90_000, geometry={"kind": "packing"})) == ("direct", "iterative")
