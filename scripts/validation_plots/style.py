"""One look for all the pictures: this code is a coloured line, and what it is compared with is black."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

OURS, BLUE, ORANGE, GREEN = "particlecell", "#0072b2", "#d55e00", "#009e73"
THEIRS = {"color": "black", "marker": "o", "markersize": 4, "markerfacecolor": "none", "linestyle": "none", "zorder": 3}
STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.alpha": 0.25,
    "legend.frameon": False,
}


def page_wide(height: float) -> Figure:
    return Figure(figsize=(8, height), layout="constrained")


def legend_above(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))
