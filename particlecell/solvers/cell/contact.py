"""The solver of the solids, the flow and the liquid's mesh together, for the steps in which solids touch."""

from functools import partial
from typing import Any

import numpy as np
import pyadjoint
from petsc4py import PETSc

from particlecell.case.keys import lookup
from particlecell.geometry.nodes import Mask
from particlecell.physics import contact, forms
from particlecell.physics.declarations import CORNERS
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.bases import first_index, index_set, sparse_matrix
from particlecell.solvers.algebra.block import Block, Residual, Scales
from particlecell.solvers.algebra.compiling import compile_all
from particlecell.solvers.algebra.linear import IterationCounts, LinearSolver
from particlecell.solvers.algebra.newton import newton
from particlecell.solvers.algebra.system import Link, System
from particlecell.solvers.cell.mechanics import kinks_of, mechanics_blocks
from particlecell.solvers.cell.mesh import inner_basis
from particlecell.solvers.preconditioners import presets
from particlecell.solvers.preconditioners.in_turn import InTurn
from particlecell.solvers.tape.operations import Solver
from particlecell.solvers.tape.taping import Tail, assign

_ITERATIONS = 60
_SLOW = 0.5  # a factorisation costs as much as dozens of corrections


class ContactSolver(Solver):
    """With `settling`, the solver for the time before a clamp closes on the cell."""

    @pyadjoint.no_annotations
    def __init__(self, fields: Fields, iterations: IterationCounts, settling: bool = False) -> None:
        self._fields, case, domain = fields, fields.parameters.case, fields.domain
        on_walls = forms.over(fields, CORNERS, lambda at: contact.film_force(at, at.test("motion")))
        blocks, basis = mechanics_blocks(fields, settling, -on_walls)
        stiffness = contact.mesh_stiffness(case, partial(lookup, case))

        def scales() -> Scales:
            return Scales(stiffness * domain.length ** (domain.dimension - 1), domain.length)

        residual = Residual(forms.residual(fields, "contact"), inner_basis(fields)[0])
        inner, motion = Block(fields["inner_shape"], [residual], scales, 1e-8), blocks[0]
        self._is_inner = 1.0 * ~inner.prescribed

        def taking(block: Block, chosen: Mask) -> PETSc.Mat:
            rows, count = np.flatnonzero(chosen), len(block.prescribed)
            return sparse_matrix(rows, first_index(count, domain.comm) + rows, (len(chosen), count), domain.comm)

        parts = {inner: taking(inner, ~inner.prescribed), motion: taking(motion, inner.prescribed)}

        def split(ksp: PETSc.KSP) -> None:
            if (pc := ksp.pc).getType() == "python" and isinstance(context := pc.getPythonContext(), InTurn):
                matrix, elastic = ksp.getOperators()[1], inner.idle.local_size + basis.solid_count
                first = matrix.getOwnershipRange()[0]
                flow = index_set(first + elastic, basis.flow.local_size, domain.comm)
                context.split(matrix, index_set(first, elastic, domain.comm), flow)

        linear = LinearSolver("contact", presets.for_contact(domain, basis.floats), domain.comm, iterations, split)
        system = System([inner, *blocks], linear, [Link(fields["pressed_shape"], parts)])
        options: dict[str, Any] = {"iterations": _ITERATIONS, "kinks": kinks_of(case), "slow": _SLOW}
        super().__init__(system, partial(newton, system, False, **options))
        compile_all(list(system.kernels()), domain.comm, lambda done: None)

    def set_offset(self) -> None:
        """Put the solved mesh where a step without contact has it."""
        fields = self._fields
        carried = Tail(fields.functions["mechanics"], 0, self._is_inner)
        assign(fields["mesh_offset"], (1.0, fields["inner_shape"]), (-1.0, carried))
