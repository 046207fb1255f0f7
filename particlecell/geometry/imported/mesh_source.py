"""`geometry.kind = "mesh"`: a user's mesh of the whole cell."""

from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path

from particlecell.case.geometry_source import Fault
from particlecell.case.schema import Sections
from particlecell.geometry.analysis.matching import matched
from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.imported import abaqus
from particlecell.geometry.imported.mesh_files import read_elements
from particlecell.geometry.imported.mesh_keys import MeshKeys
from particlecell.geometry.reshaping import Reshape, restacked
from particlecell.geometry.source import BINDER_KEYS, MATCHING_KEYS, SEPARATOR_KEYS, Source, of_geometry


class MeshSource(Source):
    kind = "mesh"
    geometry_keys = MeshKeys
    file_keys = ("geometry.file",)
    shared_keys = SEPARATOR_KEYS | BINDER_KEYS | MATCHING_KEYS | of_geometry("dimension", "length_unit", "axis")
    bpx_scopes = ()
    draws_foil = False
    draws_blends = labels_blends = True

    def faults(self, case: Sections) -> Iterator[Fault]:
        if MeshKeys.of(case.geometry).file is None:
            yield "geometry.file", 'geometry.kind = "mesh" needs it; give the path of a mesh'

    def file_parts(self, path: Path) -> list[Path]:
        if path.suffix.lower() == ".inp":
            return abaqus.files(path)
        data = path.with_suffix(".h5")
        return [path, data] if path.suffix.lower() in (".xdmf", ".xmf") and data.exists() else [path]

    def dimension(self, case: Sections) -> int:
        return _size(case)[0]

    def elements(self, case: Sections) -> float:
        return _size(case)[1]

    def mesh_size(self, case: Sections) -> None:
        """The file sets it."""

    def build(self, case: Sections) -> CellMesh:
        from particlecell.geometry.imported.cell import imported_mesh

        return matched(case, imported_mesh(case), {})

    def reshaping(self, case: Sections, mesh: CellMesh) -> Reshape:
        return partial(restacked, mesh, case, layers=mesh.added_layers)


def _size(case: Sections) -> tuple[int, int]:
    """The file's dimension, and the number of its simplices."""
    path = Path(str(MeshKeys.of(case.geometry).file))
    return _read_size(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=64)
def _read_size(path: Path, version: int) -> tuple[int, int]:
    """A sweep asks for each of its points."""
    return read_elements(path).size
