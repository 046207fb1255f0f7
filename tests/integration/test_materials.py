import firedrake as fd
import numpy as np
import pytest
import ufl
from helpers import PLANAR, SMALL, VOLTAGE, cell_of, simulate

import particlecell as pc
from particlecell.materials import laws


def test_spot_values():
    assert laws.graphite_potential(0.5) == pytest.approx(0.12093, abs=5e-6)
    assert laws.nmc_potential(0.5) == pytest.approx(3.71798, abs=5e-6)
    assert laws.nmc_potential(0.022) - laws.graphite_potential(0.915) == pytest.approx(4.08384, abs=5e-6)
    assert laws.paper_swelling(0.915) == pytest.approx(0.09354, abs=5e-6)
    assert laws.lipf6_conductivity(1000, 298) == pytest.approx(1.1912, abs=5e-5)
    assert laws.lipf6_diffusivity(1000, 298) == pytest.approx(3.208e-10, abs=5e-14)


def test_the_entropic_coefficient_follows_its_pieces_away_from_the_joins():
    x = np.array([0.1, 0.3, 0.6])
    pieces = [0.01442 * 0.01 - 0.000291 - 0.000138, 0.00634 * 0.027 - 0.006625 * 0.09 + 0.0007905 - 0.0004554, 7.5e-5]
    assert laws.paper_entropic_coefficient(x) == pytest.approx(pieces, rel=1e-5)


@pytest.mark.parametrize(
    ("prop", "expected"),
    [
        (2.0, [2, 2, 2, 2]),
        ("x^2 + T / 150 + tanh(1e4 * (x - 0.5))", [1.01, 1.09, 3.36, 3.81]),
        ({"x": [0.2, 0.4, 0.8], "y": [1, 3, 2]}, [1, 2, 2.5, 2]),
        (lambda x, T: ufl.sqrt(x**2) * T, [30, 90, 180, 270]),
    ],
)
def test_each_kind_of_property_reaches_the_forms(prop, expected):
    cell = cell_of(PLANAR)
    case = PLANAR.with_values({"negative.rate_constant": prop})._sections
    parameters, x = type(cell.parameters)(case, cell.domain), fd.Constant(0.0)
    law = parameters.law("negative.rate_constant", x, fd.Constant(300.0))
    values = []
    for point in (0.1, 0.3, 0.6, 0.9):
        x.assign(point)
        values.append(fd.assemble(law * cell.domain.ds_top) / cell.domain.footprint)
    assert values == pytest.approx(expected)


def test_a_tabulated_swelling_curve_gives_the_run_of_its_formula(small_run):
    x = np.linspace(0, 1, 101)
    result = simulate(SMALL, {"positive.swelling": {"x": x, "y": laws.paper_swelling(x)}})
    assert result[VOLTAGE] == pytest.approx(small_run[0][VOLTAGE], abs=1e-6)
    assert result["Cell thickness change [m]"] == pytest.approx(small_run[0]["Cell thickness change [m]"], rel=5e-3)


def test_a_function_that_cannot_take_ufl_is_refused_by_name():
    with pytest.raises(pc.InputError, match=r"negative\.diffusivity.*ufl\.exp"):
        simulate(PLANAR, {"negative.diffusivity": lambda x: 1e-13 * np.exp(x)})
