"""`read_data` and `check --data` show what a fit would be given."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import python, real_file

import particlecell as pc
from particlecell.case.variables import variables
from particlecell.cli import main
from particlecell.output.report.measured import _thinned
from particlecell.studies import check_data
from particlecell.studies.check_data import charges
from particlecell.studies.fitting.targets import target

TEXT = """Time [s],Current [mA],Voltage [V],Temperature [degC],Step,Discharge capacity [mAh]
0,0,4.1,25,1,0
60,0,4.1,25,1,0
120,-1200,4.0,26,2,20
180,-1200,3.95,27,2,40
240,-1200,3.9,28,2,60
300,0,4.0,27,3,60
360,0,4.0,26,3,60
"""


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "test.csv").write_text(TEXT)
    return tmp_path / "test.csv"


def test_straight_lines_between_the_rows_give_the_charge(path):
    rows = pc.read_data(path)
    assert list(rows) == ["Time [s]", "Current [A]", "Voltage [V]", "Volume-averaged cell temperature [K]", "Step"]
    assert rows["Time [s]"].tolist() == [0, 60, 60, 120, 180, 240, 240, 300, 360]
    assert rows["Current [A]"].tolist() == [0, 0, 1.2, 1.2, 1.2, 1.2, 0, 0, 0]
    assert rows["Step"].tolist() == [1, 1, 2, 2, 2, 2, 3, 3, 3]
    assert np.flatnonzero(np.isnan(rows["Voltage [V]"])).tolist() == [2, 6]
    assert charges(rows["Time [s]"], rows["Current [A]"]) == pytest.approx((0.06, 0))
    assert any("Discharge current is negative" in notice for notice in rows.notices)


def test_the_rows_are_a_mapping_that_reads_as_itself(path):
    rows = pc.read_data(pc.Data(path, step=(1, 2)))
    frame = pd.DataFrame(rows)
    assert frame.shape == (6, 5)
    assert pd.DataFrame(pc.read_data(frame)).equals(frame)
    assert pickle.loads(pickle.dumps(rows)).notices == rows.notices
    with pytest.raises(KeyError, match="the columns are: Time"):
        rows["time"]


def test_a_line_through_zero_both_charges_and_discharges():
    assert charges(np.array([0, 3600.0]), np.array([3, -1.0])) == pytest.approx((1.125, 0.125))


def test_a_thinned_curve_keeps_its_spikes():
    values = np.zeros(100_001)
    values[[777, 99_999]] = 1, -2
    time, kept = _thinned(np.arange(len(values)), values)
    assert len(time) < 4100
    assert time[kept != 0].tolist() == [777, 99_999]


def test_check_reports_each_file_without_firedrake_whatever_the_others_are(path):
    odd = path.with_name("[bold]$\\x{$ 电.csv")
    odd.write_text(TEXT)
    hidden = "import sys; sys.modules['firedrake'] = None; from particlecell.cli import main; sys.exit(main())"
    done = python("-c", hidden, "check", "--data", "test.csv", "absent.csv", odd.name, cwd=path.parent)
    assert done.returncode == 2
    assert done.stderr == "particlecell: absent.csv: cannot read this data file: No such file or directory\n"
    for words in (
        "a plain table",
        "current from 'Current [mA]', in mA",
        "discharge is negative in the file",
        "0.06 A.h discharged and 0 A.h charged, by the current as read",
        "0.06 A.h discharged and 0 A.h charged, by the file's counters",
        "0.06 A.h discharged and 0 A.h charged, by the model's current",
    ):
        assert done.stdout.count(words) == 2
    assert odd.name in done.stdout
    assert [file.name for file in (path.parent / "results").iterdir()] == ["test-data.png"]


def test_check_chooses_as_fit_does_and_goes_on_to_a_second_picture(path, capsys, monkeypatch):
    monkeypatch.setattr(check_data, "_IN_A_PICTURE", 1)
    assert main(["check", "--data", "test.csv", "test.csv", "--step", "2", "--step", "all", "-o", "a.svg"]) == 0
    assert capsys.readouterr().out.count("3 over 120 s, step 2\n") == 1
    assert sorted(file.name for file in path.parent.glob("*.svg")) == ["a-2.svg", "a.svg"]


def test_check_draws_a_spectrum_beside_cycling_data(path, capsys):
    path.with_name("eis.csv").write_text("f [Hz],Zre [mOhm],Zim [mOhm]\n100,20,-1\n10,24,-4\n1,30,-2\n")
    assert main(["check", "--data", "test.csv", "eis.csv", "-o", "a.svg"]) == 0
    assert "1 Hz, with Re Z = 0.03 Ohm and Im Z = -0.002 Ohm" in capsys.readouterr().out
    drawn = path.with_name("a.svg").read_text()
    assert "Voltage [V]" in drawn and "Re Z [" in drawn and "mathdefault" not in drawn


def test_a_bad_case_leaves_the_report_of_the_data(path, capsys):
    assert main(["check", "--set", "cell.nothing=1", "--data", "test.csv", "-o", "a.svg"]) == 2
    said = capsys.readouterr()
    assert "a-data.svg" in said.out
    assert "cell.nothing" in said.err
    assert main(["check", "--cycle", "2"]) == 2
    assert "name one with --data" in capsys.readouterr().err


def test_a_fit_leaves_out_a_bpx_curves_voltage_at_rest():
    path = real_file("bpx/nmc_pouch_cell_BPX.json")
    data = pc.Data(path, table="1C discharge")
    varied = variables(pc.Case(), ["positive.diffusivity"], "--vary")
    found = target(pc.Case().with_values({"bpx": path}), data, varied, {})
    assert found.recording.current.tolist() == [12.5] * 38
    assert found.series[0].rows.tolist() == [False] + [True] * 37
    assert not any("--set bpx=" in notice for notice in found.notices)
    assert any("--set bpx=" in notice for notice in target(pc.Case(), data, varied, {}).notices)
    assert target(pc.Case(), pc.Data(path, table="1C discharge", time=(50, None)), varied, {}).series[0].rows.all()
