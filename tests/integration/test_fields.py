"""`read_fields`."""

import math

import pytest
from helpers import ROOT

import particlecell as pc


@pytest.mark.parametrize(("asked", "found"), [(None, 240), (0, 0), (100.0, 120), (-5, 0), (1e9, 240)])
def test_it_gives_the_nearest_snapshot_and_says_which(small_run, asked, found):
    result, folder = small_run
    mesh = pc.read_fields(str(folder), asked)
    assert mesh.field_data["Time [s]"] == [found]
    temperature = result["Volume-averaged cell temperature [K]"][result["Time [s]"] == found].item()
    assert mesh.point_data["Temperature [K]"] == pytest.approx(temperature, abs=0.01)
    assert set(mesh.cell_data["Region"][0]) == set(range(1, 8))


def test_it_reads_a_stored_run_of_format_1():
    assert pc.read_fields(ROOT / "tests" / "stored" / "format-1").point_data["Displacement [m]"].any()


def test_it_says_what_is_wrong(small_run, tmp_path):
    with pytest.raises(pc.InputError, match="holds no field snapshots"):
        pc.read_fields(tmp_path / "absent")
    with pytest.raises(pc.InputError, match="number of seconds"):
        pc.read_fields(small_run[1], math.nan)
