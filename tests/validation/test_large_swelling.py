"""Whole runs in which solids press on each other."""

import numpy as np
import pytest
from helpers import VOLTAGE, drift, lithium, measured, simulate

import particlecell as pc

SILICON = {"share": 0.1, "particle_radius": 2.5e-6, "maximum_concentration": 311000.0, "diffusivity": 1e-14}
SILICON |= {"full_stoichiometry": 0.92, "empty_stoichiometry": 0.02, "rate_constant": 4.8}
SILICON["open_circuit_potential"] = "0.09 + 0.6 * exp(-30 * x) + 0.4 * exp(-3 * x) - 0.15 * exp(20 * (x - 1))"
PACKING = {"geometry.kind": "packing", "geometry.width": 12e-6, "geometry.particle_radius": 4e-6}
PACKING |= {"geometry.porosity": 0.4, "geometry.mesh_size": 2.2e-6, "geometry.separator_thickness": 10e-6}
PACKING |= {"negative.thickness": 12e-6, "negative_collector.thickness": 4e-6, "negative.materials.silicon": SILICON}
PACKING |= {"positive.thickness": 20e-6, "positive_collector.thickness": 4e-6}
PACKING |= {"cell.initial_state_of_charge": 0.0, "boundary.stack_pressure": 1e6}
PACKING["protocol.steps"] = ["Charge at 0.5C until 4.1 V", "Discharge at 0.5C until 2.8 V"]


def test_a_packing_with_a_tenth_of_silicon_goes_through_three_cycles_under_1_mpa():
    # Seed 0 buries the one silicon particle in a corner, where it only cycles between x = 0.26 and 0.65.
    values = {"geometry.seed": 1, "physics.thermal": False, "protocol.repeat": 3}
    result = simulate(pc.Case(), PACKING | values)
    assert result["Cycle"][-1] == 3 and result[VOLTAGE][-1] == pytest.approx(2.8)
    assert any("Walls that touch" in warning for warning in result.summary["warnings"])
    x = result["Average negative silicon particle stoichiometry"]
    assert measured("silicon's largest x", x.max()) > 0.8 and measured("its last", x[-1]) < 0.1
    assert measured("drift of the lithium", drift(lithium(result))) < 1e-8
    salt = sum(result[f"Total lithium in {place} [mol]"] for place in ("electrolyte", "reservoir"))
    assert measured("drift of the salt", drift(salt)) < 1e-8


@pytest.mark.parametrize(
    "values",
    [
        {"physics.swelling_scale": 4.0},
        {"physics.swelling_scale": 7.0, "geometry.dimension": 3, "geometry.particle_radius": 7e-6},
    ],
    ids=["2-D", "3-D"],
)
def test_the_papers_cell_reaches_its_cut_off_pressed_against_its_sides(values):
    result = simulate(pc.Case(), values)
    assert result[VOLTAGE][-1] == pytest.approx(3.0)
    assert "solids touch" in result.summary["warnings"][0]
    assert measured("drift of the lithium", drift(lithium(result))) < 1e-8


def test_the_film_and_the_tolerance_hardly_move_the_voltage_in_3_d():
    values = {"geometry.dimension": 3, "geometry.particle_radius": 7e-6, "geometry.mesh_size": 2.5e-6}
    values |= {"negative.particles": 1, "positive.particles": 1, "physics.swelling_scale": 7.0}
    case = pc.Case().with_values(values | {"protocol.steps": ["Discharge at 1C for 30 minutes"]})
    usual = simulate(case)
    for change in ({"physics.contact_film": 0.1}, {"solver.tolerance": 3e-5}):
        other = simulate(case, change)
        gaps = np.interp(usual["Time [s]"], other["Time [s]"], other[VOLTAGE]) - usual[VOLTAGE]
        assert measured(str(change), np.abs(gaps).max()) < 1e-3


def test_a_run_goes_on_where_the_liquids_nodes_jump_as_the_solids_part():
    assert simulate(pc.Case(), PACKING)[VOLTAGE][-1] == pytest.approx(2.8)
