"""A sweep's report.html: its table, each outcome against a key, and the points' curves together."""

import math
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from particlecell.errors import InputError
from particlecell.output.report import histories
from particlecell.output.report.charts import Chart, Line, colours
from particlecell.output.report.pages import write_page
from particlecell.output.report.thinning import spread
from particlecell.output.store import folder as files
from particlecell.output.store.result import Columns
from particlecell.studies.sweeps.folder import TABLE
from particlecell.studies.sweeps.table import FINISHED, gather

_MOST_CURVES = 20
_SHOWN = {
    "Discharge capacity [A.h]": ("Last cycle's discharge [A.h]", 1.0),
    "Mean voltage [V]": ("Mean voltage [V]", 1.0),
    "Maximum temperature [K]": ("Peak temperature [K]", 1.0),
    "Cell thickness change [m]": ("Final thickness change [µm]", 1e6),
    "Maximum von Mises stress [Pa]": ("Peak von Mises stress [MPa]", 1e-6),
    "Minimum plating margin [V]": ("Least plating margin [mV]", 1e3),
}


def write_sweep_report(folder: Path, path: Path) -> Columns:
    """Gather sweep.csv anew too, and return its columns."""
    table = gather(folder)
    try:
        files.write_columns(folder / TABLE, table)
    except OSError as error:
        raise InputError(f"{folder / TABLE}: cannot be written: {error.strerror}") from None
    keys = list(table)[: list(table).index("Status")]
    ended = np.flatnonzero(np.isfinite(table["Duration [s]"]))
    drawn = ended[spread(len(ended), _MOST_CURVES)]
    curves = {_label(table, keys, row): files.read(folder / table["Folder"][row]) for row in drawn}
    statuses, counts = np.unique(table["Status"], return_counts=True)
    context = {
        "name": folder.resolve().name,
        "keys": keys,
        "titles": [title for title, _ in _SHOWN.values()],
        "rows": [_row(table, keys, row, folder, path.parent) for row in range(len(table["Status"]))],
        "counts": dict(zip(statuses.tolist(), counts.tolist(), strict=True)),
        "assumptions": dict.fromkeys(
            sentence for result in curves.values() for sentence in result.summary.get("assumptions", ())
        ),
        "trends": FINISHED in statuses and _trends(table, keys),
        "most_curves": _MOST_CURVES,
        "histories": curves and histories.usual(curves),
        "drawn": len(curves),
        "ended": len(ended),
    }
    write_page("sweep.html.jinja", context, path)
    return table


def _value(value: Any) -> str:
    return str(value) if isinstance(value, str) else f"{value:.12g}"


def _label(table: Columns, keys: list[str], row: int) -> str:
    """Keys go by their last parts where those differ."""
    short = [key.rpartition(".")[2] for key in keys]
    names = short if len(set(short)) == len(keys) else keys
    return ", ".join(f"{name} = {_value(table[key][row])}" for name, key in zip(names, keys, strict=True))


def _row(table: Columns, keys: list[str], row: int, folder: Path, here: Path) -> dict[str, Any]:
    page = folder / table["Folder"][row] / files.REPORT
    outcomes = (factor * table[name][row] for name, (_, factor) in _SHOWN.items())
    status = table["Status"][row]
    failure = "" if status == FINISHED else table["Termination"][row]
    return {
        "given": [_value(table[key][row]) for key in keys],
        "outcomes": ["" if math.isnan(value) else f"{value:.5g}" for value in outcomes],
        "status": status,
        "words": failure or table["Warnings"][row],
        "link": page.exists() and "./" + quote(os.fsencode(os.path.relpath(page, here))),
    }


def _trends(table: Columns, keys: list[str]) -> list[Chart]:
    """Against the key with the most values, with a line for each combination of the others."""
    along = max(keys, key=lambda key: len(set(table[key])))
    x, numeric = table[along], table[along].dtype.kind in "if"
    names = list(dict.fromkeys(x.tolist()))
    places = x if numeric else np.array([names.index(value) for value in x.tolist()])
    lines: dict[str, list[int]] = {}
    finished = table["Status"] == FINISHED
    for row in np.argsort(places, kind="stable").tolist():
        if finished[row]:
            lines.setdefault(_label(table, [key for key in keys if key != along], row), []).append(row)

    axis: dict[str, Any] = {"tickvals": list(range(len(names))), "ticktext": [str(name)[:40] for name in names]}
    if numeric:
        axis = {"type": "log"} if 0 < 30 * x.min() < x.max() else {}

    def chart(title: str, values: np.ndarray) -> Chart:
        drawn = [
            Line(name, places[rows], values[rows], colour, kind="lines+markers" if numeric else "markers")
            for (name, rows), colour in zip(lines.items(), colours(len(lines)), strict=True)
        ]
        return Chart(title, along, drawn, x_axis=axis)

    return [chart(title, factor * table[name]) for name, (title, factor) in _SHOWN.items()]
