"""The charts of where and when lithium begins to plate."""

from pathlib import Path

import numpy as np

from particlecell.output.display.time_axis import time_axis
from particlecell.output.report.charts import MOST_POINTS, Chart, Line
from particlecell.output.report.thinning import spread
from particlecell.output.store import folder as files
from particlecell.output.store.result import ONSET_COLUMNS

_COLOURS = ("#7f0000", "#d7301f", "#fc8d59", "#fdcc5c")  # from the first to plate to the last
_DEPTH = "Distance from the separator [µm]"


def onset_charts(folder: Path) -> list[Chart] | None:
    """None for a run without plating, and no charts if nothing has plated."""
    if not (folder / files.PLATING).exists():
        return None
    depth, across, _, onset = files.read_table(folder / files.PLATING, ONSET_COLUMNS).values()
    if not (has_plated := np.isfinite(onset)).any():
        return []
    unit, label = time_axis(onset[has_plated].max())
    onset, name = onset / unit, label.partition("[")[2].rstrip("]")

    def points(title: str, chosen: np.ndarray, y: np.ndarray, colour: str) -> Line:
        rows = np.flatnonzero(chosen)[spread(int(chosen.sum()), MOST_POINTS)]
        return Line(title, 1e6 * depth[rows], y[rows], colour, kind="markers")

    edges = np.quantile(onset[has_plated], np.linspace(0, 1, len(_COLOURS) + 1))
    classes = np.where(has_plated, np.searchsorted(edges[1:-1], onset), -1)
    groups = [("never", classes < 0, "#c3cad2")]
    groups += [(f"{edges[n]:.4g} to {edges[n + 1]:.4g} {name}", classes == n, one) for n, one in enumerate(_COLOURS)]
    groups = [group for group in groups if group[1].any()]
    wall = [points(title, chosen, 1e6 * across, colour) for title, chosen, colour in groups]
    times = [points(title, chosen, onset, colour) for title, chosen, colour in groups if title != "never"]
    axis = {
        "range": [1.02e6 * depth.max(), -0.02e6 * depth.max()]
    }  # the collector is on the left, as in the cell's view
    return [
        Chart(
            "The negative's surface, by when it first plates: x [µm]",
            _DEPTH,
            wall,
            key=list(range(len(wall))),
            x_axis=axis,
        ),
        Chart(f"Onset of plating [{name}]", _DEPTH, times, x_axis=axis),
    ]
