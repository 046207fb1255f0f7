"""From a case to its mesh."""

from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.chain import chain_mesh
from particlecell.geometry.planar import planar_mesh

_BUILDERS = {"chain": chain_mesh, "planar": planar_mesh}


def build_mesh(case: Sections) -> CellMesh:
    return _BUILDERS[case.geometry.kind](case)
