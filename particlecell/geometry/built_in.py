"""The package's own sources of geometry. The first is the paper's."""

from particlecell.case.registry import register
from particlecell.geometry.imported.mesh_source import MeshSource
from particlecell.geometry.parametric.chain_source import ChainSource
from particlecell.geometry.parametric.columns_source import ColumnsSource
from particlecell.geometry.parametric.planar_source import PlanarSource
from particlecell.geometry.source import Source
from particlecell.geometry.voxels.packing_source import PackingSource
from particlecell.geometry.voxels.scan_source import ScanSource

SOURCES: tuple[type[Source], ...] = (ChainSource, ColumnsSource, PlanarSource, MeshSource, PackingSource, ScanSource)

for source in SOURCES:
    register(source)
