"""Draws one packing as cubes and with smooth walls, into docs/walls.png. It solves nothing."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import particlecell as pc
from particlecell.case.case import sections_of
from particlecell.geometry.build import build_mesh
from particlecell.geometry.cell_mesh import CellMesh, Region

PICTURE = Path(__file__).parents[1] / "docs" / "walls.png"
PACKING = {
    "geometry": {"kind": "packing", "width": 24e-6, "porosity": 0.5, "mesh_size": 1.2e-6, "seed": 2},
    "negative.kind": "lithium",
    "positive": {"thickness": 19.2e-6, "particle_radius": 5e-6, "active_fraction": 0.475},
}
COLOURS = {Region.POSITIVE: "#e39a94", Region.BINDER: "#5a5a5a"}
EYE, LIGHT = np.array([0.66, 0.5, -0.56]), np.array([0.3, 0.62, -0.72])  # both on the separator's side


def draw(axes: Axes, mesh: CellMesh) -> None:
    faces = {region: mesh.boundary((region,)) for region in COLOURS}
    corners = mesh.points[np.concatenate(list(faces.values()))] * 1e6
    colours = np.repeat([to_rgb(colour) for colour in COLOURS.values()], [len(one) for one in faces.values()], axis=0)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    colours *= 0.5 + 0.5 * np.abs(normals @ LIGHT)[:, None] / np.linalg.norm(normals, axis=1, keepdims=True)
    right = np.cross(EYE, [0, 0, 1]) / np.hypot(*EYE[:2])
    order, flat = np.argsort(corners.mean(axis=1) @ EYE), corners @ np.column_stack([right, np.cross(EYE, right)])
    axes.add_collection(PolyCollection(flat[order], fc=colours[order], ec=0.75 * colours[order], linewidths=0.25))
    axes.autoscale()
    axes.set_aspect("equal")
    axes.set_axis_off()


def main() -> None:
    figure = Figure(figsize=(8, 3.9), dpi=125, layout="constrained")
    for axes, walls in zip(figure.subplots(1, 2), ("cubes", "smooth"), strict=True):
        mesh = build_mesh(sections_of(pc.Case().with_values(PACKING).with_values({"geometry.walls": walls})))
        draw(axes, mesh)
        axes.set_title(f'walls = "{walls}": {len(mesh.cells):,} elements', fontsize=11)
    figure.savefig(PICTURE)
    Image.open(PICTURE).convert("RGB").quantize(64).save(PICTURE, optimize=True)  # few colours keep it small


if __name__ == "__main__":
    main()
