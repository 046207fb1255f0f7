"""What `solver.linear = "auto"` chooses."""

from helpers import SMALL

from particlecell.case.case import sections_of
from particlecell.case.size import choose


def test_auto_factorises_small_cells_and_the_monolithic_system():
    def chosen(dimension, elements, **values):
        return choose(sections_of(SMALL.with_values(values)), dimension, elements)

    assert [chosen(dimension, 20_000) for dimension in (2, 3)] == ["direct"] * 2
    assert [chosen(dimension, 5_000_000) for dimension in (2, 3)] == ["iterative"] * 2
    assert chosen(3, 5_000_000, solver={"coupling": "monolithic"}) == "direct"
    assert chosen(2, 100, solver={"linear": "iterative"}) == "iterative"
    assert (chosen(3, 90_000), chosen(3, 90_000, geometry={"kind": "packing"})) == ("direct", "iterative")
