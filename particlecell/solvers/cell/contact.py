"""The solver of the solids, the flow and the liquid's mesh together, for the steps in which solids touch."""

from collections.abc import Callable
from functools import partial

import firedrake as fd
import numpy as np
import pyadjoint
from mpi4py import MPI
from petsc4py import PETSc

from particlecell.case.keys import lookup
from particlecell.geometry.nodes import Mask
from particlecell.physics import contact, forms
from particlecell.physics.declarations import CORNERS
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.bases import first_index, index_set, sparse_matrix
from particlecell.solvers.algebra.block import Block, Residual, Scales
from particlecell.solvers.algebra.compiling import compile_all
from particlecell.solvers.algebra.descent import descend
from particlecell.solvers.algebra.linear import IterationCounts, LinearSolver
from particlecell.solvers.algebra.system import Link, System
from particlecell.solvers.cell.distortion import Distortion
from particlecell.solvers.cell.mechanics import mechanics_blocks
from particlecell.solvers.cell.mesh import inner_basis
from particlecell.solvers.preconditioners import presets
from particlecell.solvers.preconditioners.in_turn import InTurn
from particlecell.solvers.preconditioners.slender import SlenderLU
from particlecell.solvers.tape.operations import Solver
from particlecell.solvers.tape.taping import Tail, assign, guess

_SLOW = 0.5  # a factorisation costs as much as dozens of corrections
# Of a film's thickness, the least that one iteration may leave. From too thin a film, each gains only a quarter.
_THINNER = 0.4
_TRUSTED = 0.3  # likewise, for a guess


class ContactSolver(Solver):
    """With `settling`, the solver for the time before a clamp closes on the cell."""

    @pyadjoint.no_annotations
    def __init__(self, fields: Fields, distortion: Distortion, iterations: IterationCounts, settling: bool) -> None:
        self._distortion, self._film = distortion, fields.parameters.case.physics.contact_film
        self._fields, case, domain = fields, fields.parameters.case, fields.domain
        on_walls = forms.over(fields, CORNERS, lambda at: contact.film_force(at, at.test("motion")))
        blocks, basis = mechanics_blocks(fields, settling, -on_walls)
        stiffness = contact.mesh_stiffness(case, partial(lookup, case))

        def scales() -> Scales:
            return Scales(stiffness * domain.length ** (domain.dimension - 1), domain.length)

        residual = Residual(forms.residual(fields, "contact"), inner_basis(fields)[0])
        inner, motion = Block(fields["inner_shape"], [residual], scales, 1e-6, balances_forces=True), blocks[0]
        self._tried: tuple[fd.Function, float, fd.Function] | None = None  # the last start, interval and solution
        self._is_inner = 1.0 * ~inner.prescribed

        def taking(block: Block, chosen: Mask) -> PETSc.Mat:
            rows, count = np.flatnonzero(chosen), len(block.prescribed)
            return sparse_matrix(rows, first_index(count, domain.comm) + rows, (len(chosen), count), domain.comm)

        parts = {inner: taking(inner, ~inner.prescribed), motion: taking(motion, inner.prescribed)}

        def split(ksp: PETSc.KSP) -> None:
            context = ksp.pc.getPythonContext() if ksp.pc.getType() == "python" else None
            if isinstance(context, SlenderLU) and ksp == linear.ksp:  # and not the adjoint's
                # A floating body's contact force dwarfs the viscous pressure, whose last digits then do not matter.
                context.watched = inner.idle.local_size + basis.motion_count
            if isinstance(context, InTurn):
                matrix, elastic = ksp.getOperators()[1], inner.idle.local_size + basis.solid_count
                first = matrix.getOwnershipRange()[0]
                flow = index_set(first + elastic, basis.flow.local_size, domain.comm)
                context.split(matrix, index_set(first, elastic, domain.comm), flow)

        linear = LinearSolver("contact", presets.for_contact(domain, basis.floats), domain.comm, iterations, split)
        system = System([inner, *blocks], linear, [Link(fields["pressed_shape"], parts)])

        super().__init__(system, partial(descend, system, False, _SLOW, guard=self._guard))
        compile_all(list(system.kernels()), domain.comm, lambda done: None)

    def start(self, last: fd.Function) -> None:
        """Guess the step from the displacement `last`, with no film far thinner than it was."""
        fields, interval = self._fields, float(self._fields.clock.interval)
        ends = [(share, fields["shape"]) for share in (1.0, 0.5, 0.25, 0.0)]
        if self._tried and self._tried[0] is last and interval <= self._tried[1]:  # that step was too long
            ends.insert(0, (interval / self._tried[1], self._tried[2]))
        is_near = self._guard(last, _TRUSTED)
        for share, end in ends:
            guess(fields["pressed_shape"], (share, end), (1 - share, last))
            if (self._guard(last, 0.0) if end is not fields["shape"] else is_near)():
                break
        guess(fields["inner_shape"], (1.0, fields["pressed_shape"]))
        guess(fields["motion"], (1.0, fields["pressed_shape"]), (1.0, fields["convective_displacement"]))

    def _guard(self, shape: fd.Function | None = None, share: float = _THINNER) -> Callable[[], bool]:
        """What says whether every film keeps a share of its thickness in this shape, or in the present one."""
        pressed, ratios, comm = self._fields["pressed_shape"], self._distortion.ratios, self._fields.domain.comm
        least = share * np.minimum(ratios(pressed if shape is None else shape), self._film)
        return lambda: comm.allreduce(bool((ratios(pressed) > least).all()), MPI.LAND)

    def finish(self, last: fd.Function) -> None:
        """Put the solved mesh where a step without contact has it."""
        fields = self._fields
        guess(solved := fields.blank("inner_shape"), (1.0, fields["pressed_shape"]))
        self._tried = last, float(fields.clock.interval), solved
        carried = Tail(fields.functions["mechanics"], 0, self._is_inner)
        assign(fields["mesh_offset"], (1.0, fields["inner_shape"]), (-1.0, carried))
