"""Fields as NumPy arrays over this rank's own cells of the whole mesh, whichever submesh they live on."""

import firedrake as fd
import numpy as np

from particlecell.geometry.domain import Domain
from particlecell.geometry.simplices import Array


class Sampler:
    """Arrays are `[cell, node, ...]`. A cell's nodes are its vertices, then its mid-edges, in VTK's order."""

    def __init__(self, domain: Domain, vectors: fd.FunctionSpace) -> None:
        self.domain = domain
        whole, corners = domain.whole, domain.dimension + 1
        self.count = whole.cell_set.size
        self.regions = domain.cell_regions[: self.count]
        self.holds_liquid = domain.cell_holds_liquid[: self.count]
        self.vertices = whole.coordinates.cell_node_map().values_with_halo  # this one includes the halo's cells
        self.corners = domain.cell_corners[: self.count]

        edges = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)][: corners * (corners - 1) // 2]
        self.ends = np.array([(vertex, vertex) for vertex in range(corners)] + edges)  # a node lies midway
        element = vectors.finat_element.fiat_equivalent
        points = np.array([next(iter(node.get_point_dict())) for node in element.dual_basis()])
        wanted = np.array(element.get_reference_element().get_vertices())[self.ends].mean(axis=1)
        self.nodes = vectors.cell_node_map().values[:, _nearest(wanted, points)]

        self._vertex_maps: dict[fd.MeshGeometry, Array] = {}
        self._cell_maps: dict[fd.MeshGeometry, Array] = {}

    def quadratic(self, function: fd.Function) -> Array:
        """A P2 field of the whole mesh, at all nodes."""
        return function.dat.data_ro_with_halos.take(self.nodes, axis=0)

    def linear(self, function: fd.Function) -> Array:
        """A P1 field at each cell's vertices. It is NaN in cells outside its own mesh."""
        return np.append(function.dat.data_ro_with_halos, np.nan)[self.cell_nodes(function.function_space().mesh())]

    def cell_nodes(self, mesh: fd.MeshGeometry) -> Array:
        """`[cell, vertex]`: the place in the flat data of a P1 field on `mesh`, or -1 in cells outside it."""
        if mesh not in self._cell_maps:
            nodes, cells = np.full(self.vertices.shape, -1), self.domain.parent_cells(mesh)
            nodes[cells] = self.vertex_nodes(mesh)[self.vertices[cells]]
            if mesh is self.domain.active:
                nodes[cells] = nodes[cells] * self.domain.layers + self.domain.cell_layers[cells, None]
            self._cell_maps[mesh] = nodes[: self.count]
        return self._cell_maps[mesh]

    def vertex_nodes(self, mesh: fd.MeshGeometry) -> Array:
        """The node of `mesh` at each of the whole mesh's local vertices, halo included, or -1."""
        nodes, parents = np.full(self.vertices.max() + 1, -1), self._parent_vertices(mesh)
        nodes[parents] = np.arange(len(parents))
        return nodes

    def to_nodes(self, at_vertices: Array) -> Array:
        first, second = (at_vertices.take(ends, axis=1) for ends in self.ends.T)
        return (first + second) / 2

    def shape_functions(self, barycentric: Array) -> Array:
        """The P2 weight of each node, along the last axis, at points given by their barycentric coordinates."""
        first, second = barycentric[..., self.ends[:, 0]], barycentric[..., self.ends[:, 1]]
        return np.where(self.ends[:, 0] == self.ends[:, 1], first * (2 * first - 1), 4 * first * second)

    def _parent_vertices(self, mesh: fd.MeshGeometry) -> Array:
        """The whole mesh's number for each local vertex of `mesh`."""
        if mesh not in self._vertex_maps:
            own, theirs = (
                mesh.coordinates.cell_node_map().values_with_halo,
                self.vertices[self.domain.parent_cells(mesh)],
            )
            points, parent_points = (m.coordinates.dat.data_ro_with_halos for m in (mesh, self.domain.whole))
            self._vertex_maps[mesh] = np.empty(len(points), dtype=theirs.dtype)
            self._vertex_maps[mesh][own] = np.take_along_axis(theirs, _nearest(points[own], parent_points[theirs]), 1)
        return self._vertex_maps[mesh]


def _nearest(targets: Array, points: Array) -> Array:
    """For each of `targets[..., i, :]`, the index of the nearest of `points[..., j, :]`."""
    return np.linalg.norm(targets[..., :, None, :] - points[..., None, :, :], axis=-1).argmin(axis=-1)
