"""A real cell against the measurements in its BPX file."""

import pytest
from comparisons import POUCH_RATES, pouch_discharge, rms_millivolts
from helpers import TIME, measured


@pytest.mark.parametrize("rate", POUCH_RATES)
def test_the_pouch_cell_meets_its_measurements(rate):
    result, curve = pouch_discharge(rate)
    assert result[TIME][-1] > curve[0][-1]
    assert measured("RMS in mV", rms_millivolts(result, curve)) < 20
