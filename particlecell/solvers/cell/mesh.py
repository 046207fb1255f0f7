"""The solver of the liquid's mesh, given the walls."""

from petsc4py import PETSc

from particlecell.geometry.domain import Surface
from particlecell.geometry.nodes import Indices, node_bodies, on_sides
from particlecell.physics import forms
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.bases import index_set, whole_vectors
from particlecell.solvers.algebra.block import Block, Residual, Scales
from particlecell.solvers.algebra.linear import IterationCounts, LinearSolver
from particlecell.solvers.algebra.newton import follow_boundary, newton
from particlecell.solvers.algebra.system import System
from particlecell.solvers.preconditioners import presets
from particlecell.solvers.preconditioners.coarsening import LinearLevel, has_two_degrees
from particlecell.solvers.tape.operations import Solver


def inner_basis(fields: Fields) -> tuple[PETSc.Mat, Indices]:
    """As `whole_vectors` gives it. The mesh slides along rollers and mirrors, and moves with a free side."""
    case, domain, space = fields.parameters.case, fields.domain, fields.vectors
    held = on_sides(domain, space)
    if case.boundary.sides == "free":
        held[held.any(axis=1)] = True
    held |= on_sides(domain, space, Surface.MIRROR)
    return whole_vectors(node_bodies(domain, space) == 0, held, domain.comm)


def mesh_solver(fields: Fields, iterations: IterationCounts) -> Solver:
    case, domain, space = fields.parameters.case, fields.domain, fields.vectors
    basis, unknowns = inner_basis(fields)
    scales = Scales(domain.length ** (domain.dimension - 1), domain.length)
    block = Block(fields["mesh_offset"], [Residual(forms.residual(fields, "mesh"), basis)], lambda: scales, 1e-8)

    def coarsen(ksp: PETSc.KSP) -> None:
        if has_two_degrees(ksp):
            first, last = basis.getOwnershipRangeColumn()
            everything = index_set(first, last - first, domain.comm, domain.dimension)
            LinearLevel(block, space, unknowns).give_to(ksp, everything)

    system = System(
        [block], LinearSolver("mesh", presets.options_for("mesh", case, domain), domain.comm, iterations, coarsen)
    )

    def solve(slack: float = 1.0) -> None:
        # Moving the walls alone can turn the elements beside them inside out, where the stiffened law has no value.
        follow_boundary(system)
        newton(system, keep_jacobian=True, slack=slack)

    return Solver(system, solve, lags=True)
