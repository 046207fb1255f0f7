"""The paper's own cell, in the published formulation."""

import numpy as np
import pytest
from helpers import TIME, VOLTAGE, simulate
from swelling import PAPER

import particlecell as pc

PUBLISHED = pc.Case().with_values({"physics.formulation": "published"})


@pytest.fixture(scope="module")
def runs():
    return {scale: simulate(PUBLISHED, {"physics.swelling_scale": float(scale)}) for scale in (1, 2)}


@pytest.mark.parametrize("scale", [1, 2])
def test_thickness_changes_match_the_papers_table(runs, scale):
    for layer, paper in PAPER.items():
        thickness = runs[scale][f"{layer} thickness [m]"]
        change = 100 * (np.interp(-0.3, -runs[scale]["State of charge"], thickness) / thickness[0] - 1)
        if layer == "Separator":
            assert change * paper[scale] > 0
        else:
            assert change == pytest.approx(paper[scale], rel=0.1)


def test_twice_the_swelling_reaches_the_cut_off(runs):
    assert runs[2][VOLTAGE][-1] == pytest.approx(3.0, abs=1e-8)


def test_case_2_reaches_the_cut_off_with_the_voltage_of_case_1(runs):
    free = simulate(PUBLISHED, {"boundary.sides": "free"})
    assert free[VOLTAGE][-1] == pytest.approx(3.0, abs=1e-8)
    assert np.interp(runs[1][TIME], free[TIME], free[VOLTAGE]) == pytest.approx(runs[1][VOLTAGE], abs=1e-3)
