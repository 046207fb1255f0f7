"""Solves of cells from BPX files."""

import numpy as np
import pytest
from bpx_reference import RATE, REFERENCE, hard_case
from helpers import (
    TIME,
    VOLTAGE,
    bpx_case,
    drift,
    lithium,
    measured,
    paused_and_resumed,
    simulate,
)

from particlecell.case.case import sections_of, to_toml
from particlecell.geometry.build import build_mesh

pytestmark = pytest.mark.slow


def test_a_cold_part_full_cell_with_radii_tenfold_apart_follows_pybamms_dfn(tmp_path):
    """A factor of 2 in a rate constant, a lost activation energy or another start would each cost over 15 mV."""
    values = {"physics.thermal": False, "physics.mechanics": False, "geometry.most_particles": 60}
    case = bpx_case(tmp_path, hard_case(), values | {"protocol.steps": [f"Discharge at {RATE}C until 3 V"]})
    result, (times, voltages) = simulate(case), np.loadtxt(REFERENCE, delimiter=",", skiprows=1).T
    errors = np.interp(times, result[TIME], result[VOLTAGE]) - voltages
    assert measured("RMS in mV", 1e3 * np.sqrt(np.mean(errors**2))) < 5
    assert result[TIME][-1] == pytest.approx(times[-1], rel=5e-3)


def test_free_standing_columns_of_small_particles_swell_without_bending_also_when_resumed(tmp_path):
    values = {"geometry.most_particles": 150, "geometry.mesh_size": 1.5e-6, "solver.time_step": 200.0}
    case = bpx_case(tmp_path, hard_case(), values | {"protocol.steps": ["Discharge at 1C for 2000 s"]})
    assert build_mesh(sections_of(case)).guides
    (tmp_path / "cell.toml").write_text(to_toml(case))
    result, resumed = simulate(case), paused_and_resumed(tmp_path / "cell.toml", tmp_path / "run")
    assert resumed[VOLTAGE] == pytest.approx(result[VOLTAGE], abs=1e-8)
    assert result[TIME][-1] == 2000
    assert drift(lithium(result)) < 1e-11
    first = (result.elements[TIME] == 0) & (result.elements["Layer"] == "positive")
    area = result.elements["Active-electrolyte specific area [m-1]"] * result.elements["Active volume [m3]"]
    assert area[first].sum() == pytest.approx(3e6 * 42e-6 * 0.15, rel=1e-6)
