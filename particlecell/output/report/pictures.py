"""Pictures of the cell. It lies on its side, with the negative collector on the left.

A 3-D cell is seen from outside, and in section.
"""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, MaxNLocator
from matplotlib.tri import Triangulation

from particlecell.geometry.cell_mesh import SOLIDS, CellMesh, Region
from particlecell.geometry.simplices import Array
from particlecell.output.report import views
from particlecell.output.store.snapshots import Snapshot

_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # of a six-node triangle
_LIQUID = (Region.ELECTROLYTE,)
_ELECTRODE_COLOURS = {Region.NEGATIVE: "Blues", Region.POSITIVE: "Reds"}
_SECTIONS = {True: "the two planes of symmetry, opened out", False: "a cut through the middle"}  # by whether mirrored
_WIDTH = 11.0  # inches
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


def _height_label(points: Array) -> str:
    stretch = _stretch(points)
    return "Height above the bottom [µm]" + (f"; the width is drawn {stretch} times as large" if stretch > 1 else "")


def _panel_height(points: Array) -> float:
    length, width = np.ptp(points, axis=0)
    return float(np.clip(0.8 * _WIDTH * width / length, 0.9, 3.0))


def _frame(axes: Axes, points: Array) -> None:
    (left, low), (right, high) = points.min(axis=0), points.max(axis=0)
    axes.set(xlim=(left, right), ylim=(low, high), aspect=_stretch(points))
    axes.spines[:].set_visible(True)


def _colours(regions: Array) -> Array:
    return np.array([to_rgb(_REGION_COLOURS[Region(number)]) for number in range(1, max(Region) + 1)])[regions - 1]


def _facets(axes: Axes, shown: Snapshot, colours: Array, edges: str | Array = "#00000060") -> Array:
    """Draw flat triangles in their order. Returns their points."""
    points = _on_its_side(shown.points)
    corners = list(points[shown.cells[:, :3]])
    axes.add_collection(PolyCollection(corners, facecolors=colours, edgecolors=edges, linewidths=0.15))
    return points


def _bare(axes: Axes, points: Array, title: str) -> None:
    _frame(axes, points)
    axes.set_axis_off()
    axes.set_title(title)


def _range(values: Array, top: float = 100) -> Normalize:
    low, high = np.percentile(values, [100 - top, top])
    if high - low <= 1e-9 * abs(high):
        low, high = low - 0.01 * (abs(low) or 1), high + 0.01 * (abs(high) or 1)
    return Normalize(low, high)


def _bar(axes: Axes, image: ScalarMappable, slot: int, unit: str = "", cut: bool = False) -> None:
    bar = axes.figure.colorbar(
        image,
        cax=axes.inset_axes((1.01 + 0.09 * slot, 0, 0.013, 1)),
        extend="both" if cut else "neither",
        ticks=MaxNLocator(4, steps=[1, 2, 5, 10]),
        format=EngFormatter(unit) if unit else None,
    )
    bar.ax.tick_params(labelsize=8)


def mesh_picture(mesh: CellMesh) -> Figure:
    """The regions, the elements, and the planes between volume elements."""
    flat, count = Snapshot(mesh.points, mesh.cells, mesh.regions, {}), mesh.points.shape[1] - 1
    if count > 1:
        surface = views.faces(flat)
        flat = views.section(surface) if mesh.mirrored else views.cut(flat, views.middle(surface))
    height = count * (_panel_height(_on_its_side(flat.points)) + 0.3) + 1
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    *above, axes = figure.subplots(count, squeeze=False).ravel()
    for outside in above:
        solids, light = views.from_outside(surface)
        _bare(outside, _facets(outside, solids, _colours(solids.regions) * light[:, None]), "The solids")
        axes.set_title(_SECTIONS[mesh.mirrored].capitalize())
    points = _facets(axes, flat, _colours(flat.regions))
    for plane in mesh.layout.planes:
        axes.axvline(plane * 1e6, color="black", linewidth=0.5, linestyle=(0, (6, 4)))
    _frame(axes, points)
    axes.set(xlabel=_height_label(points), ylabel="Width [µm]")
    present = [region for region in _REGION_COLOURS if region in mesh.regions]
    keys = [Patch(color=_REGION_COLOURS[region], label=region.section.replace("_", " ")) for region in present]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), fontsize=9)
    return figure


class _Painter:
    def __init__(self, snapshot: Snapshot) -> None:
        self.points = _on_its_side(snapshot.points)
        self._triangles = snapshot.cells[:, _QUARTERS].reshape(-1, 3)
        self._regions = np.repeat(snapshot.regions, len(_QUARTERS))
        # Walls are the edges that two regions share. Positions name the nodes, which ranks and regions duplicate.
        place = np.unique(self.points.round(7), axis=0, return_inverse=True)[1].ravel()
        edges = self._triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
        keys = np.sort(place[edges], axis=1) @ [len(place) * (max(Region) + 1), max(Region) + 1]
        _, first, counts = np.unique(keys + np.repeat(self._regions, 3), return_index=True, return_counts=True)
        self._walls = self.points[edges[first[counts == 1]]]

    def outline(self, axes: Axes, title: str) -> None:
        axes.set_facecolor("#ececec")
        axes.add_collection(LineCollection(self._walls, colors="#333333", linewidths=0.4, zorder=3, snap=False))
        _frame(axes, self.points)
        axes.set(title=title, yticks=[])

    def triangles(self, regions: tuple[Region, ...]) -> Array:
        return self._triangles[np.isin(self._regions, regions)]

    def paint(
        self,
        axes: Axes,
        values: Array,
        regions: tuple[Region, ...],
        colours: str,
        slot: int = 0,
        unit: str = "",
        top: float = 100,
    ) -> None:
        """Colour `regions` by `values`, from percentile 100 - `top` to `top`. The bar takes a slot on the right."""
        if not len(triangles := self.triangles(regions)):  # a cut may miss them
            return
        image = axes.tripcolor(
            Triangulation(self.points[:, 0], self.points[:, 1], triangles),
            np.nan_to_num(values),
            shading="gouraud",
            cmap=colormaps[colours],
            norm=_range(values[np.unique(triangles)], top),
        )
        _bar(axes, image, slot, unit, cut=top < 100)

    def arrows(self, axes: Axes, velocity: Array) -> None:
        """The flow's direction, at the liquid's nodes nearest to a regular grid."""
        if not len(triangles := self.triangles(_LIQUID)):
            return
        centres, flow = self.points[triangles].mean(axis=1), velocity[triangles].mean(axis=1)[:, [1, 0]]
        spacing = np.ptp(self.points[:, 0]) / 70
        boxes = np.floor(centres / spacing)
        order = np.argsort(np.linalg.norm(centres / spacing - boxes - 0.5, axis=1))
        chosen = order[np.unique(boxes[order], axis=0, return_index=True)[1]]
        speed = np.linalg.norm(flow[chosen], axis=1)
        moving = speed > 0.03 * speed.max()
        if moving.any():
            directions = flow[chosen][moving] / speed[moving, None]
            axes.quiver(*centres[chosen][moving].T, *directions.T, pivot="middle", scale=110, width=0.0011, headwidth=5)


def _lithium_from_outside(axes: Axes, surface: Snapshot, mirrored: bool) -> None:
    solids, light = views.from_outside(surface)
    colours, values = _colours(solids.regions), solids.fields["Stoichiometry"][solids.cells].mean(axis=1)
    for slot, (region, name) in enumerate(_ELECTRODE_COLOURS.items()):
        inside = solids.regions == region
        scale = ScalarMappable(_range(values[inside]), name)
        colours[inside] = scale.to_rgba(values[inside])[:, :3]
        _bar(axes, scale, slot)
    colours *= light[:, None]
    title = f"Stoichiometry on the particles' surface. Below: {_SECTIONS[mirrored]}."
    _bare(axes, _facets(axes, solids, colours, edges=colours), title)


def field_picture(pieces: list[Path], mirrored: bool, mechanics: bool) -> Figure:
    """Lithium and salt on the deformed cell and, with mechanics, stress, pressure and flow."""
    snapshot = Snapshot.read(pieces, lambda piece: views.faces(piece) if piece.cells.shape[1] > 6 else piece)
    surface = snapshot if snapshot.points[:, 2].any() else None
    if surface is not None:
        halved = partial(views.cut, level=views.middle(surface))
        snapshot = views.section(surface) if mirrored else Snapshot.read(pieces, halved)
    painter, fields = _Painter(snapshot), snapshot.fields
    count = (5 if mechanics else 2) + (surface is not None)
    figure = Figure(figsize=(_WIDTH, count * (_panel_height(painter.points) + 0.3) + 0.5), layout="constrained")
    panels = list(figure.subplots(count, 1))
    if surface is not None:
        _lithium_from_outside(panels.pop(0), surface, mirrored)
    for axes in panels[:-1]:
        axes.tick_params(labelbottom=False)

    painter.outline(panels[0], "Stoichiometry: negative electrode (blue) and positive (red)")
    for slot, (region, colours) in enumerate(_ELECTRODE_COLOURS.items()):
        painter.paint(panels[0], fields["Stoichiometry"], (region,), colours, slot)
    painter.outline(panels[1], "Salt concentration [mol/m³]")
    painter.paint(panels[1], fields["Electrolyte concentration [mol.m-3]"], _LIQUID, "viridis")
    if mechanics:
        painter.outline(panels[2], "Von Mises stress")
        painter.paint(panels[2], fields["von Mises stress [Pa]"], SOLIDS, "inferno", unit="Pa", top=99.5)
        painter.outline(panels[3], "Pressure in the electrolyte: its viscous part")
        painter.paint(panels[3], fields["Viscous pressure [Pa]"], _LIQUID, "coolwarm", unit="Pa", top=99.5)
        painter.outline(panels[4], "Flow of the electrolyte: speed and direction")
        painter.paint(panels[4], np.linalg.norm(fields["Velocity [m.s-1]"], axis=1), _LIQUID, "YlOrBr", unit="m/s")
        painter.arrows(panels[4], fields["Velocity [m.s-1]"])
    panels[-1].set_xlabel(_height_label(painter.points))
    return figure
