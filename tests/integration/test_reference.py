"""With mechanics off, the planar cell matches an independent solver of the same equations."""

import pytest
from comparisons import PLATES
from helpers import reference_gaps, simulate

pytestmark = pytest.mark.slow


def test_planar():
    result = simulate(PLATES)
    volts, kelvins = reference_gaps(result, "planar.csv")
    assert volts < 1e-3
    assert kelvins < 0.05
    assert not result["Cell thickness change [m]"].any()
