"""A film of silicon on a rigid base, which flows at its yield stress."""

import numpy as np
import pytest
from helpers import TIME, UNIFORM, measured, simulate
from taylor import Bench

from particlecell.materials.constants import FARADAY

MODULUS, POISSON, YIELD, THICKNESS = 80e9, 0.22, 1e9, 6e-6
STRESS = "X-averaged negative particle surface tangential stress [Pa]"
FILM = UNIFORM.with_values(
    {"negative.swelling": "silicon_swelling(x)", "negative.youngs_modulus": MODULUS, "negative.poisson_ratio": POISSON}
    | {"negative.reference_stoichiometry": 0.02, "cell.initial_state_of_charge": 0.0, "positive.swelling": 0.0}
    | {"protocol.steps": ["Charge at 1C for 40 minutes", "Discharge at 1C for 20 minutes"], "solver.time_step": 20.0}
)


def stoichiometry(result):
    return result.elements["Mean stoichiometry"][result.elements["Layer"] == "negative"]


def volume(x):
    return (1 + 2.8 * x) / (1 + 2.8 * 0.02)


def test_it_is_elastic_at_first_with_the_biaxial_modulus():
    result = simulate(FILM, {"protocol.steps": ["Charge at 1C for 1 s"]})
    strain = np.log(volume(stoichiometry(result)[-1])) / 3
    assert result[STRESS][-1] == pytest.approx(-MODULUS / (1 - POISSON) * strain, rel=2e-3)


@pytest.mark.parametrize("viscosity", [1e10, 2e11])
def test_it_then_flows_in_compression_as_it_fills_and_in_tension_as_it_empties(viscosity):
    """Two thirds of the rate of swelling is the rate of plastic strain, since the flow keeps the volume."""
    result = simulate(FILM, {"negative.plastic_viscosity": viscosity})
    x, bulk = stoichiometry(result), MODULUS / (3 * (1 - 2 * POISSON))
    for time in (2400, 3600):
        (row,) = np.flatnonzero(result[TIME] == time)
        filling = -result["Current [A]"][row] / (FARADAY * 28700 * THICKNESS)
        expected = -np.sign(filling) * YIELD - viscosity * 2 / 3 * 2.8 * filling / (1 + 2.8 * x[row])
        # Backward Euler errs by the step's strain, which is 1%, of the part beyond yield.
        assert measured("error of the stress", abs(result[STRESS][row] / expected - 1)) < 2e-3
        thickness = THICKNESS * volume(x[row]) * (1 + 2 / 3 * expected / bulk)
        assert result["Negative electrode thickness [m]"][row] == pytest.approx(thickness, rel=5e-4)


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.lengthy)])
def test_drawn_empty_it_starts_full_at_its_yield_stress(dimension):
    values = {"cell.initial_state_of_charge": 1.0, "protocol.steps": ["Rest for 1 minute"]}
    result = simulate(FILM, values | {"geometry.dimension": dimension})
    assert result[STRESS] == pytest.approx(-YIELD, rel=0.02)
    assert result[STRESS][-1] == pytest.approx(-YIELD, rel=1e-4)
    assert any("taken for silicon" in sentence for sentence in result.summary["assumptions"])


def test_derivatives_have_taylor_order_2():
    steps = ["Charge at 1C for 10 minutes", "Discharge at 1C for 6 minutes"]
    case = FILM.with_values({"protocol.steps": steps, "solver.time_step": 120.0, "cell.initial_state_of_charge": 0.2})
    case = case.with_values({"negative.plastic_viscosity": 2e11})
    names = ["negative.yield_stress", "negative.plastic_viscosity", "physics.swelling_scale"]
    bench = Bench(case, names)
    derivatives = bench.derivatives("thickness_change")
    for key in names:
        assert measured(key, bench.order("thickness_change", derivatives, {key: 0.02 * case[key]})) >= 1.9
