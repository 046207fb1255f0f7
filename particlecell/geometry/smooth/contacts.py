"""How a mesh's elements touch: its connected parts, the ways between them, and its hinges."""

from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from particlecell.geometry import simplices
from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth.tetrahedra import EDGES, Tetrahedra

# An element's ten joints are its nodes and its edges, each given by its two ends. Each facet has six of them.
_JOINTS = np.array([*((corner, corner) for corner in range(4)), *EDGES])
_OF_FACET = np.array([np.flatnonzero(np.all(opposite != _JOINTS, axis=1)) for opposite in range(4)])
_FACETS = np.array(list(combinations(range(4), 3))[::-1])


class Contacts:
    """It depends on the elements alone, and so serves while their regions change."""

    def __init__(self, mesh: Tetrahedra) -> None:
        self._points, self._cells = mesh.points, np.sort(mesh.cells, axis=1)  # so neighbours list a facet alike
        self._facets, self.pairs = np.divmod(simplices.shared_facets(self._cells), len(self._cells))
        self.volumes = simplices.measure(mesh.points[mesh.cells])

    def area_between(self, first: Array, second: Array) -> float:
        ones, others = first[self.pairs], second[self.pairs]
        wall = (ones & others[:, ::-1]).any(axis=1)
        nodes = self._cells[self.pairs[wall, :1], _FACETS[self._facets[wall, 0]]]
        return float(simplices.measure(self._points[nodes]).sum())

    def cut_off(self, inside: Array, source: Array) -> Array:
        """Number from 1 the parts of a mask that have no path of shared facets to `source`; 0 elsewhere."""
        both = inside | source
        parts = _parts(self.pairs[both[self.pairs[:, 0]] & both[self.pairs[:, 1]]], len(inside)) + 1
        parts[~inside | np.isin(parts, parts[source])] = 0
        return np.unique(parts, return_inverse=True)[1]

    def paths(self, costs: Array, parts: Array, chosen: Array, source: Array) -> list[Array]:
        """The elements on the cheapest way from each chosen part to `source`. `costs` are per length."""
        centres = self._points[self._cells].mean(axis=1)
        lengths = np.linalg.norm(centres[self.pairs[:, 0]] - centres[self.pairs[:, 1]], axis=1)
        links = (lengths * costs[self.pairs].sum(axis=1), self.pairs.T.astype(np.int32))
        graph = coo_array(links, (len(costs),) * 2).tocsr()
        distances, before, _ = dijkstra(graph, False, np.flatnonzero(source), return_predecessors=True, min_only=True)
        paths = []
        for part in chosen:
            own = np.flatnonzero(parts == part)
            path = [own[distances[own].argmin()]]
            while before[path[-1]] >= 0:
                path.append(before[path[-1]])
            paths.append(np.array(path))
        return paths

    def enclosed(self, inside: Array) -> Array:
        """The elements of a mask each of whose edges also belongs to an element outside it."""
        on_wall = np.zeros(len(self._points), dtype=bool)
        on_wall[self._cells[~inside]] = True
        found = np.flatnonzero(inside & on_wall[self._cells].all(axis=1))
        near = np.zeros_like(on_wall)
        near[self._cells[found]] = True
        own, others = (
            cells[:, EDGES[:, 0]] * len(on_wall) + cells[:, EDGES[:, 1]]
            for cells in (self._cells[found], self._cells[~inside & (near[self._cells].sum(axis=1) > 1)])
        )
        return found[np.isin(own, others).all(axis=1)]

    def hinges(self, solid: Array, suspects: Array) -> Array:
        """Where solids touch with no facet between them, as pairs of nodes: an edge's ends, or one node twice.

        Only joints whose nodes are all `suspects` are looked at.
        """
        near = solid & suspects[self._cells].any(axis=1)
        cells, numbers = self._cells[near], np.cumsum(near) - 1
        inner = near[self.pairs[:, 0]] & near[self.pairs[:, 1]]
        links = len(_JOINTS) * numbers[self.pairs[inner]][..., None] + _OF_FACET[self._facets[inner]]
        ends = cells[:, _JOINTS].reshape(-1, 2)
        asked = suspects[ends[:, 0]] & suspects[ends[:, 1]]
        links = links.transpose(0, 2, 1).reshape(-1, 2)
        groups = _parts(links[asked[links[:, 0]]], len(ends))
        joints = np.full(len(ends), -1)
        joints[groups[asked]] = ends[asked, 0] * len(suspects) + ends[asked, 1]
        joints, counts = np.unique(joints[joints >= 0], return_counts=True)
        return np.column_stack(np.divmod(joints[counts > 1], len(suspects)))

    def cures(self, which: Array, cells: Array, solid: Array, costs: Array) -> tuple[Array, Array]:
        """Among the `cells` at each hinge, which `which` numbers: the cheapest bridge, and all solids but the dearest.

        To fill the first or to remove the second joins or parts the solids there. The last two arguments are by cell.
        """
        keys, count = which * len(solid) + cells, len(cells)
        neighbours = np.full((len(solid), 4), -1)
        neighbours[self.pairs, self._facets] = self.pairs[:, ::-1]
        own, facet = np.nonzero(neighbours[cells] >= 0)
        sought = which[own] * len(solid) + neighbours[cells[own], facet]
        found, order = np.isin(sought, keys), np.argsort(keys)
        links = np.column_stack([own[found], order[np.searchsorted(keys[order], sought[found])]])
        solid, costs = solid[cells], costs[cells]
        groups = _parts(links[solid[links].all(axis=1)], count)
        dearest = np.isin(groups, groups[_least(which, -np.bincount(groups, costs * solid)[groups])])
        graph = coo_array((np.where(solid, 1e-9, costs)[links[:, 1]], links.T.astype(np.int32)), (count, count))
        distances, before, _ = dijkstra(graph.tocsr(), True, np.flatnonzero(dearest), True, min_only=True)
        bridge, steps = np.zeros(count, dtype=bool), _least(which, np.where(solid & ~dearest, distances, np.inf))
        while len(steps := steps[steps >= 0]):
            bridge[steps], steps = True, before[steps]
        return bridge & ~solid, solid & ~dearest


def _least(groups: Array, values: Array) -> Array:
    """The index of the least value in each group."""
    order = np.lexsort((values, groups))
    return order[np.unique(groups[order], return_index=True)[1]]


def _parts(links: Array, count: int) -> Array:
    return connected_components(coo_array((np.ones(len(links)), links.T), (count, count)), directed=False)[1]
