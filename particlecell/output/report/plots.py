"""What the pictures that Matplotlib draws share: those of `check` and of `animate`."""

from typing import Any

from matplotlib.axes import Axes

STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "figure.constrained_layout.wspace": 0.05,
    "figure.constrained_layout.hspace": 0.05,
    "svg.fonttype": "none",
    "text.parse_math": False,  # a run's name may hold dollar signs
}


def label(axes: Axes, title: str, time_label: str) -> None:
    axes.set(title=title, xlabel=time_label)
    axes.grid(alpha=0.25)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
