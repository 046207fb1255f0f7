"""Unknowns that keep round-off away from parts that float, so that the true viscosity can be used.

Viscous forces are about 1e-14 of elastic ones, yet they alone place a body that touches no support. Added
to the elastic terms they would be lost in round-off. So such a body's displacement is split into a
translation, and a deformation that is zero at one of its nodes. Elastic forces do no work in a translation,
so the translation's equation is built from the liquid's terms alone. This is a change of basis and no
approximation: it holds at any viscosity.

The positive half floats electrically too. Only the reaction sets its potential, and conducts some 1e-10 as well
as the metal does. Its potential is split in the same way.
"""

import firedrake as fd
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from particlecell.geometry.domain import Domain, Surface
from particlecell.solvers.unknowns import first_index, index_set, node_bodies, nodes_on, supports, zero_one_matrix


class FloatingBasis:
    """Each rank's unknowns are: solids' deformations, the liquid's motion, bodies' translations, pressures.

    The first three come in whole vectors, as multigrid wants them. Components that are held stay in as `idle`
    unknowns, which reach no degree of freedom.
    """

    def __init__(self, domain: Domain, space: fd.MixedFunctionSpace) -> None:
        comm, size = domain.comm, domain.dimension
        vectors, pressures = space.subspaces
        body, held = node_bodies(domain, vectors), supports(domain, vectors)
        solid = body > 0

        bodies = comm.allreduce(int(body.max(initial=0)), MPI.MAX)
        supported = np.zeros((bodies + 1, size), dtype=bool)
        np.logical_or.at(supported, body, held)
        supported[0] = True  # the liquid is no body
        comm.Allreduce(MPI.IN_PLACE, supported, MPI.LOR)

        # The lowest rank that has a node of a body pins one.
        present, first_nodes = np.unique(body, return_index=True)
        owner = np.full(bodies + 1, comm.size)
        owner[present] = comm.rank
        comm.Allreduce(MPI.IN_PLACE, owner, MPI.MIN)
        mine = owner[present] == comm.rank
        pinned = np.zeros_like(held)
        pinned[first_nodes[mine]] = ~supported[present[mine]]

        self.solid_count = size * int(solid.sum())
        self.motion_count = held.size + (size * bodies if comm.rank == 0 else 0)
        pressure_count = pressures.node_set.size
        self.count = self.motion_count + pressure_count
        first = first_index(self.count, comm)
        shape = (held.size + pressure_count, self.count)

        dofs = np.arange(held.size).reshape(held.shape)
        unknowns = np.empty_like(dofs)
        unknowns[np.argsort(~solid, kind="stable")] = first + dofs
        translations = comm.bcast(first + held.size) + size * (body[:, None] - 1) + np.arange(size)
        own, carried = ~held & ~pinned, ~supported[body]
        strained = own & solid[:, None]
        pressure = np.arange(pressure_count)

        self.deformations = zero_one_matrix(dofs[strained], unknowns[strained], shape, comm)
        self.everything = zero_one_matrix(
            np.concatenate([dofs[own], dofs[carried], held.size + pressure]),
            np.concatenate([unknowns[own], translations[carried], first + self.motion_count + pressure]),
            shape,
            comm,
        )

        flow_count = self.count - self.solid_count
        self.solid = index_set(first, self.solid_count, comm, size)
        self.flow = index_set(first + self.solid_count, flow_count, comm)
        # These two number the unknowns of the flow block.
        flow_first, velocity_count = first_index(flow_count, comm), self.motion_count - self.solid_count
        self.velocity = index_set(flow_first, velocity_count, comm, size)
        self.pressure = index_set(flow_first + velocity_count, pressure_count, comm)

        self._comm, self._vectors, self._solid_nodes = comm, vectors, solid

    def rigid_motions(self) -> PETSc.NullSpace:
        """The motions of the solids that multigrid's coarse levels must hold."""
        vectors = self._vectors.collapse()
        positions = fd.Function(vectors).interpolate(fd.SpatialCoordinate(vectors.mesh())).dat.data_ro
        values = positions[self._solid_nodes].ravel() / self._comm.allreduce(positions.max(initial=0), MPI.MAX)
        coordinates = PETSc.Vec().createWithArray(values, bsize=positions.shape[1], comm=self._comm)
        return PETSc.NullSpace().createRigidBody(coordinates)


def with_terminal_level(domain: Domain, basis: PETSc.Mat, potentials: fd.FunctionSpace) -> tuple[PETSc.Mat, PETSc.Mat]:
    """Make one unknown on the top the level of the whole positive half, from which the others there deviate.

    `potentials` is the first field of `basis`. Returns the bases without that level, and with it.
    """
    comm, first_row = domain.comm, basis.getOwnershipRange()[0]
    on_top = np.flatnonzero(nodes_on(potentials, Surface.TOP))[:1]
    level = comm.allreduce(min((int(basis.getRow(first_row + node)[0][0]) for node in on_top), default=2**62), MPI.MIN)

    kept = basis.createVecRight()
    kept.array[:] = np.arange(*kept.getOwnershipRange()) != level
    deviations = basis.copy()
    deviations.diagonalScale(R=kept)

    positive = np.flatnonzero(domain.in_positive_half(potentials.mesh()))
    everything = zero_one_matrix(positive, np.full(len(positive), level), basis.getLocalSize(), comm)
    everything.axpy(1.0, deviations)
    return deviations, everything
