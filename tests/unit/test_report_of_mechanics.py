"""What reports show of a real cell's mechanics, and that results from before those columns still get theirs."""

import json
import shutil

import numpy as np
import pytest
from helpers import ROOT

from particlecell.output.report import histories
from particlecell.output.store import fitted
from particlecell.output.store import folder as files
from particlecell.studies.reports import write_report

STORED = ROOT / "tests" / "stored"
PRESSURE, *STRESSES = histories.MECHANICAL


def add_assumption(path):
    path.write_text(json.dumps(json.loads(path.read_text()) | {"assumptions": ["It is graphite."]}))


def page(*folders):
    write_report(folders, folders[0] / files.REPORT)
    return (folders[0] / files.REPORT).read_text()


@pytest.fixture
def run(tmp_path):
    """A stored run, with made-up values in the columns that it lacks."""
    folder = shutil.copytree(STORED / "format-1", tmp_path / "run")
    series = dict(files.read(folder))
    rise = series["Time [s]"] / series["Time [s]"][-1]
    series["Total lithium in electrolyte [mol]"] -= 0.01 * rise
    series |= {PRESSURE: 1e6 - 2e5 * rise, STRESSES[0]: 6e6 * rise**0.5, STRESSES[1]: -9e7 * rise**0.5}
    series["Total lithium in reservoir [mol]"] = 0.01 * rise
    series["Stack thickness change [m]"] = 34 * series["Cell thickness change [m]"]
    files.write_columns(folder / files.TIMESERIES, series)
    add_assumption(folder / files.SUMMARY)
    return folder


def test_a_report_opens_with_the_assumptions_and_draws_the_load(run):
    text = page(run, STORED / "format-1")
    assert text.index("It is graphite.") < text.index("<h2>")
    assert "Stack pressure and the particles" in text
    assert "Thickness change of all layers" in text
    assert "The columns that the model adds" not in text
    drifts = text.partition("Relative drift of lithium</th><td>")[2].split("</td><td>")
    assert float(drifts[0]) < 1e-9


def test_only_columns_that_exist_and_vary_are_drawn(run):
    result = files.read(run)
    assert histories.mechanical_columns({"run": result}) == [PRESSURE, *STRESSES]
    result[PRESSURE][:], result[STRESSES[0]][:] = 1e6, np.nan
    assert histories.mechanical_columns({"run": result}) == STRESSES[1:]
    assert histories.mechanical_columns({"old": files.read(STORED / "format-1")}) == []


def test_a_sweeps_report_has_its_points_assumptions(tmp_path):
    folder = shutil.copytree(STORED / "format-1-sweep", tmp_path / "sweep")
    add_assumption(next(folder.glob(f"*/{files.SUMMARY}")))
    assert "It is graphite." in page(folder)


def test_a_fits_report_shows_a_force_and_the_assumptions(tmp_path):
    folder = shutil.copytree(STORED / "format-1-fit", tmp_path / "fit")
    series, stored = fitted.read_series(folder), fitted.read(folder)
    files.write_columns(
        folder / fitted.SERIES, series | dict.fromkeys(fitted.SERIES_COLUMNS["force"], series["Time [s]"])
    )
    stored["misfits"]["force"] = 2.5
    (folder / fitted.FIT).write_text(json.dumps(stored))
    add_assumption(folder / fitted.FIT)
    text = page(folder)
    assert "2.5 N in force" in text
    assert "It is graphite." in text
    assert "Measured force [N]" in fitted.read_series(folder)
