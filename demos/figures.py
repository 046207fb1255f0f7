"""The kinds of figure in the paper. Each function draws several runs, and saves a PNG."""

from collections.abc import Mapping
from pathlib import Path

import meshio
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from study import ELECTRODES, Run

import particlecell as pc

_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # of a six-node triangle
_DASHES = ("-", "--", ":")


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=150, bbox_inches="tight")


def history(runs: Mapping[str, Run], column: str, path: Path) -> None:
    """A column of the results over time."""
    figure = Figure(figsize=(6, 4))
    axes = figure.subplots()
    for (label, run), dashes in zip(runs.items(), _DASHES, strict=False):
        axes.plot(run.result["Time [s]"], run.result[column], dashes, label=label)
    axes.set(xlabel="Time [s]", ylabel=column)
    axes.grid(alpha=0.25)
    axes.legend()
    _save(figure, path)


def elements(runs: Mapping[str, Run], columns: list[str], path: Path, relative: str = "") -> None:
    """Each volume element has a strip, across which time runs. A second column is dashed.

    `relative` names the columns, and draws them over their initial values.
    """
    figure = Figure(figsize=(11, 4), layout="constrained")
    first = next(iter(runs.values()))
    numbers = [first.by_element("Element", side)[0] for side in ELECTRODES]
    panels = figure.subplots(1, 2, sharey=True, width_ratios=[len(strips) for strips in numbers])
    for axes, side, strips in zip(panels, ELECTRODES, numbers, strict=True):
        for colour, (label, run) in enumerate(runs.items()):
            places = strips - 0.5 + run.result["Time [s]"][:, None] / run.result["Time [s]"][-1]
            for column, dashes in zip(columns, _DASHES, strict=False):
                values = run.by_element(column, side)
                lines = axes.plot(places, values / (values[0] if relative else 1), dashes, color=f"C{colour}")
                lines[0].set_label(label if len(columns) == 1 else f"{label}, {column.split()[0].lower()}")
        axes.set_xticks(strips - 0.5, minor=True)
        axes.grid(which="minor", axis="x")
        axes.tick_params(axis="x", which="both", length=0)
        axes.set(xticks=strips, xlim=(strips[0] - 0.5, strips[-1] + 0.5), title=f"{side.capitalize()} electrode")
    panels[0].set_ylabel(f"{relative} over its initial value" if relative else columns[0])
    figure.supxlabel("Volume element, from the bottom. Across each, time runs from the start to the cut-off.", size=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(runs), frameon=False)
    _save(figure, path)


def top(runs: Mapping[str, Run], path: Path) -> None:
    """The top's displacement: its mean over time, and its shape at state of charge 0.5."""
    figure = Figure(figsize=(11, 4), layout="constrained")
    over_time, across = figure.subplots(1, 2)
    for label, run in runs.items():
        over_time.plot(run.result["Time [s]"], 1e6 * run.result["Cell thickness change [m]"], label=label)
        shift = run.halfway.point_data["Displacement [m]"]
        start = run.halfway.points - shift
        face = np.flatnonzero(start[:, 1] > start[:, 1].max() - 1e-12)
        face = face[np.argsort(start[face, 0])]
        across.plot(1e6 * start[face, 0], 1e6 * shift[face, 1])
    over_time.set(xlabel="Time [s]", ylabel="Displacement of the top [µm]", title="Its mean")
    across.set(xlabel="Distance from the side [µm]", title="Across the cell, at state of charge 0.5")
    over_time.legend()
    _save(figure, path)


def _outline(axes: Axes, mesh: meshio.Mesh, title: str) -> tuple[np.ndarray, np.ndarray]:
    """Draw the walls of the cell, on its side. Returns its points in µm, and its small triangles."""
    points, triangles = 1e6 * mesh.points[:, [1, 0]], mesh.cells[0].data[:, _QUARTERS].reshape(-1, 3)
    # Each region has nodes of its own, so a wall is an edge of one triangle alone.
    edges, counts = np.unique(
        np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)), axis=0, return_counts=True
    )
    axes.add_collection(
        LineCollection(list(points[edges[counts == 1]]), colors="#333333", linewidths=0.4, zorder=3, snap=False)
    )
    axes.set(aspect="equal", yticks=[], frame_on=False)
    axes.set_title(title, loc="left", size=10)
    axes.margins(0.005, 0.02)
    return points, triangles


def pictures(runs: Mapping[str, Run], name: str, path: Path, *, reference: bool = False, shared: bool = True) -> None:
    """A field on each run's deformed cell at state of charge 0.5, with one colour scale if `shared`.

    A vector is drawn as its length. With `reference` the undeformed cell stands on top.
    """
    unit = name.partition("[")[2].rstrip("]").replace(".s-1", "/s")
    meshes = {label: run.halfway for label, run in runs.items()}
    fields = [mesh.point_data[name] for mesh in meshes.values()]
    fields = [values if values.ndim == 1 else np.linalg.norm(values, axis=1) for values in fields]
    figure = Figure(figsize=(11, 0.6 + 1.55 * (len(runs) + reference)), layout="constrained")
    panels = list(figure.subplots(len(runs) + reference, sharex=True))
    if reference:
        _outline(panels.pop(0), pc.read_fields(next(iter(runs.values())).folder, time=0), "Reference state")
    for axes, (label, mesh), values in zip(panels, meshes.items(), fields, strict=True):
        points, triangles = _outline(axes, mesh, label)
        # Stress and pressure are singular at corners, so the scale leaves out the outermost 0.5% of nodes.
        limits = np.nanpercentile(np.concatenate(fields) if shared else values, [0.5, 99.5])
        signed = limits[0] < 0 < limits[1] and "ressure" in name
        norm = Normalize(*(np.abs(limits).max() * np.array([-1, 1]) if signed else limits))
        inside = triangles[np.isfinite(values[triangles]).all(axis=1)]
        colours = {"cmap": "coolwarm" if signed else "viridis", "norm": norm, "shading": "gouraud"}
        image = axes.tripcolor(*points.T, inside, np.nan_to_num(values), **colours)
        if not shared or axes is panels[-1]:
            numbers = None if 1e-2 < np.abs(limits).max() < 1e4 else EngFormatter(unit)
            figure.colorbar(
                image,
                ax=panels if shared else axes,
                extend="both",
                format=numbers,
                aspect=20 if shared else 8,
                pad=0.01,
            )
    panels[-1].set_xlabel("Height above the bottom [µm]")
    figure.suptitle(f"{name}, at state of charge 0.5")
    _save(figure, path)
