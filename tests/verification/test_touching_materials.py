"""Blends in users' meshes, scans and packings, whose materials touch."""

import drawings
import numpy as np
import pytest
from helpers import TIME, VOLTAGE, drift, last_fields, lithium, measured, nodes_of, paused_and_resumed, simulate
from taylor import Bench

from particlecell.geometry.cell_mesh import Region
from particlecell.materials.constants import FARADAY

SILICON = "negative.materials.silicon"
# Each S is of the second material, and touches the first.
CELL = """
CCAASAA..s..AAbAC
CCAASAA..s..AAbAC
CC..............C
CC..............C
"""
KEYS = {"labels": "silicon", "maximum_concentration": 278000.0, "full_stoichiometry": 0.3, "empty_stoichiometry": 0.02}
KEYS |= {"open_circuit_potential": "0.3 - 0.6 * x", "hysteresis": "one-state", "hysteresis_decay": 20.0}
KEYS |= {"hysteresis_gap": 0.1, "swelling": "0.5 * x", "yield_stress": 1e8}
RUN = {"protocol.steps": ["Discharge at 1C for 4 minutes"], "solver.time_step": 60.0, "output.fields": 1}
BARE = {"physics.thermal": False, "physics.mechanics": False}


@pytest.fixture
def blend(tmp_path):
    return drawings.case_of(tmp_path, drawings.drawn(CELL), {SILICON: KEYS} | RUN)


def test_x_jumps_between_them_and_each_loses_just_the_lithium_of_its_own_current(blend, tmp_path):
    result = simulate(blend, BARE | {"solver.coupling": "monolithic"}, tmp_path / "run")  # so by backward Euler
    for name, volume, concentration, first in (("primary", 2e-6, 28700, 0.915), ("silicon", 0.5e-6, 278000, 0.3)):
        x, current = (
            result[f"Average negative {name} particle stoichiometry"],
            result[f"Current of negative {name} particles [A]"],
        )
        assert x[0] == pytest.approx(first, abs=1e-12)
        assert -np.diff(x) * volume * concentration * FARADAY == pytest.approx(
            current[1:] * np.diff(result[TIME]), rel=1e-6
        )
    snapshot = last_fields(tmp_path / "run")
    x = snapshot.fields["Stoichiometry"][nodes_of(snapshot, Region.NEGATIVE)]
    assert not ((x > 0.35) & (x < 0.7)).any() and x.min() < 0.35 < 0.7 < x.max()
    assert sorted(set(result.particles["Material"])) == ["primary", "silicon"]


@pytest.mark.parametrize(
    "values", [{"physics.thermal": False}, pytest.param({"physics.stress_coupling": True}, marks=pytest.mark.lengthy)]
)
def test_it_conserves_lithium_and_resumes_on_two_ranks_with_the_iterative_preset(blend, tmp_path, values):
    steps = ["Discharge at 1C for 6 minutes", "Charge at 1C for 4 minutes"]
    case = blend.with_values({"physics.out_of_plane": "free", "protocol.steps": steps, "solver.time_step": 15.0})
    case = case.with_values(values | {"cell.upper_voltage": 4.4})
    unbroken = simulate(case)
    assert drift(lithium(unbroken)) < 1e-9
    assert any("no lithium passes between them" in sentence for sentence in unbroken.summary["assumptions"])
    case.with_values({"solver.linear": "iterative"}).save(tmp_path / "cell.toml")
    resumed = paused_and_resumed(tmp_path / "cell.toml", tmp_path / "run")
    assert resumed[VOLTAGE] == pytest.approx(unbroken[VOLTAGE], abs=1e-6, rel=0)
    column = "X-averaged negative silicon particle surface tangential stress [Pa]"
    assert resumed[column] == pytest.approx(unbroken[column], abs=1e-4 * np.abs(unbroken[column]).max())


def test_derivatives_have_taylor_order_2(blend):
    case, names = blend.with_values(BARE), [f"{SILICON}.full_stoichiometry", f"{SILICON}.hysteresis_decay"]
    bench = Bench(case, names)
    derivatives = bench.derivatives("mean_voltage")
    for key in names:
        assert measured(key, bench.order("mean_voltage", derivatives, {key: 0.004 * case[key]})) >= 1.9
