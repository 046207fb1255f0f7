"""The liquid against known answers."""

import numpy as np
import pytest
from helpers import PLANAR, SMALL, TIME, UNIFORM, VOLTAGE, last_fields, measured, nodes_of, simulate
from scipy.integrate import trapezoid

from particlecell.geometry.cell_mesh import Region


def last_rate(values, step):
    return (3 * values[-1] - 4 * values[-2] + values[-3]) / (2 * step)


def test_the_liquid_moves_with_the_face_below_it(tmp_path):
    speed = last_rate(simulate(UNIFORM, folder=tmp_path)["Negative electrode thickness [m]"], 120)
    snapshot = last_fields(tmp_path)
    velocity = snapshot.fields["Velocity [m.s-1]"][nodes_of(snapshot, Region.ELECTROLYTE)]
    assert np.abs(velocity / speed - [0, 1, 0]).max() < 1e-4


def test_a_squeezed_film_pushes_back_with_the_lubrication_force(tmp_path, monkeypatch):
    """A swelling slab closes a film of height H and width W at the speed V. As H / W -> 0 the force is η V (W/H)³."""
    case = PLANAR.with_values(
        {f"{name}.thickness": 1e-6 for name in ("negative", "positive", "negative_collector", "positive_collector")}
        | {"geometry.separator_thickness": 4e-6, "geometry.mesh_size": 2e-6, "negative.swelling": 0.0}
        | {"boundary.sides": "free", "boundary.top": "clamped", "physics.thermal": False, "output.fields": 1}
        | {
            "cell.initial_state_of_charge": 0.5,
            "protocol.steps": ["Discharge at 1C for 30 s"],
            "solver.time_step": 10.0,
        }
    )
    ratios = []
    for width in (200e-6, 400e-6):
        monkeypatch.setattr(
            "particlecell.geometry.parametric.planar_source.PlanarSource.width", lambda self, case, width=width: width
        )
        height = simulate(case, folder=tmp_path / str(width))["Separator thickness [m]"]
        snapshot = last_fields(tmp_path / str(width))
        liquid = nodes_of(snapshot, Region.ELECTROLYTE)
        wall = liquid[snapshot.points[liquid, 1] < 2.01e-6]
        wall = wall[np.argsort(snapshot.points[wall, 0])]
        force = trapezoid(snapshot.fields["Pressure [Pa]"][wall], snapshot.points[wall, 0])
        expected = -1e-3 * last_rate(height, 10) * (width / height[-1]) ** 3
        ratios.append(measured(f"force over the formula's at W/H = {width / 4e-6:.0f}", force / expected))
    assert ratios[1] == pytest.approx(1, abs=0.02)
    assert measured("the same as H/W -> 0", 2 * ratios[1] - ratios[0]) == pytest.approx(1, abs=0.003)


def fibre_motion(folder):
    """The fibres' mean displacement through the cell, and the first fibre's spread in it."""
    snapshot = last_fields(folder)
    nodes = nodes_of(snapshot, Region.SEPARATOR)
    shift = snapshot.fields["Displacement [m]"][nodes, 1]
    height = snapshot.points[nodes, 1] - shift
    return shift.mean(), np.ptp(shift[np.abs(height - (31e-6 + 0.2 * 23e-6)) < 0.5e-6])


def test_the_true_viscosity_is_resolved_and_only_scales_the_pressure(small_run, tmp_path):
    result = simulate(SMALL, {"electrolyte.viscosity": 1e-1}, tmp_path)
    thin, thick = last_fields(small_run[1]).fields, last_fields(tmp_path).fields
    assert result[VOLTAGE] == pytest.approx(small_run[0][VOLTAGE], abs=1e-9)
    for name, factor in (("Displacement [m]", 1), ("Velocity [m.s-1]", 1), ("Pressure [Pa]", 100)):
        assert np.nanmax(np.abs(thick[name] - factor * thin[name])) < 1e-4 * np.nanmax(np.abs(thick[name]))


def test_fibres_drift_straight_at_the_true_viscosity_and_bend_at_a_billion_times_it(small_run, tmp_path):
    drift, bend = fibre_motion(small_run[1])
    assert drift < -2e-8
    assert bend < 0.02 * abs(drift)
    assert simulate(SMALL, {"electrolyte.viscosity": 1e6}, tmp_path)[TIME][-1] == 240
    assert fibre_motion(tmp_path)[1] > 5 * bend
