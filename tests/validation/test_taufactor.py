"""What `check` prints for the public scan, against TauFactor's figures, which scripts/taufactor_reference.py stores."""

import hashlib
import json
import re

import pytest
import tifffile
from helpers import ROOT, checked, measured, real_file
from stacks import LABELS

import particlecell as pc

TAUFACTOR = json.loads((ROOT / "tests" / "reference" / "taufactor.json").read_text())
VOXEL = 0.39e-6


def printed(folder, axis, labels):
    """The tortuosity factor, and the area per voxel without the cut through the particles at the separator."""
    path = real_file("images/nmc_three_phase_96.tif")
    assert hashlib.sha256(path.read_bytes()).hexdigest() == TAUFACTOR["sha256"]
    geometry = {"kind": "image", "length_unit": VOXEL, "axis": axis, "memory_limit": 1e12}
    values = {"geometry": geometry, "negative.kind": "lithium", "positive": {"image": path, "labels": labels}}
    text = checked(pc.Case().with_values(values | {"physics.mechanics": False}), folder)
    tortuosity, area = (
        float(re.search(rf"{name} ([\d.e+]+)", text)[1]) for name in ("tortuosity factor", "specific area")
    )
    cut = (tifffile.imread(path).take(-1, "zyx".index(axis)) == LABELS["active"]).mean() / 96
    return tortuosity, area * VOXEL - cut


def gap(name, value, reference):
    return abs(measured(f"{name} = {value:.4g}, above TauFactor's by, %", 100 * (value / reference - 1)))


@pytest.mark.parametrize("axis", "zyx")
def test_the_tortuosity_and_the_reacting_area_are_taufactors(tmp_path, axis):
    """TauFactor measures an interface by voxel faces alone. Those average 3/2 of a surface that faces all ways."""
    tortuosity, area = printed(tmp_path, axis, LABELS)
    assert gap(f"tortuosity factor along {axis}", tortuosity, TAUFACTOR["tortuosity factor"][axis]) < 3
    assert gap("reacting area per voxel", area, 2 / 3 * TAUFACTOR["faces between pore and active, per voxel"]) < 3


@pytest.mark.xfail(raises=AssertionError, strict=True, reason="a known miss, which docs/scans.md reports")
def test_the_particles_whole_area_is_that_of_taufactors_smoothed_gradient(tmp_path):
    _, area = printed(tmp_path, "z", {"pore": [0, 170], "active": 85})
    assert gap("particles' area per voxel", area, TAUFACTOR["area of active, per voxel"]["gradient"]) < 3
