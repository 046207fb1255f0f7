"""Functions as rows in an order that does not depend on the ranks: nodes are sorted by their coordinates.

Each rank holds an even share of the rows, and none ever holds them all.
"""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np
from mpi4py import MPI

from particlecell.geometry.simplices import Array
from particlecell.output.measure.sampling import Sampler
from particlecell.output.store.shared_file import Rows, even_starts

_SAMPLES = 32  # for each rank, from which the ranges that the ranks sort are chosen


class SortedFields:
    """Each function is a single field. One of degree 0 is uniform, and becomes a number."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self._comm = sampler, sampler.domain.comm
        self._orders: dict[tuple[fd.MeshGeometry, int, bool], Order] = {}

    def arrays(self, functions: Mapping[str, fd.Function], is_dual: bool = False) -> dict[str, Array | Rows]:
        """A gradient by a uniform field counts only as a sum, so it is averaged."""
        found: dict[str, Array | Rows] = {}
        for name, function in functions.items():
            values = np.array(function.dat.data_ro)
            if _degree(function) > 0:
                found[name] = self._order(function).rows(values)
            elif is_dual:
                found[name] = np.array(self._comm.allreduce(float(values.sum())) / self._comm.allreduce(values.size))
            else:
                found[name] = np.array(self._comm.allreduce(float(values.max(initial=-np.inf)), MPI.MAX))
        return found

    def fill(self, functions: Mapping[str, fd.Function], arrays: Mapping[str, Any]) -> None:
        for name, function in functions.items():
            is_uniform = _degree(function) == 0
            function.dat.data_wo[...] = arrays[name] if is_uniform else self._order(function).values(arrays[name])

    def _order(self, function: fd.Function) -> "Order":
        space, sampler = function.function_space(), self._sampler
        mesh, degree = space.mesh().unique(), _degree(function)
        key = mesh, degree, is_broken = mesh, degree, space.finat_element.is_dg()
        if key not in self._orders:
            positions = mesh.coordinates.dat.data_ro
            if degree == 2:  # the mean of two ends is the same, to the last digit, from whichever element
                positions = np.empty((space.node_set.total_size, sampler.domain.dimension))
                positions[sampler.nodes] = sampler.to_nodes(sampler.corners)
            if is_broken:  # by its element, whose sorted corners add up alike on any rank, and then by its own place
                corners = mesh.coordinates.dat.data_ro_with_halos[mesh.coordinates.cell_node_map().values]
                sums = np.broadcast_to(np.sort(corners, axis=1).sum(axis=1, keepdims=True), corners.shape)
                positions = np.empty((space.node_set.total_size, 2 * corners.shape[-1]))
                positions[space.cell_node_map().values] = np.concatenate([corners, sums], axis=-1)
            self._orders[key] = Order(np.array(positions[: space.node_set.size]), self._comm)
        return self._orders[key]


class Order:
    """Moves values between each rank's own points and its share of the sorted rows."""

    def __init__(self, points: Array, comm: MPI.Comm) -> None:
        self._starts, places = even_starts(comm.allreduce(len(points)), comm.size), _places(points, comm)
        self._comm, self._route = comm, _Route(np.searchsorted(self._starts, places, side="right") - 1, comm)
        self._arrivals = self._route.there(places) - self._starts[comm.rank]

    def rows(self, values: Array) -> Rows:
        arrived = self._route.there(values)
        ordered = np.empty_like(arrived)
        ordered[self._arrivals] = arrived
        return Rows(ordered, int(self._starts[self._comm.rank]), int(self._starts[-1]))

    def values(self, rows: Rows) -> Array:
        assert rows.total == self._starts[-1]
        return self._route.back(rows.values[self._arrivals])


class _Route:
    """Takes each of this rank's items to one of the ranks, and an answer back."""

    def __init__(self, ranks: Array, comm: MPI.Comm) -> None:
        counts = np.bincount(ranks, minlength=comm.size)
        self._comm, self._by_rank = comm, np.argsort(ranks, kind="stable")
        self._sent, self._received = np.cumsum(counts)[:-1], np.cumsum(comm.alltoall(counts.tolist()))[:-1]

    def there(self, items: Array) -> Array:
        return np.concatenate(self._comm.alltoall(np.split(items[self._by_rank], self._sent)))

    def back(self, answers: Array) -> Array:
        returned = np.concatenate(self._comm.alltoall(np.split(answers, self._received)))
        ordered = np.empty_like(returned)
        ordered[self._by_rank] = returned
        return ordered


def _places(points: Array, comm: MPI.Comm) -> Array:
    """Each point's place among those of all ranks, by a sample sort. The last axis counts first."""
    step = max(1, comm.allreduce(len(points)) // (_SAMPLES * comm.size))
    samples = np.concatenate(comm.allgather(points[np.lexsort(points.T)[::step]]))
    bounds = samples[np.lexsort(samples.T)[even_starts(len(samples), comm.size)[1:-1]]]
    order = np.lexsort(np.concatenate([bounds, points]).T)
    route = _Route(np.cumsum(order < len(bounds))[np.argsort(order)][len(bounds) :], comm)
    arrived = route.there(points)
    return route.back(np.argsort(np.lexsort(arrived.T)) + (comm.exscan(len(arrived)) or 0))


def _degree(function: fd.Function) -> int:
    return function.ufl_element().embedded_superdegree
