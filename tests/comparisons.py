"""The runs that are compared with other solvers and with measurements.

The tests check them, and scripts/draw_validation.py draws them. A curve is a pair of arrays, of times and of values.
"""

import json

import numpy as np
from helpers import ROOT, TIME, VOLTAGE, real_file, simulate

import particlecell as pc

CHAIN = pc.Case().with_values({"physics.mechanics": False})
PLATES = CHAIN.with_values(
    {
        "geometry.kind": "planar",
        "geometry.separator_thickness": 25e-6,
        "negative.entropic_coefficient": 0,
        "positive.entropic_coefficient": 0,
        "protocol.steps": ["Discharge at 4 A for 45 minutes"],
    }
)
PYBAMM_SETS = ("Chen2020", "Marquis2019", "Ecker2015", "Prada2013", "Ai2020")
POUCH_FILE, POUCH_RATES = "bpx/nmc_pouch_cell_BPX.json", {"1C": 1.0, "C/20": 0.05}


def reference(name):
    """The columns of a file in tests/reference."""
    return np.loadtxt(ROOT / "tests" / "reference" / name, delimiter=",", skiprows=1).T


def pouch_discharge(rate):
    """A discharge of About:Energy's pouch cell, and the voltage curve that its BPX file holds for that rate."""
    path = real_file(POUCH_FILE)
    values = {"bpx": path, "physics.thermal": False, "protocol.steps": [f"Discharge at {rate} until 2.7 V"]}
    curve = json.loads(path.read_text())["Validation"][f"{rate} discharge"]
    # The first voltage was read at rest.
    return simulate(pc.Case(), values), (np.array(curve[TIME][1:]), np.array(curve[VOLTAGE][1:]))


def errors(result, curve):
    """The result's voltage less the curve's, at the curve's times."""
    times, values = curve
    return np.interp(times, result[TIME], result[VOLTAGE]) - values


def rms_millivolts(result, curve):
    return 1e3 * np.sqrt(np.mean(errors(result, curve) ** 2))
