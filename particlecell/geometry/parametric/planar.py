"""Collector, slab, liquid, slab, collector: a cell that one-dimensional solutions describe."""

from particlecell.case import dimensions
from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import CellMesh, Layout, Region
from particlecell.geometry.parametric.outline import COARSE_COLLECTORS, Outline


def planar_mesh(case: Sections) -> CellMesh:
    return planar_outline(case).mesh(Layout.of(case), COARSE_COLLECTORS)


def planar_outline(case: Sections, like: Outline | None = None) -> Outline:
    *faces, top = dimensions.layer_heights(case)
    width = dimensions.cell_width(case)
    outline = Outline(width, top, dimensions.mesh_size(case), like)
    for region, low, high in (
        (Region.NEGATIVE_COLLECTOR, 0.0, faces[0]),
        (Region.NEGATIVE, faces[0], faces[1]),
        (Region.POSITIVE, faces[2], faces[3]),
        (Region.POSITIVE_COLLECTOR, faces[3], top),
    ):
        outline.add(region, [(0.0, low), (width, low), (width, high), (0.0, high)])
    return outline
