"""The solid bodies, and the rigid motions that their supports leave to them."""

from itertools import combinations, product

import firedrake as fd
import numpy as np
from mpi4py import MPI
from scipy.linalg import qr

from particlecell.geometry.domain import Domain, node_positions
from particlecell.geometry.nodes import Mask, node_bodies
from particlecell.geometry.simplices import Array

_SKEW = np.array([1.0e-3, 1.7e-3, 2.9e-3])  # so that no two nodes of a flat face tie


class Bodies:
    """Arrays are by this rank's own nodes of `vectors`, or by body. Body 0 is the liquid, which has no rigid motion.

    `held[node, axis]` marks the supports. Each is a patch of surface, so it stops every rotation that moves along
    its axis.
    """

    def __init__(self, domain: Domain, vectors: fd.FunctionSpace, held: Mask) -> None:
        self._comm, size = domain.comm, domain.dimension
        self.of_node = node_bodies(domain, vectors)
        self.count = self._comm.allreduce(int(self.of_node.max(initial=0)), MPI.MAX)
        self.positions = node_positions(vectors)

        supported = np.zeros((self.count + 1, size), dtype=bool)
        np.logical_or.at(supported, self.of_node, held)
        supported[0] = True
        self._comm.Allreduce(MPI.IN_PLACE, supported, MPI.LOR)
        self.planes = list(combinations(range(size), 2))
        self.slides = ~supported  # [body, axis]
        self.turns = np.column_stack([self.slides[:, i] & self.slides[:, j] for i, j in self.planes])  # [body, plane]

        self.centres, self.radii = np.zeros((self.count + 1, size)), np.ones(self.count + 1)
        self.pinned = np.zeros_like(held)  # for each rigid motion, one degree of freedom
        for body in np.flatnonzero(self.slides.any(axis=1)):
            self._pin(int(body))

    def _pin(self, body: int) -> None:
        """Of the body's outermost nodes, pin the components that tell its rigid motions apart best.

        The choice is the same on any number of ranks, so that Newton's method stops at the same iterate.
        """
        size = self.positions.shape[1]
        directions = np.array(list(product((-1, 0, 1), repeat=size))) + _SKEW[:size]
        nodes = np.flatnonzero(self.of_node == body)
        if len(nodes):
            nodes = nodes[(self.positions[nodes] @ directions.T).argmax(axis=0)]
        found = self._comm.allgather((nodes, self.positions[nodes]))
        points: Array = np.concatenate([points for _, points in found])
        outermost = (points @ directions.T).argmax(axis=0)
        owners = [(rank, node) for rank, (nodes, _) in enumerate(found) for node in nodes]
        points, owners = points[outermost], [owners[index] for index in outermost]
        self.centres[body] = (points.min(axis=0) + points.max(axis=0)) / 2
        self.radii[body] = np.ptp(points, axis=0).max() / 2

        arms, axes = (points - self.centres[body]) / self.radii[body], np.eye(size)
        motions = [np.tile(axis, (len(points), 1)) for axis in axes[self.slides[body]]]
        for (i, j), turns in zip(self.planes, self.turns[body], strict=True):
            if turns:
                motions.append(np.outer(arms[:, i], axes[j]) - np.outer(arms[:, j], axes[i]))
        columns = np.reshape(motions, (len(motions), -1))
        pivots = qr(columns * np.linspace(1, 1 - 1e-6, columns.shape[1]), mode="r", pivoting=True)[1]
        for pivot in pivots[: len(motions)]:
            rank, node = owners[pivot // size]
            if rank == self._comm.rank:
                self.pinned[node, pivot % size] = True
