"""Solves on users' meshes."""

import re

import numpy as np
import pytest
from drawings import case_of, drawn, moved
from helpers import PLANAR, TIME, VOLTAGE, checked, drift, lithium, simulate

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (["CC...A..........C"], r"1 isolated particle, at \(x, y\) = \(3.5, 5.5\), holds 11% of the negative"),
        (["CC...b..........C"], r"1 island, at \(x, y\) = \(3.5, 5.5\)"),
        (["CCbbb...........C", "CC.Ab...........C"], r"1 closed pore, at \(x, y\) = \(3.5, 2.5\)"),
        (["CCb.............C", "CCAb............C"], r"1 buried particle, at \(x, y\) = \(3.5, 2.5\)"),
    ],
)
def test_a_fault_that_can_be_handled_is_noted_with_its_place_and_solves(tmp_path, rows, note):
    values = {"protocol.steps": ["Discharge at 1C for 10 minutes"], "solver.time_step": 300.0}
    case = case_of(tmp_path, drawn(rows=rows), values)
    assert re.search(note, checked(case, tmp_path))
    result = simulate(case)
    assert any(re.search(note, warning) for warning in result.summary["warnings"])
    assert drift(lithium(result)) < 1e-11
    assert 3.7 < result[VOLTAGE][-1] < result[VOLTAGE][0] < 4.09


def test_a_mesh_of_slabs_is_the_planar_cell(tmp_path):
    values = {"protocol.steps": ["Discharge at 2C for 10 minutes"], "solver.time_step": 100.0}
    points, nodes, letters = drawn(("C" * 32 + "A" * 12 + "." * 46 + "A" * 10 + "C" * 18 + " ") * 2)
    ours, planar = (
        simulate(case_of(tmp_path, (points / 2, nodes, letters), values)),
        simulate(PLANAR, values | {"geometry.mesh_size": 5e-7}),
    )
    assert ours[VOLTAGE] == pytest.approx(planar[VOLTAGE], abs=1e-4)
    for column in (
        "Volume-averaged cell temperature [K]",
        "Cell thickness change [m]",
        "Negative electrode thickness [m]",
    ):
        assert ours[column][-1] - ours[column][0] == pytest.approx(planar[column][-1] - planar[column][0], rel=0.01)


def test_a_plane_that_only_grazes_the_particles_still_has_a_height(tmp_path):
    points, nodes, letters = moved(7, (0, 7.5))
    values = {"protocol.steps": ["Discharge at 1C for 10 minutes"], "solver.time_step": 300.0}
    thickness = simulate(case_of(tmp_path, (points, nodes, letters), values))["Negative electrode thickness [m]"]
    assert thickness[0] == pytest.approx(5.5e-6)
    assert 0.98 < thickness[-1] / thickness[0] < 1


def test_a_3d_mesh_whose_section_misses_its_particles_solves_and_is_drawn(tmp_path):
    points, nodes, letters = drawn(layers=4)
    letters[~np.isin(letters, "C") & (points[nodes, 1].mean(axis=1) // 1 != 1)] = "."
    values = {"protocol.steps": ["Discharge at 1C for 10 minutes"], "solver.time_step": 300.0, "output.fields": 1}
    result = simulate(case_of(tmp_path, (points, nodes, letters)), values, tmp_path / "run")
    assert drift(lithium(result)) < 1e-11
    assert 'data-cell="' in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_a_mesh_discharges_to_the_cut_off_by_adaptive_steps(tmp_path):
    result = simulate(case_of(tmp_path), {"solver.tolerance": 3e-3})
    assert result[VOLTAGE][-1] == pytest.approx(3.0)
    assert result[TIME][-1] > 3400
    assert drift(lithium(result)) < 1e-11
