import shutil

import pytest
from helpers import ROOT, TIME

from particlecell.cli import main
from particlecell.output.store import folder as files

pytestmark = pytest.mark.slow

FILES = {
    "timeseries.csv",
    "cycles.csv",
    "state.h5",
    "elements.csv",
    "particles.csv",
    "summary.json",
    "case.toml",
    "fields.pvd",
    "fields",
    "report.html",
}
TINY = ["--set", "geometry.kind=planar", "--set", "protocol.steps=Rest for 1 s", "--set", "geometry.mesh_size=2e-6"]


def test_results_are_replaced_only_when_asked_and_other_files_never(tmp_path, capsys):
    assert main(["run", *TINY, "-o", str(tmp_path)]) == 0
    assert {path.name for path in tmp_path.iterdir()} == FILES
    log = capsys.readouterr().err
    assert all(f"{stage}: done" in log for stage in ("Meshing", "Compiling", "Stepping"))
    assert not set("\r\x1b") & set(log)

    (tmp_path / "fields" / "notes.txt").write_text("mine")
    before = (tmp_path / "timeseries.csv").read_bytes()
    longer = ["run", *TINY, "--set", "protocol.steps=Rest for 2 s", "--set", "output.fields=0", "-o", str(tmp_path)]
    assert main(longer) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "timeseries.csv").read_bytes() == before

    assert main([*longer, "--overwrite"]) == 0
    assert files.read(tmp_path)[TIME][-1] == 2
    assert [path.name for path in (tmp_path / "fields").iterdir()] == ["notes.txt"]
    assert not (tmp_path / "fields.pvd").exists()


def test_a_stopped_solve_exits_3_and_keeps_its_files(tmp_path, capsys):
    settings = ["protocol.steps=Discharge at 1C for 1 hour", "cell.lower_voltage=-9", "cell.initial_state_of_charge=0"]
    settings.append("negative.open_circuit_potential=0.1 - 1e-3 * log(x)")  # which ends at x = 0
    assert main(["run", *TINY, *(f"--set={setting}" for setting in settings), "-o", str(tmp_path)]) == 3
    assert "run out of lithium" in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} == FILES - {"state.h5"}  # which only a finished run has
    assert not files.read(tmp_path).summary["finished"]
    assert "run out of lithium" in (tmp_path / "report.html").read_text()


def test_report_sets_runs_side_by_side_and_keeps_their_names_as_text(small_run, tmp_path):
    folders = [shutil.copytree(small_run[1], tmp_path / name) for name in ("<b>bold", "_$\\x$")]
    assert main(["report", *map(str, folders), "-o", str(tmp_path / "both.html")]) == 0
    page = (tmp_path / "both.html").read_text()
    assert "&lt;b&gt;bold" in page
    assert "<b>bold" not in page
    assert page.count('data-cell="') == 2


def test_report_reads_a_run_that_was_killed_mid_line(small_run, tmp_path):
    folder = shutil.copytree(small_run[1], tmp_path / "killed")
    (folder / "summary.json").unlink()
    (folder / "timeseries.csv").write_bytes((folder / "timeseries.csv").read_bytes()[:-30])
    assert main(["report", str(folder)]) == 0
    assert "180.0 s" in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("timeseries.csv", "a,b\n", "lacks the column"),
        ("summary.json", "{", "damaged"),
        ("summary.json", '{"format_version": 99}', "upgrade"),
        ("fields.pvd", "<", "damaged"),
        ("fields/0002_0.vtu", "", "damaged"),
    ],
)
def test_report_names_a_damaged_file(small_run, tmp_path, capsys, name, text, cause):
    folder = shutil.copytree(small_run[1], tmp_path / "run")
    (folder / name).write_text(text)
    assert main(["report", str(folder)]) == 2
    message = capsys.readouterr().err
    assert name in message
    assert cause in message


def test_results_of_format_1_still_open(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path / "old")
    assert main(["report", str(folder)]) == 0
    assert 'data-cell="' in (folder / "report.html").read_text()
    assert main(["run", str(folder / "case.toml"), "-o", str(tmp_path / "new")]) == 0
    assert files.read(tmp_path / "new")["Voltage [V]"] == pytest.approx(files.read(folder)["Voltage [V]"], abs=1e-4)
