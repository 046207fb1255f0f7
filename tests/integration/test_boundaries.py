"""Solves under each set of mechanical boundaries, and what free sides do."""

from itertools import product

import numpy as np
import pytest
from causes import slack
from helpers import SMALL, TIME, VOLTAGE, boundary, last_fields, nodes_of, particlecell, simulate

import particlecell as pc
from particlecell.case.case import to_toml
from particlecell.cli import main
from particlecell.geometry.cell_mesh import Region
from particlecell.output.store import folder as files

pytestmark = pytest.mark.slow


def accepted_sets():
    for sides, top, stack, side, shift in product(
        ("fixed", "free"), ("free", "clamped"), (0, 2e6), (0, 2e6), (0, -2e-8)
    ):
        values = boundary(sides=sides, top=top, stack_pressure=stack, side_pressure=side, side_displacement=shift)
        try:
            yield pytest.param(SMALL.with_values(values), id=" ".join(map(str, values.values())))
        except pc.InputError:
            continue


@pytest.mark.parametrize("case", list(accepted_sets()))
def test_every_set_that_is_accepted_can_be_solved(case):
    result = simulate(case, {"protocol.steps": ["Discharge at 2C for 40 s"], "solver.time_step": 20.0})
    assert list(result[TIME]) == [0, 20, 40]
    pressure = result["Electrolyte pressure [Pa]"]
    if (case["boundary.sides"], case["boundary.top"]) != ("fixed", "clamped"):
        assert (pressure == max(case["boundary.stack_pressure"], case["boundary.side_pressure"])).all()
    elif case["boundary.side_displacement"]:
        assert pressure[0] > 1e6


def test_free_sides_follow_the_particles(tmp_path):
    simulate(SMALL, boundary(sides="free"), tmp_path)
    snapshot = last_fields(tmp_path)
    shift = snapshot.fields["Displacement [m]"]
    across, height, _ = (snapshot.points - shift).T
    side = np.intersect1d(nodes_of(snapshot, Region.ELECTROLYTE), np.flatnonzero(across > across.max() - 1e-12))
    beside_negative, beside_positive = (
        shift[side[np.abs(height[side] - level).argmin()], 0] for level in (23.5e-6, 61.5e-6)
    )
    assert beside_negative < -1e-9 < 1e-9 < beside_positive


@pytest.mark.parametrize(
    ("values", "linear"),
    [
        (boundary(sides="free"), "iterative"),
        (boundary(top="clamped", side_displacement=-2e-8), "iterative"),
        (boundary(sides="free") | {"solver.coupling": "monolithic", "physics.formulation": "published"}, "direct"),
    ],
    ids=["Case 2", "sealed", "the paper's method"],
)
def test_two_ranks_give_the_results_of_one(tmp_path, values, linear):
    serial = simulate(SMALL, values | {"protocol.steps": ["Discharge at 2C for 2 minutes"]}, tmp_path / "one")
    options = ["--set", f"solver.linear={linear}", "-o", tmp_path / "two"]
    done = particlecell("run", tmp_path / "one" / "case.toml", *options, ranks=2)
    assert done.returncode == 0, done.stderr
    parallel = files.read(tmp_path / "two")
    assert parallel[VOLTAGE] == pytest.approx(serial[VOLTAGE], abs=1e-6, rel=0)
    for name in serial:
        np.testing.assert_allclose(
            parallel[name], serial[name], rtol=1e-5, atol=1e-8 * np.abs(serial[name]).max() + slack(name)
        )


def test_without_contact_swelling_that_closes_a_pore_exits_3_with_the_time_and_the_place(tmp_path, capsys):
    case = SMALL.with_values({"protocol.steps": ["Discharge at 1C for 1 hour"], "physics.contact": False})
    (tmp_path / "case.toml").write_text(to_toml(case))
    assert (
        main(["run", str(tmp_path / "case.toml"), "--set=physics.swelling_scale=6", "-o", str(tmp_path / "run")]) == 3
    )
    end, message = files.read(tmp_path / "run")[TIME][-1], capsys.readouterr().err
    assert f"at {end:.6g} s: a positive particle is about to meet the cell's side 54.0 µm above the bottom" in message

    snapshot = last_fields(tmp_path / "run")
    across = snapshot.points[nodes_of(snapshot, Region.POSITIVE), 0]
    gap = min(across.min(), snapshot.points[:, 0].max() - across.max())
    assert f"from 1.01 to {gap * 1e6:.2g} µm" in message

    shared = particlecell("run", tmp_path / "run" / "case.toml", "-o", tmp_path / "shared", ranks=2)
    assert shared.returncode == 3
    assert "a positive particle is about to meet the cell's side 54.0 µm above the bottom" in shared.stderr
    assert f"from 1.01 to {gap * 1e6:.2g} µm" in shared.stderr
