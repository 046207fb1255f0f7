"""An animated GIF of one field on the deforming cell, above the voltage curve."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.tri import Triangulation
from PIL import Image

from particlecell.case.changes import flat
from particlecell.case.reading import read_toml
from particlecell.case.registry import is_mirrored
from particlecell.errors import InputError
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.output.display.time_axis import time_axis
from particlecell.output.report import pictures, plots
from particlecell.output.report.thinning import spread
from particlecell.output.store import folder as files
from particlecell.output.store import snapshots
from particlecell.output.store.result import Result

_MOST_FRAMES = 100
_PLAYING, _SHORTEST, _HELD = 5000, 20, 1000  # ms: all frames, the least that viewers honour, and the last frame
_PIXELS, _DPI = (1280, 720), 128
_BOXES = (0.07, 0.47, 0.82, 0.46), (0.91, 0.47, 0.015, 0.46), (0.07, 0.09, 0.82, 0.22)  # cell, colour bar and curve
_COLOURS, _CURSOR = "viridis", "#d62728"
_STRESS_PERCENTILE = 99.5  # stresses and pressures peak at corners, where they would take up the whole colour scale


class _Frame(NamedTuple):
    time: float
    painter: pictures.Painter
    values: Array  # at the nodes
    triangles: Array  # where the field lives


def write_animation(folder: Path, field: str, path: Path) -> None:
    result, stored = files.read(folder), snapshots.read_index(folder)
    if len(stored) < 2:
        raise InputError(
            f"{folder}: an animation needs two or more snapshots of the fields, and this folder holds {len(stored)}; "
            "run the case again with a larger output.fields"
        )
    mirrored = is_mirrored(flat(read_toml(folder / files.CASE)).get("geometry.kind", "chain"))
    times, frames = np.array(sorted(stored))[spread(len(stored), _MOST_FRAMES)].tolist(), []
    for time in times:
        view, surface = pictures.flat_view(stored[time], mirrored)
        field = _full_name(field, view.fields)
        frames.append(_frame(time, view, field))
    title = f"Magnitude of {field[0].lower()}{field[1:]}" if view.fields[field].ndim > 1 else field
    title += "" if surface is None else f", on {pictures.SECTIONS[mirrored]}"
    with matplotlib.rc_context(plots.STYLE):
        first, *others = _images(frames, title, _STRESS_PERCENTILE if field.endswith("[Pa]") else 100, result)
    durations = [*np.maximum(_SHORTEST, _PLAYING * np.diff(times) / np.ptp(times)).round(-1).tolist(), _HELD]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with files.replacing(path) as file:
            first.save(file, "GIF", save_all=True, append_images=others, duration=durations, loop=0)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another file with -o") from None


def _full_name(asked: str, fields: Mapping[str, Array]) -> str:
    """Tensors are left out, since they have no one value to draw."""
    names = [name for name, values in fields.items() if values.shape[1:] <= (3,)]
    if asked in names:
        return asked
    for name in names:
        if asked.strip().lower() in (name.lower(), name.partition(" [")[0].lower()):
            return name
    raise InputError(f"--field: {asked!r} is not a scalar or a vector of this run; choose from: {', '.join(names)}")


def _frame(time: float, view: snapshots.Snapshot, field: str) -> _Frame:
    painter, values = pictures.Painter(view), view.fields[field]
    values = np.linalg.norm(values, axis=1) if values.ndim > 1 else values
    triangles = painter.triangles(tuple(Region))
    triangles = triangles[np.isfinite(values[triangles]).all(axis=1)]
    if not len(triangles):
        raise InputError(f"--field: {field} fills no area of the picture, as it lives on a surface or off the section")
    return _Frame(time, painter, values, triangles)


def _palette() -> Image.Image:
    """A GIF has 256 colours. Most go to the colour scale, so that a field shows no bands."""
    shades = matplotlib.colormaps[_COLOURS](np.linspace(0, 1, 215))[:, :3]
    greys, reds = np.linspace((0, 0, 0), 1, 32), np.linspace(to_rgb(_CURSOR), 1, 9, endpoint=False)
    image = Image.new("P", (1, 1))
    image.putpalette((255 * np.concatenate([shades, greys, reds])).round().astype(np.uint8).tobytes())
    return image


def _images(frames: list[_Frame], title: str, percentile: float, result: Result) -> Iterator[Image.Image]:
    """All have the same axes, colour scale and palette, so that only the cell and the cursor move."""
    figure = Figure(figsize=(_PIXELS[0] / _DPI, _PIXELS[1] / _DPI), dpi=_DPI)
    canvas, palette = FigureCanvasAgg(figure), _palette()
    cell, bar, curve = map(figure.add_axes, _BOXES)
    shown = np.concatenate([frame.values[np.unique(frame.triangles)] for frame in frames])
    norm = pictures.colour_range(shown, percentile)
    figure.colorbar(ScalarMappable(norm, _COLOURS), bar, extend="both" if percentile < 100 else "neither")
    points = np.concatenate([frame.painter.points for frame in frames])
    pictures.frame(cell, points)
    cell.set(title=title, xlabel=pictures.height_label(points), facecolor="#ececec", yticks=[])
    time, voltage = result["Time [s]"], result["Voltage [V]"]
    unit, time_label = time_axis(frames[-1].time)
    curve.plot(time / unit, voltage, color="0.3")
    plots.label(curve, "Voltage [V]", time_label)
    (cursor,) = curve.plot([], [], "o", color=_CURSOR, markersize=8, clip_on=False)
    for frame in frames:
        x, y = frame.painter.points.T
        mesh, values = Triangulation(x, y, frame.triangles), np.nan_to_num(frame.values)
        colours = cell.tripcolor(mesh, values, shading="gouraud", cmap=_COLOURS, norm=norm)
        walls = cell.add_artist(PathPatch(frame.painter.walls, fill=False, edgecolor="#333333", linewidth=0.5))
        cursor.set_data([frame.time / unit], [np.interp(frame.time, time, voltage)])
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        yield image.quantize(palette=palette, dither=Image.Dither.NONE)
        colours.remove()
        walls.remove()
