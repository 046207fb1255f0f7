"""A fit's report.html."""

from pathlib import Path

import numpy as np

from particlecell.output.display.time_axis import time_axis
from particlecell.output.report.charts import Chart, Line, colours
from particlecell.output.report.impedance import Curve, spectrum_charts
from particlecell.output.report.pages import write_page
from particlecell.output.store import fitted
from particlecell.output.store.result import Columns

# Each quantity's title and factor, then its residual's.
_SHOWN = {
    "voltage": ("Voltage [V]", 1.0, "mV", 1e3),
    "temperature": ("Temperature [K]", 1.0, "K", 1.0),
    "thickness": ("Thickness [µm]", 1e6, "nm", 1e9),
    "pressure": ("Stack pressure [MPa]", 1e-6, "kPa", 1e-3),
    "force": ("Force [N]", 1.0, "N", 1.0),
    "impedance": ("", 1.0, "%", 100.0),
}


def write_fit_report(folder: Path, path: Path) -> None:
    fit, series = fitted.read(folder), fitted.read_series(folder)
    misfits = [f"{size * _SHOWN[name][3]:.3g} {_SHOWN[name][2]} in {name}" for name, size in fit["misfits"].items()]
    compared = [
        _charts({name: column[series["Data"] == number] for name, column in series.items()})
        for number in np.unique(series["Data"])
    ]
    if spectra := fitted.read_spectra(folder):
        compared += [_spectrum_charts(spectra, number) for number in np.unique(spectra["Data"])]
    context = {"name": folder.resolve().name, "fit": fit, "misfits": misfits, "compared": compared}
    write_page("fit.html.jinja", context, path)


def _spectrum_charts(spectra: Columns, number: float) -> list[Chart]:
    _, frequency, *parts = (column[spectra["Data"] == number] for column in spectra.values())
    measured = Curve("measured", frequency, parts[0] + 1j * parts[1], "#9aa3ad", "markers")
    return spectrum_charts([measured, Curve("fitted", frequency, parts[2] + 1j * parts[3], colours(1)[0], "lines")])


def _charts(series: Columns) -> list[Chart]:
    """For each quantity, the data with the model, and then the residuals."""
    unit, time_label = time_axis(series["Time [s]"][-1])
    time, charts = series["Time [s]"] / unit, []
    for name, pair in fitted.SERIES_COLUMNS.items():
        if np.isfinite(series.get(pair[0], np.nan)).any():
            title, factor, small_unit, small_factor = _SHOWN[name]
            measured, model = (series[column] for column in pair)
            both = [Line("measured", time, factor * measured, "#9aa3ad", "dot", "markers")]
            both.append(Line("fitted", time, factor * model))
            residuals = Line("residual", time, small_factor * (model - measured), kind="markers")
            charts.append(Chart(title, time_label, both, key=[0, 1]))
            charts.append(Chart(f"Fitted less measured [{small_unit}]", time_label, [residuals]))
    return charts
