"""The demos of the Enertech cell, on slabs whose kernels other tests compile, and with invented measurements."""

import enertech
import numpy as np
import pytest
from helpers import ROOT, SLABS, python, real_file
from matplotlib.image import imread

from particlecell.case.keys import known_keys
from particlecell.case.properties import to_plain

pytestmark = pytest.mark.slow

QUICK = SLABS.with_values({"solver.time_step": 900.0})


def is_drawn(path):
    return imread(path)[..., :3].std() > 0.05


def test_the_alignment_and_the_errors_of_invented_measurements_are_found(tmp_path, monkeypatch):
    truth = enertech.Curves.of(enertech.discharge(QUICK.with_values({enertech.ALIGNMENT: 0.3}), 0.5, tmp_path))
    np.savetxt(tmp_path / "0.5C_discharge_U.txt", np.column_stack([truth.time, truth.voltage + 0.02]))
    np.savetxt(tmp_path / "0.5C_discharge_T.txt", np.column_stack([truth.time, truth.warming + 1]))
    monkeypatch.setitem(enertech.LAST_THICKNESS, 0.5, (5400.0, np.interp(5400, truth.time, truth.thickness)))

    study = enertech.main(QUICK, tmp_path, tmp_path, rates=(0.5,))
    assert study.alignment == pytest.approx(0.3, abs=0.01)
    assert study.runs[0.5].case[enertech.ALIGNMENT] == 0
    figures = study.figures["calibrated"][0.5]
    assert figures["Voltage error, first 90% [mV RMS]"] == pytest.approx(20, abs=0.1)
    assert figures["Temperature error [K RMS]"] == pytest.approx(1, abs=0.01)
    assert all(is_drawn(tmp_path / f"{name}.png") for name in ("voltage", "temperature", "thickness"))

    columns = enertech.vary(study.runs[0.5], enertech.Measured.read(tmp_path, 0.5), tmp_path, {})
    assert columns["nothing fitted"]["Median von Mises stress, negative [MPa]"] > 1


def test_the_cell_takes_every_variant():
    case = enertech.load(enertech.OWN_DATA)
    for values in enertech.VARIANTS.values():
        assert case.with_values(values)["separator.load_bearing"]


def test_the_demos_own_data_are_the_published_ones():
    data = real_file("enertech")
    own, whole = enertech.load(enertech.OWN_DATA), enertech.load(data)
    for key in set(known_keys()) - {"protocol.steps"}:
        expected = to_plain(whole[key])
        assert to_plain(own[key]) == (pytest.approx(expected, rel=1e-7, abs=0) if type(expected) is float else expected)
    for rate in enertech.RATES:
        thinned, full = (enertech.Measured.read(folder, rate) for folder in (enertech.OWN_DATA, data))
        assert thinned.voltage[0, -1] == full.voltage[0, -1]
        assert thinned.voltage[1] == pytest.approx(np.interp(thinned.voltage[0], *full.voltage), abs=1e-4)
        assert thinned.warming[1] == pytest.approx(np.interp(thinned.warming[0], *full.warming), abs=1e-2)


@pytest.mark.parametrize("demo", ["enertech.py", "pressure.py"])
def test_given_a_folder_without_the_cell_a_demo_says_where_it_is(tmp_path, demo):
    done = python(ROOT / "demos" / demo, "absent", cwd=tmp_path)
    assert done.returncode == 1
    assert "absent lacks cell.toml" in done.stderr
    assert "Ai2020" in done.stderr
    assert not any(tmp_path.iterdir())
