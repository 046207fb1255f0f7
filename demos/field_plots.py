"""Matplotlib pictures of the snapshots that `pc.read_fields` returns."""

from collections.abc import Sequence

import meshio
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, Normalize
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from study import REGIONS

_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # of a six-node triangle
_EDGES = [[0, 1], [1, 2], [2, 0]]
_FACES = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


def _cells(mesh: meshio.Mesh, regions: Sequence[str]) -> np.ndarray:
    return mesh.cells[0].data[np.isin(mesh.cell_data["Region"][0], [REGIONS[name] for name in regions])]


def _unshared(sides: np.ndarray) -> np.ndarray:
    """Which sides belong to one element alone. Each region has nodes of its own, so these are its walls."""
    _, first, counts = np.unique(np.sort(sides), axis=0, return_index=True, return_counts=True)
    return first[counts == 1]


def draw_field(axes: Axes, mesh: meshio.Mesh, values: np.ndarray, title: str, **colours: str) -> None:
    """A 2-D cell on its side, coloured by `values` at its points.

    Each keyword names a region and its colour map, as in `negative="Blues"`. Regions with one map share a scale.
    """
    points, edges = 1e6 * mesh.points[:, [1, 0]], mesh.cells[0].data[:, _QUARTERS][..., _EDGES].reshape(-1, 2)
    for colour_map in reversed(dict.fromkeys(colours.values())):
        cells = _cells(mesh, [region for region in colours if colours[region] == colour_map])
        # Stress is singular at corners, so a scale leaves out the highest and lowest 0.5% of the values.
        norm = Normalize(*np.percentile(values[np.unique(cells)], [0.5, 99.5]))
        triangles = cells[:, _QUARTERS].reshape(-1, 3)
        image = axes.tripcolor(
            *points.T, triangles, np.nan_to_num(values), cmap=colour_map, norm=norm, shading="gouraud"
        )
        place = len(axes.child_axes)
        bar = axes.inset_axes((1.01 + 0.085 * (len(set(colours.values())) - 1 - place), 0, 0.012, 1))
        axes.figure.colorbar(image, cax=bar).ax.tick_params(labelsize=8)
    walls = list(points[edges[_unshared(edges)]])
    axes.add_collection(LineCollection(walls, colors="0.2", linewidths=0.4, snap=False))
    axes.set(aspect="equal", yticks=[], facecolor="0.93")
    axes.margins(0)
    axes.set_title(title, loc="left", size=11)


def draw_solids(axes: Axes, mesh: meshio.Mesh, values: np.ndarray, title: str, region: str, colour_map: str) -> None:
    """The surface of one region of a 3-D cell, coloured by `values`, with the binder in grey. It needs 3-D axes."""
    points, scale = 1e6 * mesh.points, ScalarMappable(cmap=colour_map)
    corners, colours = [], []
    for name in (region, "binder"):
        cells = _cells(mesh, [name])[:, :4]
        faces = cells[:, _FACES].reshape(-1, 3)
        outer = faces[_unshared(faces)]
        corners.append(points[outer])
        if name == region:
            means = values[outer].mean(axis=1)
            scale.set_clim(*np.percentile(means, [1, 99]))
            colours.append(scale.to_rgba(means))
        else:
            colours.append(np.tile([0.8, 0.8, 0.8, 1.0], (len(outer), 1)))
    triangles, painted = np.concatenate(corners), np.concatenate(colours)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    facing = np.abs(normals @ LightSource(150, 50).direction) / np.linalg.norm(normals, axis=1)
    painted[:, :3] *= (0.7 + 0.3 * facing)[:, None]
    axes.add_collection3d(Poly3DCollection(triangles, facecolors=painted, edgecolors=painted, linewidths=0.2))
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]), title=title)
    axes.set_box_aspect(high - low)
    axes.set_axis_off()
    axes.figure.colorbar(scale, ax=axes, shrink=0.6, pad=0)
