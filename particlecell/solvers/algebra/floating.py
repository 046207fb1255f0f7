"""Unknowns that keep round-off away from parts that float, so that the true viscosity can be used.

Viscous forces are about 1e-14 of elastic ones, yet they alone place a body that touches no support. Added
to the elastic terms they would be lost in round-off. So such a body's displacement is split into a
rigid motion, and a deformation that is zero at a few of its nodes. Elastic forces do no work in a rigid motion,
so that motion's equations are built from the liquid's terms alone. This is a change of basis and no
approximation: it holds at any viscosity.

The positive half floats electrically too. Only the reaction sets its potential, and conducts some 1e-10 as well
as the metal does. Its potential is split in the same way.
"""

import firedrake as fd
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from particlecell.geometry.domain import Domain, Surface
from particlecell.geometry.nodes import Indices, Mask, nodes_on
from particlecell.geometry.simplices import Array
from particlecell.solvers.algebra.bases import first_index, index_set, sparse_matrix
from particlecell.solvers.algebra.rigid import Bodies


class FloatingBasis:
    """Each rank's unknowns are: solids' deformations, the liquid's motion, bodies' rigid motions, pressures.

    The first three come in whole vectors, as multigrid wants them. Components that are `held` stay in as idle
    unknowns, which reach no degree of freedom. In an `enclosed` liquid so does one pressure, since the static
    pressure sets the level there.
    """

    def __init__(self, domain: Domain, space: fd.MixedFunctionSpace, shape: fd.Function, held: Mask, enclosed: bool):
        comm, size = domain.comm, domain.dimension
        vectors, pressures = space.subspaces
        self._bodies = bodies = Bodies(domain, vectors, held)
        body, solid = bodies.of_node, bodies.of_node > 0
        turning, self.floats = bool(bodies.turns.any()), bool(bodies.slides.any())

        self.solid_count = size * int(solid.sum())
        self.motion_count = held.size + ((1 + turning) * size * bodies.count if comm.rank == 0 else 0)
        pressure_count = pressures.node_set.size
        self.count = self.motion_count + pressure_count
        first = first_index(self.count, comm)
        sizes = (held.size + pressure_count, self.count)

        dofs = np.arange(held.size).reshape(held.shape)
        unknowns = np.empty_like(dofs)
        unknowns[np.argsort(~solid, kind="stable")] = first + dofs
        self.unknowns = unknowns  # of each node and axis
        translations = comm.bcast(first + held.size) + size * (body[:, None] - 1) + np.arange(size)
        own, carried = ~held & ~bodies.pinned, bodies.slides[body]
        strained = own & solid[:, None]
        pressure = np.arange(pressure_count)
        if first_index(pressure_count, comm) == 0 and enclosed:
            pressure = pressure[1:]

        self.deformations = sparse_matrix(dofs[strained], unknowns[strained], sizes, comm)
        self._of_solids = np.append(dofs[strained], dofs[carried]), np.append(unknowns[strained], translations[carried])
        self.everything = sparse_matrix(
            np.concatenate([dofs[own], dofs[carried], held.size + pressure]),
            np.concatenate([unknowns[own], translations[carried], first + self.motion_count + pressure]),
            sizes,
            comm,
        )
        self.rotations = None
        if turning:
            self.rotations = Rotations(bodies, shape, translations + size * bodies.count, self.everything)

        flow_count = self.count - self.solid_count
        self.solid = index_set(first, self.solid_count, comm, size)
        self.liquid = index_set(first + self.solid_count, self.motion_count - self.solid_count, comm, size)
        self.flow = index_set(first + self.solid_count, flow_count, comm)
        # These two number the unknowns of the flow block.
        flow_first, velocity_count = first_index(flow_count, comm), self.motion_count - self.solid_count
        self.velocity = index_set(flow_first, velocity_count, comm, size)
        self.pressure = index_set(flow_first + velocity_count, pressure_count, comm)
        self._comm = comm

    def of_solids(self) -> list[PETSc.Mat]:
        """Bases that add up to `everything` on the solids' nodes, and do not reach the liquid's."""
        fixed = sparse_matrix(*self._of_solids, self.everything.getLocalSize(), self._comm)
        return [fixed, self.rotations.matrix] if self.rotations else [fixed]

    def rigid_motions(self, among: Mask | slice = slice(None)) -> PETSc.NullSpace:
        """The motions that multigrid's coarse levels must hold, in all or some of the solids' unknowns."""
        positions = self._bodies.positions
        scale = self._comm.allreduce(positions.max(initial=0), MPI.MAX)
        values = positions[self._bodies.of_node > 0].ravel()[among] / scale
        coordinates = PETSc.Vec().createWithArray(values, bsize=positions.shape[1], comm=self._comm)
        return PETSc.NullSpace().createRigidBody(coordinates)


class Rotations:
    """The columns of a basis that turn each body, as it lies when displaced by `follows`.

    An unknown is an angle times the body's radius. `columns[node, plane]` numbers them. They are kept up to date
    within `everything`, and alone in `matrix`.
    """

    def __init__(self, bodies: Bodies, follows: fd.Function, columns: Indices, everything: PETSc.Mat) -> None:
        self.follows, self._everything, self._fixed = follows, everything, everything.copy()
        self._offsets = bodies.positions - bodies.centres[bodies.of_node]
        nodes, planes = np.nonzero(bodies.turns[bodies.of_node])
        first, second = (nodes * self._offsets.shape[1] + axis for axis in np.array(bodies.planes)[planes].T)
        reach = 1 / bodies.radii[bodies.of_node[nodes]]
        # A turn moves a node along the second axis by its arm along the first, and back the other way.
        self._rows, self._arms = np.concatenate([second, first]), np.concatenate([first, second])
        self._factors, self._columns = np.concatenate([reach, -reach]), np.tile(columns[nodes, planes], 2)

        self.matrix = self._turned(self._offsets, everything.getLocalSize()[0])
        everything.axpy(1.0, self.matrix)

    def update(self) -> None:
        turned = self._turned(self._offsets + self.follows.dat.data_ro, self.matrix.getLocalSize()[0])
        turned.copy(self.matrix, PETSc.Mat.Structure.SAME)
        self._everything.zeroEntries()
        for part in (self._fixed, self.matrix):
            self._everything.axpy(1.0, part, structure=PETSc.Mat.Structure.SUBSET)

    def derivative(self, residual: PETSc.Vec) -> PETSc.Mat:
        """A moment changes sign when its arm and its force change places."""
        return self._turned(-residual.array_r, self._offsets.size)

    def _turned(self, arms: Array, rows: int) -> PETSc.Mat:
        values = self._factors * arms.ravel()[self._arms]
        sizes = (rows, self._fixed.getLocalSize()[1])
        return sparse_matrix(self._rows, self._columns, sizes, self.follows.comm, values)


def with_terminal_level(
    domain: Domain, basis: PETSc.Mat, potentials: fd.FunctionSpace
) -> tuple[PETSc.Mat, PETSc.Mat, int]:
    """Make one unknown on the top the level of the whole positive half, from which the others there deviate.

    `potentials` is the first field of `basis`. Returns the bases without that level and with it, and its number.
    """
    comm, first_row = domain.comm, basis.getOwnershipRange()[0]
    on_top = np.flatnonzero(nodes_on(potentials, Surface.TOP))[:1]
    level = comm.allreduce(min((int(basis.getRow(first_row + node)[0][0]) for node in on_top), default=2**62), MPI.MIN)

    kept = basis.createVecRight()
    kept.array[:] = np.arange(*kept.getOwnershipRange()) != level
    deviations = basis.copy()
    deviations.diagonalScale(R=kept)

    positive = np.flatnonzero(domain.in_positive_half(potentials.mesh()))
    everything = sparse_matrix(positive, np.full(len(positive), level), basis.getLocalSize(), comm)
    everything.axpy(1.0, deviations)
    return deviations, everything, level
