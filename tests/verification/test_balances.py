"""Lithium, salt, charge, volume and heat, on every kind of conservative run."""

import numpy as np
import pytest
from helpers import SMALL, TEMPERATURE, TIME, VOLTAGE, drift, heat_capacity, measured, simulate
from numpy.polynomial import Polynomial

# With these the voltage at which no heat is made, U - T dU/dT, is one number.
CASE = SMALL.with_values(
    {
        "negative.open_circuit_potential": 0.1,
        "positive.open_circuit_potential": 3.8,
        "negative.entropic_coefficient": 1e-4,
        "positive.entropic_coefficient": -2e-4,
        "negative.conductivity": 0.1,  # so that Joule heat in the solid counts
        "cell.initial_state_of_charge": 0.8,
        "solver.time_step": 30.0,
        "protocol.steps": ["Discharge at 2C for 3 minutes"],
    }
)
NEUTRAL_VOLTAGE = 3.8 - 0.1 + 298 * 3e-4

KINDS = {
    "Case 1": {},
    "Case 2": {"boundary.sides": "free"},
    "sealed": {"boundary.top": "clamped"},
    "free sides, clamped top": {"boundary.sides": "free", "boundary.top": "clamped", "boundary.side_pressure": 1e6},
    "stack pressure": {"boundary.stack_pressure": 5e6},
    "side displacement": {"boundary.side_displacement": 1e-7},
    "cooled": {"boundary.heat_transfer": 0.5, "boundary.ambient_temperature": 290.0},
    "Laplace mesh": {"solver.mesh_motion": "laplace"},
    "elastic mesh": {"solver.mesh_motion": "elasticity"},
    "monolithic": {"solver.coupling": "monolithic"},
    "monolithic, Case 2": {"solver.coupling": "monolithic", "boundary.sides": "free"},
    "monolithic, sealed": {"solver.coupling": "monolithic", "boundary.top": "clamped"},
    "iterative": {"solver.linear": "iterative"},
    "adaptive steps": {"solver.time_step": None},
    "charge": {"protocol.steps": ["Charge at 1C for 3 minutes"]},
    "no mechanics": {"physics.mechanics": False},
    "planar": {"geometry.kind": "planar"},
}


def warming_rates(result, order):
    """At each row but the first, the slope of the polynomial through it and the `order` rows before it."""
    time, temperature = result[TIME], result[TEMPERATURE]
    windows = [slice(max(0, row - order), row + 1) for row in range(1, len(time))]
    return np.array([Polynomial.fit(time[w], temperature[w], len(time[w]) - 1).deriv()(time[w][-1]) for w in windows])


@pytest.mark.parametrize("kind", KINDS)
def test_the_balances_close(kind):
    case = CASE.with_values(KINDS[kind])
    result = simulate(case)
    assert result[TIME][-1] == 180
    assert measured("lithium", drift(result["Total lithium in particles [mol]"])) < 1e-10
    assert measured("salt", drift(result["Total lithium in electrolyte [mol]"])) < 1e-10
    assert measured("volume", drift(result["Electrolyte volume [m3]"])) < 1e-5

    # The negative electrode's volume elements hold equal numbers of sites.
    x = result.elements["Mean stoichiometry"][result.elements["Layer"] == "negative"].reshape(len(result[TIME]), -1)
    assert measured("charge", np.abs((x.mean(axis=1) - 0.02) / 0.895 - result["State of charge"]).max()) < 1e-9

    made = (result["Current [A]"] * (NEUTRAL_VOLTAGE - result[VOLTAGE]))[1:]
    lost = 2 * case["boundary.heat_transfer"] * (result[TEMPERATURE][1:] - 290)
    stored = heat_capacity(case) * warming_rates(result, 1 if "monolithic" in kind else 2)
    steps = np.diff(result[TIME])
    assert measured("heat", np.abs(stored + lost - made) @ steps / (np.abs(made) @ steps)) < 1e-4


def test_the_published_formulation_loses_track_of_lithium():
    result = simulate(CASE, {"physics.formulation": "published"})
    assert measured("lithium", drift(result["Total lithium in particles [mol]"])) > 1e-3
