"""With mechanics off, the paper's cell matches an independent solver of the same equations."""

import pytest
from comparisons import CHAIN
from helpers import TIME, reference_gaps, simulate


def test_chain():
    result = simulate(CHAIN)
    volts, kelvins = reference_gaps(result, "chain.csv")
    assert volts < 2e-3
    assert kelvins < 0.3
    assert result[TIME][-1] == pytest.approx(3482, rel=2e-3)
    assert not result["Cell thickness change [m]"].any()
