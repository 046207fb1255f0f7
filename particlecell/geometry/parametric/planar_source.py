"""`geometry.kind = "planar"`: collector, slab, liquid, slab, collector. One-dimensional solutions describe it."""

from typing import TYPE_CHECKING

from particlecell.case.schema import Sections
from particlecell.case.structure import particle_sides
from particlecell.geometry.cell_mesh import CellMesh, Layout, Region
from particlecell.geometry.layers import layer_heights
from particlecell.geometry.parametric.parametric_source import Dimensions, ParametricSource
from particlecell.geometry.simplices import Array
from particlecell.geometry.source import MESHING_KEYS, SEPARATOR_KEYS, of_electrodes

if TYPE_CHECKING:
    from particlecell.geometry.parametric.outline import Outline


class PlanarSource(ParametricSource):
    kind = "planar"
    shared_keys = MESHING_KEYS | SEPARATOR_KEYS | of_electrodes("thickness")
    absent_solids = ("binder", "separator")

    def mesh_size(self, case: Sections) -> float:
        return case.geometry.mesh_size or _thinnest_slab(case) / 10

    def width(self, case: Sections) -> float:
        """It is arbitrary: nothing varies across it."""
        return _thinnest_slab(case) / 2

    def dimensions(self, case: Sections) -> Dimensions:
        heights = layer_heights(case)
        return Dimensions(self.width(case), heights, Layout.slabs(heights, (1, 1)), self.mesh_size(case))

    def build(self, case: Sections) -> CellMesh:
        if case.geometry.dimension == 3:
            return self._quarter_mesh(case)
        from particlecell.geometry.parametric.outline import COARSE_COLLECTORS

        return self.outline(case).mesh(self.dimensions(case).layout, COARSE_COLLECTORS)

    def outline(self, case: Sections, like: "Outline | None" = None) -> "Outline":
        from particlecell.geometry.parametric.outline import Outline

        width, (*faces, top), _, mesh_size = self.dimensions(case)
        outline = Outline(width, top, mesh_size, like)
        for region, low, high in (
            (Region.NEGATIVE_COLLECTOR, 0.0, faces[0]),
            (Region.NEGATIVE, faces[0], faces[1]),
            (Region.POSITIVE, faces[2], faces[3]),
            (Region.POSITIVE_COLLECTOR, faces[3], top),
        ):
            outline.add(region, [(0.0, low), (width, low), (width, high), (0.0, high)])
        return outline

    def _quarter_mesh(self, case: Sections) -> CellMesh:
        from particlecell.geometry.parametric.quarter import Quarter, slab

        quarter, layers = Quarter(self.dimensions(case)), (Region.NEGATIVE, Region.ELECTROLYTE, Region.POSITIVE)
        return quarter.mesh(
            [(region, slab(quarter.half, *quarter.faces[number : number + 2])) for number, region in enumerate(layers)]
        )

    def moved_points(self, case: Sections, other: Sections, mesh: CellMesh) -> Array:
        from particlecell.geometry.parametric.quarter import stretched_points

        old, new = self.dimensions(case), self.dimensions(other)
        return stretched_points(mesh, old.width, new.width, [0.0, *old.heights], [0.0, *new.heights])


def _thinnest_slab(case: Sections) -> float:
    return min(getattr(case, side).thickness for side in particle_sides(case))
