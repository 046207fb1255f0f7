"""Pictures of the cell, for `check` and `animate`. It lies on its side, with the negative collector on the left.

A 3-D cell is seen from outside, and in section.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline

from particlecell.geometry.cell_mesh import ACTIVE, CellMesh, Region
from particlecell.geometry.simplices import Array
from particlecell.output.report import views
from particlecell.output.store.snapshots import Snapshot

_DARKER = 0.62  # each further material of a blend
_ROW = max(Region) + 1
_WIDTH = 11.0  # inches
_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # of a six-node triangle
_SIDES = [[0, 3, 1], [1, 4, 2], [2, 5, 0]]  # likewise. A side is known by its middle node.
SECTIONS = {True: "the two planes of symmetry, opened out", False: "a cut through the middle"}  # by whether mirrored
_REGION_COLOURS = {
    Region.NEGATIVE_COLLECTOR: "#d9a066",
    Region.NEGATIVE: "#7f9fc4",
    Region.BINDER: "#4d4d4d",
    Region.ELECTROLYTE: "#e8f4f8",
    Region.SEPARATOR: "#a6c46b",
    Region.POSITIVE: "#d98c8c",
    Region.POSITIVE_COLLECTOR: "#c4c4cc",
}


def _on_its_side(points: Array) -> Array:
    return points[:, [1, 0]] * 1e6


def _stretch(points: Array) -> int:
    """By which a very slender cell's width is drawn larger."""
    length, width = np.ptp(points, axis=0)
    return round(length / width / 9) if length > 16 * width else 1


def height_label(points: Array) -> str:
    stretch = _stretch(points)
    return "Height above the bottom [µm]" + (f"; the width is drawn {stretch} times as large" if stretch > 1 else "")


def _panel_height(points: Array) -> float:
    length, width = np.ptp(points, axis=0)
    return float(np.clip(0.8 * _WIDTH * width / length, 0.9, 3.0))


def frame(axes: Axes, points: Array) -> None:
    (left, low), (right, high) = points.min(axis=0), points.max(axis=0)
    axes.set(xlim=(left, right), ylim=(low, high), aspect=_stretch(points))
    axes.spines[:].set_visible(True)


def _colours(regions: Array) -> Array:
    """A region's number may have its material's row added to it, times `_ROW`."""
    table = np.array([to_rgb(_REGION_COLOURS[Region(number)]) for number in range(1, max(Region) + 1)])
    return table[regions % _ROW - 1] * _DARKER ** (regions // _ROW)[:, None]


def _facets(shown: Snapshot, colours: Array) -> PolyCollection:
    """Flat triangles, drawn in their order."""
    corners = _on_its_side(shown.points)[shown.cells[:, :3]]
    return PolyCollection(corners, facecolors=colours, edgecolors="#00000060", linewidths=0.15)  # type: ignore[arg-type]


def _bare(axes: Axes, points: Array, title: str) -> None:
    frame(axes, points)
    axes.set_axis_off()
    axes.set_title(title)


def colour_range(values: Array, top: float = 100) -> Normalize:
    low, high = np.percentile(values, [100 - top, top])
    if high - low <= 1e-9 * abs(high):
        low, high = low - 0.01 * (abs(low) or 1), high + 0.01 * (abs(high) or 1)
    return Normalize(low, high)


def mesh_picture(mesh: CellMesh, materials: Mapping[str, Sequence[str]]) -> Figure:
    """The regions, the elements, and the planes between volume elements. `materials` names those of each side."""
    parts = mesh.regions + _ROW * mesh.materials  # which a section carries along as its regions
    flat, count = Snapshot(mesh.points, mesh.cells, parts, {}), mesh.points.shape[1] - 1
    if count > 1:
        surface = views.faces(flat)
        flat = views.section(surface) if mesh.mirrored else views.cut(flat, views.middle(surface))
    height = count * (_panel_height(_on_its_side(flat.points)) + 0.3) + 1
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    *above, axes = figure.subplots(count, squeeze=False).ravel()
    for outside in above:
        solids, light = views.from_outside(surface)
        outside.add_collection(_facets(solids, _colours(solids.regions) * light[:, None]), autolim=False)
        _bare(outside, _on_its_side(solids.points), "The solids")
        axes.set_title(SECTIONS[mesh.mirrored].capitalize())
    axes.add_collection(_facets(flat, _colours(flat.regions)), autolim=False)
    points = _on_its_side(flat.points)
    for plane in mesh.layout.planes:
        axes.axvline(plane * 1e6, color="black", linewidth=0.5, linestyle=(0, (6, 4)))
    frame(axes, points)
    axes.set(xlabel=height_label(points), ylabel="Width [µm]")
    present = [region for region in _REGION_COLOURS if region in mesh.regions]
    keys = [Patch(color=_REGION_COLOURS[region], label=region.section.replace("_", " ")) for region in present]
    for region in ACTIVE:
        for row, name in enumerate(materials[region.section][1:], start=1):
            shade = _colours(np.array([region + _ROW * row]))[0]
            keys.append(Patch(color=shade, label=f"{region.section} {name}"))
    figure.legend(handles=keys, loc="outside upper center", ncols=min(len(keys), 7), fontsize=9)
    return figure


class Painter:
    def __init__(self, snapshot: Snapshot) -> None:
        self.points = _on_its_side(snapshot.points)
        self._triangles = snapshot.cells[:, _QUARTERS].reshape(-1, 3)
        self._regions = np.repeat(snapshot.regions, len(_QUARTERS))
        # Walls are the edges that two regions share. Positions name the nodes, which ranks and regions duplicate.
        place = np.unique(self.points.round(7) @ [1, 1j], return_inverse=True)[1]
        sides = snapshot.cells[:, _SIDES].reshape(-1, 3)
        keys = place[sides[:, 1]] * (max(Region) + 1) + np.repeat(snapshot.regions, len(_SIDES))
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        walls = sides[first[counts == 1]]
        walls = walls[np.unique(place[walls[:, 1]], return_index=True)[1]]
        ends = self.points[walls[:, [0, 1, 1, 2]].ravel()]
        self.walls = Outline(ends, np.tile([Outline.MOVETO, Outline.LINETO], len(ends) // 2))

    def triangles(self, regions: tuple[Region, ...]) -> Array:
        return self._triangles[np.isin(self._regions, regions)]


def flat_view(pieces: list[Path], mirrored: bool) -> tuple[Snapshot, Snapshot | None]:
    """A 2-D cell as it is, or a 3-D cell's section and its surface."""
    snapshot = Snapshot.read(pieces, lambda piece: views.faces(piece) if piece.cells.shape[1] > 6 else piece)
    surface = snapshot if snapshot.points[:, 2].any() else None
    if surface is not None:
        halved = partial(views.cut, level=views.middle(surface))
        snapshot = views.section(surface) if mirrored else Snapshot.read(pieces, halved)
    return snapshot, surface
