"""From a case to its mesh."""

from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.chain import chain_mesh, chain_outline
from particlecell.geometry.outline import Outline
from particlecell.geometry.planar import planar_mesh, planar_outline

_BUILDERS = {"chain": chain_mesh, "planar": planar_mesh}
_OUTLINES = {"chain": chain_outline, "planar": planar_outline}


def build_mesh(case: Sections) -> CellMesh:
    if case.geometry.dimension == 3:
        from particlecell.geometry.column import column_mesh  # Open CASCADE is slow to load

        return column_mesh(case)
    return _BUILDERS[case.geometry.kind](case)


def build_outline(case: Sections, like: Outline | None = None) -> Outline:
    return _OUTLINES[case.geometry.kind](case, like)
