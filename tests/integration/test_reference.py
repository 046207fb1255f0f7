"""With mechanics off, the defaults match independent solvers of the same equations."""

import numpy as np
import pytest
from helpers import ROOT, TEMPERATURE, TIME, VOLTAGE, simulate

import particlecell as pc


def gaps(result, name):
    """The largest gaps in voltage and temperature, from 60 s down to 3.3 V."""
    time, voltage, temperature = np.loadtxt(ROOT / "tests" / "reference" / name, delimiter=",", skiprows=1).T
    window = (time >= 60) & (voltage >= 3.3)
    pairs = ((VOLTAGE, voltage), (TEMPERATURE, temperature))
    return [np.abs(np.interp(time, result[TIME], result[column]) - values)[window].max() for column, values in pairs]


def test_chain():
    result = simulate(pc.Case(), {"physics.mechanics": False})
    volts, kelvins = gaps(result, "chain.csv")
    assert volts < 2e-3
    assert kelvins < 0.3
    assert result[TIME][-1] == pytest.approx(3482, rel=2e-3)
    assert not result["Cell thickness change [m]"].any()


def test_planar():
    values = {
        "geometry.kind": "planar",
        "geometry.separator_thickness": 25e-6,
        "negative.entropic_coefficient": 0,
        "positive.entropic_coefficient": 0,
        "physics.mechanics": False,
        "protocol.steps": ["Discharge at 4 A for 45 minutes"],
    }
    volts, kelvins = gaps(simulate(pc.Case(), values), "planar.csv")
    assert volts < 1e-3
    assert kelvins < 0.05
