"""Integrals over triangles that have really been moved, in NumPy. Nothing here shares code with the solver's forms.

A field is a function of `position[..., axis]`. It must take complex numbers, which is how it is differentiated.
"""

import numpy as np
from scipy.spatial import KDTree

from particlecell.geometry.cell_mesh import CellMesh
from particlecell.geometry.domain import node_positions

_EDGES = np.array([(0, 1), (1, 2), (0, 2)])
_ALONG, _LINE_WEIGHTS = (np.array(np.polynomial.legendre.leggauss(4)) + np.array([[1], [0]])) / 2
_FIRST, _SECOND = np.repeat(_ALONG, 4), np.outer(1 - _ALONG, _ALONG).ravel()
_INSIDE = np.column_stack([_FIRST, _SECOND, 1 - _FIRST - _SECOND])  # a square's Gauss points, collapsed
_WEIGHTS = 2 * np.outer(_LINE_WEIGHTS * (1 - _ALONG), _LINE_WEIGHTS).ravel()


def gradient(field, points):
    """Exact to round-off. The last axis is the direction."""
    return np.stack([field(points + 1e-30j * axis).imag / 1e-30 for axis in np.eye(points.shape[-1])], axis=-1)


def refined(mesh):
    """Each triangle cut into four."""
    edges, numbers = np.unique(np.sort(mesh.cells[:, _EDGES].reshape(-1, 2), axis=1), axis=0, return_inverse=True)
    nodes = np.hstack([mesh.cells, len(mesh.points) + numbers.reshape(-1, 3)])
    cells = nodes[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3).astype(np.int32)
    points = np.vstack([mesh.points, mesh.points[edges].mean(axis=1)])
    return CellMesh(points, cells, np.repeat(mesh.regions, 4), mesh.layout)


def _shapes(barycentric, degree):
    if degree == 1:
        return barycentric
    return np.concatenate([barycentric * (2 * barycentric - 1), 4 * barycentric[..., _EDGES].prod(axis=-1)], axis=-1)


class _Simplices:
    """Values are at `[simplex, point]`. `points` are the moved places, and `origins` the places they came from."""

    def __init__(self, start, move, barycentric):
        self.start, self.corners, self._barycentric = start, start + move(start), barycentric
        self.origins, self.points = barycentric @ start, barycentric @ self.corners

    def between_corners(self, field):
        """A field of the unmoved position, joined by straight lines."""
        return np.einsum("qn,sn...->sq...", self._barycentric, field(self.start))

    def values(self, function):
        nodes, degree = self._nodes(function)
        return np.einsum("qn,sn...->sq...", _shapes(self._barycentric, degree), function.dat.data_ro[nodes])

    def square(self, values):
        return float(np.einsum("sq,sq...->...", self.weights, values**2).sum())

    def add_source(self, load, function, source):
        """Add the integral of `source` times each of the function's shape functions to `load`."""
        nodes, degree = self._nodes(function)
        np.add.at(
            load, nodes, np.einsum("sq,qn,sq...->sn...", self.weights, _shapes(self._barycentric, degree), source)
        )

    def _nodes(self, function):
        degree = function.function_space().ufl_element().degree()
        places = self.start if degree == 1 else np.hstack([self.start, self.start[:, _EDGES].mean(axis=2)])
        tree = KDTree(node_positions(function.function_space()) + 1)  # off 0, as in solvers/gaps.py
        distances, nodes = tree.query(places + 1)
        assert distances.max() < 1e-15
        return nodes, degree


class Triangles(_Simplices):
    """The cells of one region, with their corners displaced by `move`."""

    def __init__(self, mesh, region, move=np.zeros_like):
        super().__init__(mesh.points[mesh.cells[mesh.regions == region]], move, _INSIDE)
        self.areas = self.areas_under(move)
        self.weights = self.areas * _WEIGHTS
        homogeneous = np.concatenate([self.corners, np.ones_like(self.corners[..., :1])], axis=-1)
        self._slopes = np.linalg.inv(homogeneous)[:, :2].mT  # of each corner's barycentric coordinate

    def areas_under(self, move):
        corners = self.start + move(self.start)
        return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))[:, None] / 2

    def slope(self, field):
        """The gradient of `between_corners(field)`, with respect to the moved position."""
        return np.einsum("sn...,sna->s...a", field(self.start), self._slopes)[:, None]

    def gradients(self, function):
        nodes, degree = self._nodes(function)
        return np.einsum("sqna,sn...->sq...a", self._shape_slopes(degree), function.dat.data_ro[nodes])

    def add_flux(self, load, function, flux):
        """Add the integral of `flux` dotted with each shape function's gradient to `load`."""
        nodes, degree = self._nodes(function)
        np.add.at(load, nodes, np.einsum("sq,sqna,sq...a->sn...", self.weights, self._shape_slopes(degree), flux))

    def _shape_slopes(self, degree):
        return np.einsum("qnb,sba->sqna", gradient(lambda at: _shapes(at, degree), _INSIDE), self._slopes)


class Edges(_Simplices):
    """The edges that began at one height."""

    def __init__(self, mesh, height, move=np.zeros_like):
        edges = mesh.points[np.unique(np.sort(mesh.cells[:, _EDGES].reshape(-1, 2), axis=1), axis=0)]
        level = (np.abs(edges[..., 1] - height) < 1e-12).all(axis=1)
        super().__init__(edges[level], move, np.column_stack([1 - _ALONG, _ALONG]))
        self.weights = np.linalg.norm(np.diff(self.corners, axis=1), axis=-1) * _LINE_WEIGHTS
