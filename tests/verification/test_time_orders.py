"""Orders in time, of the split scheme and of the paper's monolithic one."""

import numpy as np
import pytest
from helpers import PLANAR, SMALL, TEMPERATURE, TIME, VOLTAGE, heat_capacity, measured, simulate

from particlecell.geometry.cell_mesh import Region

COLUMNS = (VOLTAGE, TEMPERATURE, "Cell thickness change [m]")
DISCHARGE = SMALL.with_values(
    {"cell.initial_state_of_charge": 0.8, "protocol.steps": ["Discharge at 1C for 8 minutes"]}
)


@pytest.mark.parametrize(("coupling", "order"), [("split", 2), ("monolithic", 1)])
def test_cooling_converges_to_its_exponential(coupling, order):
    case = PLANAR.with_values(
        {f"{region.section}.thermal_conductivity": 1e3 for region in Region}
        | {"boundary.heat_transfer": 5.0, "boundary.ambient_temperature": 288.0, "protocol.steps": ["Rest for 6 s"]}
        | {"physics.mechanics": False, "solver.coupling": coupling}
    )
    errors = []
    for step in (0.2, 0.1):
        result = simulate(case, {"solver.time_step": step})
        errors.append(result[TEMPERATURE][-1] - 288 - 10 * np.exp(-2 * 5 * result[TIME][-1] / heat_capacity(case)))
    assert measured("order", np.log2(errors[0] / errors[1])) == pytest.approx(order, abs=0.1)


def halving(coupling):
    """`[column][run, time]`, at the times that three runs share once the square-root start of diffusion has passed."""
    runs = [simulate(DISCHARGE, {"solver.time_step": step, "solver.coupling": coupling}) for step in (20.0, 10.0, 5.0)]
    return {name: np.array([run[name][:: 2**level][8:] for level, run in enumerate(runs)]) for name in COLUMNS}


@pytest.fixture(scope="module")
def split():
    return halving("split")


def test_the_split_scheme_is_second_order_with_all_the_physics(split):
    for name in COLUMNS:
        coarse, fine = np.linalg.norm(np.diff(split[name], axis=0), axis=1)
        assert measured(f"order of {name}", np.log2(coarse / fine)) > 1.8, name


def test_the_monolithic_scheme_approaches_the_split_one_at_first_order(split):
    for name, runs in halving("monolithic").items():
        gaps = np.abs(runs - split[name][-1]).max(axis=1)
        measured(f"gap in {name} at 5 s", gaps[-1])
        assert measured("order of that gap", np.log2(gaps[-2] / gaps[-1])) == pytest.approx(1, abs=0.15), name
        # Richardson's extrapolation takes out backward Euler's leading error.
        limit = np.abs(2 * runs[-1] - runs[-2] - split[name][-1]).max()
        assert measured("that gap at a step of 0", limit) < gaps[-1] / 5, name
