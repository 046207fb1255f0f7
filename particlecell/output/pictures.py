"""Pictures of the 2-D cell. It lies on its side, with the negative collector on the left."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, MaxNLocator
from matplotlib.tri import Triangulation

from particlecell.geometry.cell_mesh import SOLIDS, CellMesh, Region
from particlecell.geometry.simplices import Array
from particlecell.output.snapshots import Snapshot

_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # of a six-node triangle
_LIQUID = (Region.ELECTROLYTE,)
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


def _panel_height(points: Array) -> float:
    length, width = np.ptp(points, axis=0)
    return float(np.clip(0.8 * _WIDTH * width / length, 0.9, 3.0))


def _frame(axes: Axes, points: Array) -> None:
    (left, low), (right, high) = points.min(axis=0), points.max(axis=0)
    axes.set(xlim=(left, right), ylim=(low, high), aspect="equal")
    axes.spines[:].set_visible(True)


def mesh_picture(mesh: CellMesh) -> Figure:
    """The regions, the elements, and the planes between volume elements."""
    points = _on_its_side(mesh.points)
    figure = Figure(figsize=(_WIDTH, _panel_height(points) + 1.3), layout="constrained")
    axes = figure.subplots()
    colours = [_REGION_COLOURS[Region(region)] for region in mesh.regions]
    axes.add_collection(
        PolyCollection(list(points[mesh.cells]), facecolors=colours, edgecolors="#00000060", linewidths=0.15)
    )
    for plane in mesh.layout.planes:
        axes.axvline(plane * 1e6, color="black", linewidth=0.5, linestyle=(0, (6, 4)))
    _frame(axes, points)
    axes.set(xlabel="Height above the bottom [µm]", ylabel="Width [µm]")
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
        triangles = self.triangles(regions)
        shown = values[np.unique(triangles)]
        low, high = np.percentile(shown, [100 - top, top])
        if high - low <= 1e-9 * abs(high):
            low, high = low - 0.01 * (abs(low) or 1), high + 0.01 * (abs(high) or 1)
        image = axes.tripcolor(
            Triangulation(self.points[:, 0], self.points[:, 1], triangles),
            np.nan_to_num(values),
            shading="gouraud",
            cmap=colormaps[colours],
            norm=Normalize(low, high),
        )
        bar = axes.figure.colorbar(
            image,
            cax=axes.inset_axes((1.01 + 0.09 * slot, 0, 0.013, 1)),
            extend="both" if top < 100 else "neither",
            ticks=MaxNLocator(4, steps=[1, 2, 5, 10]),
            format=EngFormatter(unit) if unit else None,
        )
        bar.ax.tick_params(labelsize=8)

    def arrows(self, axes: Axes, velocity: Array) -> None:
        """The flow's direction, at the liquid's nodes nearest to a regular grid."""
        triangles = self.triangles(_LIQUID)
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


def field_picture(snapshot: Snapshot, mechanics: bool) -> Figure:
    """Lithium and salt on the deformed cell and, with mechanics, stress, pressure and flow."""
    painter, fields = _Painter(snapshot), snapshot.fields
    count = 5 if mechanics else 2
    figure = Figure(figsize=(_WIDTH, count * (_panel_height(painter.points) + 0.3) + 0.5), layout="constrained")
    panels = figure.subplots(count, 1, sharex=True)

    painter.outline(panels[0], "Stoichiometry: negative electrode (blue) and positive (red)")
    painter.paint(panels[0], fields["Stoichiometry"], (Region.NEGATIVE,), "Blues")
    painter.paint(panels[0], fields["Stoichiometry"], (Region.POSITIVE,), "Reds", slot=1)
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
    panels[-1].set_xlabel("Height above the bottom [µm]")
    return figure
