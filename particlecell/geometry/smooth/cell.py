"""A whole cell with smooth walls: collectors, one electrode and a foil or two electrodes, and a porous separator."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth.background import background, layers_of
from particlecell.geometry.smooth.fitting import Electrode, fitted
from particlecell.geometry.smooth.tetrahedra import quality


class SmoothCell(NamedTuple):
    points: Array
    cells: Array
    regions: Array
    fractions: dict[str, Array]  # by side: of pore, active material and binder
    angle: float  # in degrees: no dihedral angle is nearer to 0 or 180


def smooth_cell(
    section: Sequence[float], heights: Sequence[float], electrodes: Mapping[str, Electrode], size: float
) -> SmoothCell:
    mesh, fractions = background(section, layers_of(heights, electrodes), size), {}
    for side, electrode in electrodes.items():
        collector, face = (heights[0], heights[1]) if side == "negative" else (heights[3], heights[2])
        inside = (mesh.points[:, 2] - collector) * (mesh.points[:, 2] - face) <= 0
        near = inside[mesh.cells].any(axis=1)  # no other element changes
        part = replace(mesh, cells=mesh.cells[near], regions=mesh.regions[near])
        part, fractions[side], _ = fitted(part, electrode, Region[side.upper()], collector)
        cells, regions = np.concatenate([mesh.cells[~near], part.cells]), np.append(mesh.regions[~near], part.regions)
        mesh = replace(part, cells=cells, regions=regions)
    used, cells = np.unique(mesh.cells.ravel(), return_inverse=True)
    regions = np.where(mesh.regions == Region.SEPARATOR, Region.ELECTROLYTE, mesh.regions)
    angle = float(np.degrees(np.arcsin(quality(mesh.points[mesh.cells]).min())))
    return SmoothCell(
        mesh.points[used], cells.reshape(-1, 4).astype(np.int32), regions.astype(np.int32), fractions, angle
    )
