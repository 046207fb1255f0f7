"""A real cell against the measurements in its BPX file."""

import json

import numpy as np
import pytest
from helpers import (
    TIME,
    VOLTAGE,
    measured,
    real_file,
    simulate,
)

import particlecell as pc


@pytest.mark.parametrize(("name", "rate"), [("1C discharge", "1C"), ("C/20 discharge", "C/20")])
def test_the_pouch_cell_meets_its_measurements(name, rate):
    path = real_file("bpx/nmc_pouch_cell_BPX.json")
    values = {"bpx": path, "physics.thermal": False, "protocol.steps": [f"Discharge at {rate} until 2.7 V"]}
    result, curve = simulate(pc.Case(), values), json.loads(path.read_text())["Validation"][name]
    assert result[TIME][-1] > curve[TIME][-1]
    errors = (np.interp(curve[TIME], result[TIME], result[VOLTAGE]) - curve[VOLTAGE])[1:]
    assert measured("RMS in mV", 1e3 * np.sqrt(np.mean(errors**2))) < 20
