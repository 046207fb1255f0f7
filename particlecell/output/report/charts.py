"""What a chart is made of. static/charts.js draws it with plotly.js."""

import colorsys
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from particlecell.output.report.thinning import extremes

MOST_POINTS = 4000
_COLOURS = ("#2166ac", "#c0392b", "#2e8b57", "#7b52ab", "#d9a400", "#8c564b", "#d160b0", "#6b7480", "#17a2b8")


@dataclass
class Line:
    """A "band" is stacked on the bands before it. A long line is thinned to about `most` points.

    Bands must share their rows, so they come already `thinned`.
    """

    name: str
    x: np.ndarray
    y: np.ndarray
    colour: str = _COLOURS[0]
    dash: str = "solid"
    kind: Literal["lines", "markers", "lines+markers", "band"] = "lines"
    most: int = MOST_POINTS
    thinned: bool = False

    def __post_init__(self) -> None:
        x, y = np.asarray(self.x, dtype=float), np.asarray(self.y, dtype=float)
        rows = np.arange(len(y)) if self.kind == "band" else extremes(y, self.most)
        self.x, self.y, self.thinned = x[rows], y[rows], self.thinned or len(rows) < len(y)


@dataclass
class Chart:
    """One whose x is time, in units of so many `seconds`, has the page's cursor. The axes take plotly's attributes.

    Its `key` is the lines that are named under it. Its y spans at least `least_range`, so as not to magnify round-off.
    """

    title: str
    x_label: str
    lines: list[Line]
    seconds: float | None = None
    key: list[int] = field(default_factory=list)
    least_range: float = 0.0
    x_axis: dict[str, Any] = field(default_factory=dict)
    y_axis: dict[str, Any] = field(default_factory=dict)

    @property
    def named(self) -> list[Line]:
        return [self.lines[index] for index in self.key]


def colours(count: int) -> list[str]:
    """As many as can be told apart: beyond nine, in order from blue to red."""
    if count <= len(_COLOURS):
        return list(_COLOURS[:count])
    return [_colour(hue, 0.42, 0.75) for hue in np.linspace(0.7, 0, count)]


def shades(hue: float, count: int) -> list[str]:
    """From dark to light."""
    return [_colour(hue, lightness, 0.65) for lightness in np.linspace(0.25, 0.78, count)]


def _colour(hue: float, lightness: float, saturation: float) -> str:
    return "#" + bytes(round(255 * part) for part in colorsys.hls_to_rgb(hue, lightness, saturation)).hex()
