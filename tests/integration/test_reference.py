"""With mechanics off, the planar cell matches an independent solver of the same equations."""

import pytest
from helpers import reference_gaps, simulate

import particlecell as pc

pytestmark = pytest.mark.slow


def test_planar():
    values = {
        "geometry.kind": "planar",
        "geometry.separator_thickness": 25e-6,
        "negative.entropic_coefficient": 0,
        "positive.entropic_coefficient": 0,
        "physics.mechanics": False,
        "protocol.steps": ["Discharge at 4 A for 45 minutes"],
    }
    result = simulate(pc.Case(), values)
    volts, kelvins = reference_gaps(result, "planar.csv")
    assert volts < 1e-3
    assert kelvins < 0.05
    assert not result["Cell thickness change [m]"].any()
