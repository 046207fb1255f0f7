import pyadjoint
import pytest
from helpers import ROOT, SMALL, python, simulate
from taylor import KEY, gradient, taped_mean_voltage


@pytest.fixture(scope="module")
def taped():
    functional, real = taped_mean_voltage(SMALL)
    return functional, real, gradient(functional)


def test_taylor_remainder_is_second_order_away_from_the_taped_point(taped):
    functional, real, _ = taped
    assert pyadjoint.taylor_test(functional, real(1.5), real(10.0)) >= 1.9


def test_replaying_the_tape_equals_a_new_run(taped):
    functional, real, _ = taped
    assert functional(real(2.0)) == pytest.approx(simulate(SMALL, {KEY: 2.0}).summary["mean_voltage"], abs=1e-9)


def test_gradient_matches_central_differences_of_separate_runs(taped):
    low, high = (simulate(SMALL, {KEY: scale}).summary["mean_voltage"] for scale in (0.95, 1.05))
    assert taped[2] == pytest.approx((high - low) / 0.1, rel=1e-4)


@pytest.mark.parametrize("linear", ["direct", "iterative"])
def test_gradient_is_the_same_on_two_ranks(taped, linear):
    done = python(ROOT / "tests" / "taylor.py", f"solver.linear={linear}", ranks=2)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(taped[2], rel=1e-5)


@pytest.mark.parametrize(
    ("values", "key", "change"),
    [
        ({"boundary.sides": "free", "physics.formulation": "published"}, KEY, 0.05),
        ({"boundary.top": "clamped", "boundary.side_displacement": -2e-8}, "boundary.side_displacement", 2e-9),
        ({"boundary.stack_pressure": 1e7, "solver.mesh_motion": "elasticity"}, "boundary.stack_pressure", 1e6),
        ({"boundary.sides": "free", "solver.coupling": "monolithic"}, KEY, 0.05),
    ],
    ids=["Case 2", "sealed", "stack pressure", "monolithic"],
)
def test_gradients_hold_under_the_other_boundaries_and_methods(values, key, change):
    case = SMALL.with_values(values)
    low, high = (simulate(case, {key: case[key] + sign * change}).summary["mean_voltage"] for sign in (-1, 1))
    assert gradient(taped_mean_voltage(case, key)[0]) == pytest.approx((high - low) / (2 * change), rel=2e-4, abs=0)
