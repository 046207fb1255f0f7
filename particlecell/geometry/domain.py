"""The distributed Firedrake mesh, its submeshes, and the measures over them."""

from enum import IntEnum
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
import pyadjoint
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from particlecell.case.active_materials import ActiveMaterial, active_materials
from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import ACTIVE, CONDUCTORS, PASSIVE, CellMesh, Corrections, Region
from particlecell.geometry.partition import ranks_of_cells
from particlecell.internals import plex_from_cell_list


class Part(IntEnum):
    """Labels of groups of regions. A submesh needs a single label: a union of several crashes in parallel."""

    LIQUID = 11
    ACTIVE = 12
    CONDUCTOR = 13
    PASSIVE = 14
    SKELETON = 15
    FREE_LIQUID = 16


class Surface(IntEnum):
    """Facet labels. The side walls normal to axis k have the label SIDE + k, or MIRROR + k on a plane of symmetry."""

    BOTTOM = 1
    TOP = 2
    REACTING = 3
    SIDE = 4
    MIRROR = 6
    COVERED = 8  # by porous binder, through which it reacts too


_CELL_LABELS = ("region", "material", "grade", "body", "pinched", "soaked", "seam", "particle")
_PARTS = {Part.ACTIVE: ACTIVE, Part.CONDUCTOR: CONDUCTORS, Part.PASSIVE: PASSIVE}


class Domain:
    """The cell in its reference state. `cell_mesh` is read on rank 0 alone.

    With a `skeleton`, the liquid between the electrodes is part of a solid body too. `ranks_of_cells` takes `one_cut`.
    """

    def __init__(
        self, cell_mesh: CellMesh | None, comm: MPI.Comm, skeleton: bool = False, one_cut: bool = False
    ) -> None:
        self.afloat: bool = comm.bcast(cell_mesh and cell_mesh.afloat)
        skeleton = skeleton and not self.afloat
        self.comm, self.cell_mesh, self.has_skeleton = comm, cell_mesh, skeleton
        facts = None
        if cell_mesh is not None:
            corners = cell_mesh.points.min(axis=0), cell_mesh.points.max(axis=0)
            facts = (corners, cell_mesh.footprint, cell_mesh.volumes, cell_mesh.layout, cell_mesh.mirrored)
        (self.low, self.high), self.footprint, self.volumes, self.layout, self.mirrored = comm.bcast(facts)
        self.factors, self.guides, self.notes = comm.bcast(
            cell_mesh and (cell_mesh.factors, cell_mesh.guides, cell_mesh.notes)
        )
        self.corrections, self.sizes = comm.bcast(cell_mesh and (cell_mesh.corrections, cell_mesh.sizes))
        self.dimension, self.layers = len(self.low), comm.bcast(cell_mesh and cell_mesh.layers)
        # The thinnest volume element: the scale of the microstructure, whatever the mesh.
        self.length = float(np.diff(self.layout.planes).min())

        plex = _labelled_plex(cell_mesh, self.dimension, comm, skeleton)
        self.has_covered_surface: bool = comm.bcast(plex.getStratumSize("Face Sets", Surface.COVERED) > 0)
        self.whole = fd.Mesh(
            plex,
            distribution_parameters={
                "partition": _partition(cell_mesh, comm, one_cut),
                "overlap_type": (fd.DistributedMeshOverlapType.VERTEX, 1),
            },
            comm=comm,
        )
        self.liquid, self.active, self.conductor = (
            fd.Submesh(self.whole, self.dimension, int(part), name=part.name.lower())
            for part in (Part.LIQUID, Part.ACTIVE, Part.CONDUCTOR)
        )
        self.elements: int = comm.allreduce(self.whole.cell_set.size)
        self.cell_regions = self._cell_labels("region")
        self.cell_materials = self._cell_labels("material")  # the row in its electrode's table
        self._cell_grades = self._cell_labels("grade")
        self.cell_bodies = self._cell_labels("body")
        self.cell_is_pinched = self._cell_labels("pinched") > 0
        self.cell_is_soaked = self._cell_labels("soaked") > 0
        self.cell_holds_liquid = (self.cell_regions == Region.ELECTROLYTE) | self.cell_is_soaked
        self.has_free_liquid = comm.allreduce(bool((self.cell_bodies == 0).any()), MPI.LOR)
        self._positions: dict[fd.FunctionSpace, NDArray[np.float64]] = {}

        # P2 displacements make J a polynomial of degree `dimension`. The liquid's rule is exact for J times P1,
        # on which the balances of salt and volume rest.
        degree = self.dimension
        self.dx = fd.Measure("dx", self.whole)(degree=degree)
        self.dx_passive = self.dx(int(Part.PASSIVE), degree=degree)
        self.dx_skeleton = self.dx(int(Part.SKELETON), degree=degree)
        self.dx_corners = self.dx(degree=2, scheme="KMV")  # Kong, Mulder and Veldhuizen's rule has points there
        self.dx_free_liquid = self.dx(int(Part.FREE_LIQUID), degree=2, scheme="KMV")
        self.dx_active = self._measure("dx", self.active, degree, dx=[self.whole])
        self.dx_yielding = self._measure("dx", self.active, 2, dx=[self.whole])  # with a point for each corner
        self.dx_conductor = self._measure("dx", self.conductor, degree, dx=[self.whole])
        self.dx_liquid = self._measure("dx", self.liquid, degree + 1, dx=[self.whole])
        self.ds_reacting = self._measure(
            "ds", self.active, 3, Surface.REACTING, ds=[self.conductor, self.liquid], dS=[self.whole]
        )
        # Binder conducts electrons, so to the conductors this surface is an inner one.
        self.ds_covered = self._measure(
            "ds", self.active, 3, Surface.COVERED, ds=[self.liquid], dS=[self.conductor, self.whole]
        )
        self.ds_terminal = self._measure("ds", self.conductor, 2, Surface.TOP, ds=[self.whole])
        self.ds_top = self._measure("ds", self.whole, 2, Surface.TOP)
        self.ds_ends = fd.Measure("ds", self.whole)((int(Surface.BOTTOM), int(Surface.TOP)), degree=2)

    @staticmethod
    def _measure(
        kind: str, mesh: fd.MeshGeometry, degree: int, label: int | None = None, **others: list[fd.MeshGeometry]
    ) -> fd.Measure:
        """A measure on `mesh` under which the fields of `others` can be used too."""
        crossed = tuple(fd.Measure(name, other) for name, meshes in others.items() for other in meshes)
        measure = fd.Measure(kind, mesh, intersect_measures=crossed)
        return measure("everywhere" if label is None else int(label), degree=degree)

    def _cell_labels(self, name: str) -> NDArray[np.int32]:
        """A label's value on each local cell, halo included."""
        plex = self.whole.topology_dm
        values = np.zeros(plex.getHeightStratum(0)[1], dtype=np.int32)
        for value in plex.getLabelIdIS(name).indices:
            values[plex.getStratumIS(name, value).indices] = value
        return values[self.whole.cell_closure[:, -1]]

    @cached_property
    def cell_particles(self) -> NDArray[np.int32]:
        return self._cell_labels("particle")

    @cached_property
    def cell_is_seam(self) -> NDArray[np.bool_]:
        return self._cell_labels("seam") > 0

    @cached_property
    def cell_heights(self) -> NDArray[np.float64]:
        """Of each local cell's middle, halo included."""
        return self.cell_corners[..., -1].mean(axis=1)

    def cell_factors(self, side: str, name: str, corrections: Corrections | None = None) -> NDArray[np.float64]:
        """One of an electrode's `Factors` in each local cell, as this mesh has it or as a reshaped one does."""
        shares = self.layout.shares(side, self.cell_heights)
        return (corrections or self.corrections).at(side, name, shares, self._cell_grades, self.cell_materials)

    def parent_cells(self, mesh: fd.MeshGeometry) -> NDArray[np.int32]:
        """The whole mesh's number for each local cell of `mesh`, halo included."""
        if mesh is self.whole:
            return np.arange(len(self.cell_regions), dtype=np.int32)
        return mesh.submesh_child_cell_parent_cell_map.values_with_halo[:, 0]

    def nodes_in(self, region: Region, space: fd.FunctionSpace) -> NDArray[np.bool_]:
        """Which of this rank's own nodes of `space` touch a cell of `region`."""
        return self.nodes_touching(self.cell_regions == region, space)

    def nodes_touching(self, cells: NDArray[np.bool_], space: fd.FunctionSpace) -> NDArray[np.bool_]:
        """Likewise, for some of the whole mesh's local cells."""
        mask = np.zeros(space.node_set.total_size, dtype=bool)
        mask[space.cell_node_map().values_with_halo[cells[self.parent_cells(space.mesh())]]] = True
        return mask[: space.node_set.size]

    @cached_property
    def particles_space(self) -> fd.FunctionSpace:
        """Of a field that is continuous in each material. If any two touch, a node has a value for each row."""
        if self.layers == 1:
            return fd.FunctionSpace(self.active, "CG", 1)
        return fd.VectorFunctionSpace(self.active, "CG", 1, dim=self.layers)

    @property
    def cell_layers(self) -> NDArray[np.int32]:
        """Which of a node's values in `particles_space` each local cell reads."""
        return self.cell_materials * (self.layers > 1)

    def values_read_by(self, cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which of this rank's own values in `particles_space` some local cells read, in the shape of its data."""
        space = self.particles_space
        masks = [self.nodes_touching(cells & (self.cell_layers == layer), space) for layer in range(self.layers)]
        return np.column_stack(masks) if self.layers > 1 else masks[0]

    def material_cells(self, case: Sections) -> dict[ActiveMaterial, NDArray[np.bool_]]:
        """Which local cells, halo included, each of the case's active materials fills."""
        return {
            material: (self.cell_regions == region) & (self.cell_materials == row)
            for region in ACTIVE
            for row, material in enumerate(active_materials(case, region.section))
        }

    def positions(self, space: fd.FunctionSpace) -> NDArray[np.float64]:
        """`node_positions`, found once for each space."""
        if space not in self._positions:
            self._positions[space] = node_positions(space)
        return self._positions[space]

    def in_positive_half(self, mesh: fd.MeshGeometry) -> NDArray[np.bool_]:
        """Which of this rank's own vertices of `mesh` lie above the middle of the separator."""
        return mesh.coordinates.dat.data_ro[:, -1] > (self.layout.negative[-1] + self.layout.positive[0]) / 2

    def least(self, values: NDArray[np.float64], points: NDArray[np.float64]) -> tuple[float, tuple[float, ...]]:
        """The least of all ranks' values, and its point."""
        index = int(np.argmin(values)) if len(values) else None
        mine = (np.inf, ()) if index is None else (float(values[index]), tuple(points[index].tolist()))
        return min(self.comm.allgather(mine))

    def indicator(self, region: Region, mesh: fd.MeshGeometry) -> fd.Function:
        """The function on `mesh` that is 1 in `region` and 0 elsewhere."""
        return self.by_cell(self.cell_regions == region, mesh)

    def by_cell(self, values: NDArray[np.generic], mesh: fd.MeshGeometry) -> fd.Function:
        """The function on `mesh` that has these values in the whole mesh's local cells, halo included."""
        function = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
        nodes = function.cell_node_map().values_with_halo[:, 0]
        function.dat.data_wo_with_halos[nodes] = values[self.parent_cells(mesh)]
        return function

    @property
    def cell_corners(self) -> NDArray[np.float64]:
        """At `[cell, vertex, axis]`, halo included."""
        coordinates = self.whole.coordinates
        return coordinates.dat.data_ro_with_halos[coordinates.cell_node_map().values_with_halo]


def node_positions(space: fd.FunctionSpace) -> NDArray[np.float64]:
    """Where each of this rank's own nodes lies in the undeformed cell."""
    mesh, element = space.mesh(), space.ufl_element()
    vectors = fd.FunctionSpace(mesh, element) if space.value_shape else fd.VectorFunctionSpace(mesh, element)
    with pyadjoint.stop_annotating():
        return fd.Function(vectors).interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro


def _partition(
    mesh: CellMesh | None, comm: MPI.Comm, one_cut: bool
) -> tuple[NDArray[np.integer], NDArray[np.integer]] | bool:
    """How many of this rank's cells go to each rank, and which."""
    if comm.size == 1:
        return True
    owners = np.zeros(0, dtype=int) if mesh is None else ranks_of_cells(mesh, comm.size, one_cut)
    counts, cells = np.bincount(owners, minlength=comm.size), np.argsort(owners, kind="stable")
    return counts.astype(PETSc.IntType), cells.astype(PETSc.IntType)


def _labelled_plex(mesh: CellMesh | None, dimension: int, comm: MPI.Comm, skeleton: bool) -> PETSc.DMPlex:
    cells, points = (None, None) if mesh is None else (mesh.cells, mesh.points)
    plex = plex_from_cell_list(dimension, cells, points, comm)
    for name in ("Cell Sets", "Face Sets", *_CELL_LABELS):
        plex.createLabel(name)
    walls = _walls(plex, mesh)
    if mesh is None:
        return plex

    def mark(name: str, value: int, entities: NDArray[np.integer] | list[int]) -> None:
        plex.getLabel(name).setStratumIS(int(value), _index_set(entities))

    mark("Cell Sets", Part.LIQUID, np.flatnonzero((mesh.regions == Region.ELECTROLYTE) | mesh.soaked))
    for part, regions in _PARTS.items():
        mark("Cell Sets", part, np.flatnonzero(np.isin(mesh.regions, regions)))
    if skeleton:
        mark("Cell Sets", Part.SKELETON, np.flatnonzero(mesh.separator_liquid()))
    mark("Cell Sets", Part.FREE_LIQUID, np.flatnonzero(~mesh.elastic(skeleton)))
    labels: dict[str, NDArray[Any]] = {"region": mesh.regions, "material": mesh.materials, "grade": mesh.grades}
    labels |= {"body": mesh.bodies(skeleton), "pinched": mesh.pinched(skeleton), "soaked": mesh.soaked}
    labels["seam"] = mesh.seams()
    if dimension == 2:  # no equation in 3-D asks which particle is which
        labels["particle"] = mesh.particles()
    for name, values in labels.items():
        for value in np.unique(values[values != 0]):
            mark(name, value, np.flatnonzero(values == value))

    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    outer = mesh.boundary()

    def on_plane(axis: int, level: float) -> NDArray[np.int32]:
        return outer[(np.abs(mesh.points[outer, axis] - level) < 1e-9 * (high - low)[axis]).all(axis=1)]

    surfaces: dict[int, NDArray[np.int32]] = {
        Surface.BOTTOM: on_plane(-1, low[-1]),
        Surface.TOP: on_plane(-1, high[-1]),
    }
    for axis in range(dimension - 1):
        near, far = on_plane(axis, low[axis]), on_plane(axis, high[axis])
        if mesh.mirrored:
            surfaces[Surface.MIRROR + axis], surfaces[Surface.SIDE + axis] = near, far
        else:
            surfaces[Surface.SIDE + axis] = np.concatenate([near, far])
    first_vertex = plex.getDepthStratum(0)[0]
    for label, facets in surfaces.items():
        mark("Face Sets", label, [plex.getFullJoin(facet + first_vertex)[0] for facet in facets])
    for label, found in walls.items():
        mark("Face Sets", label, found)
    return plex


def _walls(plex: PETSc.DMPlex, mesh: CellMesh | None) -> dict[Surface, NDArray[np.integer]]:
    """The facets of the active material that react. All ranks must call it.

    They are far more than those of the box, and so are not looked up one by one.
    """
    label = PETSc.DMLabel().create("closures", comm=plex.comm)
    groups = [] if mesh is None else [np.isin(mesh.regions, ACTIVE), mesh.regions == Region.ELECTROLYTE, mesh.soaked]
    for value, cells in enumerate(groups):
        if cells.any():
            label.setStratumIS(value, _index_set(np.flatnonzero(cells)))
    plex.labelComplete(label)
    first, end = plex.getHeightStratum(1)
    closures: list[Any] = [
        label.getStratumIS(value).indices if label.getStratumSize(value) else [] for value in range(3)
    ]
    label.destroy()
    pairs = zip((Surface.REACTING, Surface.COVERED), closures[1:], strict=True)
    shared = {surface: np.intersect1d(closures[0], other, assume_unique=True) for surface, other in pairs}
    return {surface: points[(first <= points) & (points < end)] for surface, points in shared.items() if len(points)}


def _index_set(entities: NDArray[np.integer] | list[int]) -> PETSc.IS:
    return PETSc.IS().createGeneral(np.sort(entities).astype(PETSc.IntType), comm=PETSc.COMM_SELF)
