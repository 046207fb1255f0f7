"""Heat and salt against balances and exact solutions."""

import numpy as np
import pytest
from helpers import PLANAR, SMALL, TEMPERATURE, TIME, VOLTAGE, last_fields, measured, nodes_of, simulate
from scipy.integrate import trapezoid

from particlecell.geometry.cell_mesh import Region
from particlecell.materials import laws

# J/(m2 K): copper, the two slabs, the liquid and aluminium.
HEAT_CAPACITY = 16e-6 * 8900 * 385 + 11e-6 * 2500 * 700 + 23e-6 * 1100 * 700 + 9e-6 * 2700 * 903


def test_the_heat_stored_is_the_lost_work_plus_the_reversible_heat():
    values = {
        "negative.diffusivity": 1e-7,
        "positive.diffusivity": 1e-7,
        "negative.entropic_coefficient": 1e-4,
        "positive.entropic_coefficient": -2e-4,
        # Poor conductors, so that each Joule term is a large share of the heat.
        "negative.conductivity": 2e-3,
        "electrolyte.conductivity": 1e-2,
        "protocol.steps": ["Discharge at 4C for 5 minutes"],
        "solver.tolerance": 2e-5,
    }
    result = simulate(PLANAR, values)
    negative, _, positive = result.elements["Mean stoichiometry"].reshape(-1, 3).T
    # U - T dU/dT, the voltage at which no heat is made, does not depend on T.
    neutral = laws.nmc_potential(positive) - laws.graphite_potential(negative) + 298 * 3e-4
    made = trapezoid(result["Current [A]"] * (neutral - result[VOLTAGE]), result[TIME])
    assert HEAT_CAPACITY * (result[TEMPERATURE][-1] - 298) == pytest.approx(made, rel=1e-3)


def test_a_cell_at_rest_cools_exponentially_through_both_ends():
    values = {"boundary.heat_transfer": 5.0, "boundary.ambient_temperature": 288.0, "solver.tolerance": 1e-5}
    result = simulate(PLANAR, values | {"protocol.steps": ["Rest for 30 seconds"]})
    assert result[TEMPERATURE] == pytest.approx(288 + 10 * np.exp(-2 * 5 * result[TIME] / HEAT_CAPACITY), abs=0.02)


def test_thermal_off_holds_the_temperature():
    assert (
        simulate(PLANAR, {"physics.thermal": False, "protocol.steps": ["Discharge at 5C for 5 s"]})[TEMPERATURE] == 298
    ).all()


def test_uniform_salt_stays_uniform_while_the_walls_move(tmp_path):
    """With t+ = 1 the reaction feeds no gradient, and with almost no diffusion nothing would hide a false one."""

    def error(coupling, step):
        values = {"electrolyte.transference_number": 1.0, "electrolyte.diffusivity": 1e-16}
        simulate(SMALL, values | {"solver.time_step": step, "solver.coupling": coupling}, tmp_path / str(step))
        snapshot = last_fields(tmp_path / str(step))
        salt = snapshot.fields["Electrolyte concentration [mol.m-3]"][nodes_of(snapshot, Region.ELECTROLYTE)]
        return measured(f"{coupling}, steps of {step:g} s", np.abs(salt / 1000 - 1).max())

    assert error("monolithic", 60.0) < 1e-8
    # A split step leaves its splitting error. Without advection, the throats' salt would thicken by a tenth.
    assert error("split", 7.5) < min(error("split", 15.0) / 2.5, 2e-3)
