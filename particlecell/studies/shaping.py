"""The cells of a search in which lengths change. A mesh is reshaped while it has moved little, and else made anew."""

import gc
from collections.abc import Mapping, Sequence
from contextlib import suppress

from mpi4py import MPI
from petsc4py import PETSc

from particlecell.case.schema import Sections
from particlecell.case.variables import Variable
from particlecell.errors import InputError
from particlecell.geometry.build import build_mesh, reshaping, source_for
from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.reshaping import Reshape, is_sound
from particlecell.output.measure.readings import Readings
from particlecell.progress import Progress
from particlecell.solvers.adjoint.controls import Controls
from particlecell.studies.building import build_cell


class Shaped:
    """`cell`, `readings` and `controls` are those of the case that it was last given."""

    def __init__(self, variables: Sequence[Variable], progress: Progress, reshapes: bool = True) -> None:
        self._variables, self._progress, self._reshapes = variables, progress, reshapes
        self._built: dict[Variable, float] | None = None  # the cell's lengths
        self._origin: tuple[dict[Variable, float], CellMesh, Reshape] | None = None  # the last new mesh, on rank 0
        self._is_first, self._keeps_mesh = True, False

    def take(self, case: Sections, scales: Mapping[str, float], keeps_mesh: bool = False) -> None:
        """With `keeps_mesh` the mesh is reshaped however far it has moved, as a difference of two cases needs."""
        self._keeps_mesh = keeps_mesh
        lengths = {variable: variable.value(case) for variable in self._variables if variable.kind == "length"}
        if lengths != self._built:
            self._build(case, lengths)
        self.cell.take(case, scales)

    def _build(self, case: Sections, lengths: dict[Variable, float]) -> None:
        progress = self._progress if self._is_first else Progress(shown=False)
        self._built = None
        for name in ("cell", "readings", "controls"):
            vars(self).pop(name, None)
        gc.collect()
        PETSc.garbage_cleanup(MPI.COMM_WORLD)
        self.cell = build_cell(case, progress, lambda: self._mesh(case, lengths), check_memory=self._is_first)
        self.readings = Readings(self.cell)
        self.controls = Controls(self.cell, self._variables, self._origin and self._origin[2], jointly=True)
        self._built, self._is_first = lengths, False

    def _mesh(self, case: Sections, lengths: dict[Variable, float]) -> CellMesh:
        if self._origin is not None and self._reshapes:
            meshed, mesh, reshape = self._origin
            is_near = all(abs(lengths[one] / at - 1) <= source_for(case).reach for one, at in meshed.items())
            if is_near or self._keeps_mesh:
                with suppress(InputError):
                    if is_sound(mesh, reshaped := reshape(case)):
                        return reshaped
        mesh = build_mesh(case)
        self._origin = (lengths, mesh, reshaping(case, mesh)) if lengths else None
        return mesh
