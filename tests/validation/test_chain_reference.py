"""With mechanics off, the paper's cell matches an independent solver of the same equations."""

import pytest
from helpers import TIME, reference_gaps, simulate

import particlecell as pc


def test_chain():
    result = simulate(pc.Case(), {"physics.mechanics": False})
    volts, kelvins = reference_gaps(result, "chain.csv")
    assert volts < 2e-3
    assert kelvins < 0.3
    assert result[TIME][-1] == pytest.approx(3482, rel=2e-3)
    assert not result["Cell thickness change [m]"].any()
