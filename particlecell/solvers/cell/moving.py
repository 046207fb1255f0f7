"""The solves that move the solids and the liquid's mesh in a split step: in turn, or together where solids touch."""

import firedrake as fd

from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell.contact import ContactSolver
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.tape.operations import Solver
from particlecell.solvers.tape.taping import Summand, guess


def begins_in_contact(cell: DiscreteCell, last: fd.Function, settling: bool) -> bool:
    """`last` is the latest displacement that was solved for, as a state keeps it."""
    if (known := cell.solve_log.next_known()) is None:
        return touches(cell, last)
    return len(known) > len((cell.settling if settling else cell.mechanics).outputs)  # it gives the mesh too


def touches(cell: DiscreteCell, displacement: fd.Function) -> bool:
    """Whether solids press on each other in a state with this displacement."""
    return cell.can_touch and cell.distortion.of_state(displacement).room < cell.case.physics.contact_film


def took_contact(cell: DiscreteCell) -> bool:
    """Whether the latest attempt at a step was solved with contact."""
    return any(isinstance(solver, ContactSolver) for solver in cell.solve_log.solvers)


def guess_motion(cell: DiscreteCell) -> None:
    guess(cell.fields["motion"], (1.0, cell.fields["shape"]), (1.0, cell.fields["convective_displacement"]))


def may_have_overshot(cell: DiscreteCell) -> bool:
    """Whether a failed solve is worth a second try from the last state.

    Over a long fixed step the extrapolation can pass a bound that the solution keeps: it can overfill a particle,
    buckle a solid or turn an element inside out.
    """
    return cell.case.solver.time_step is not None and len(cell.history) > 1


def in_turn(cell: DiscreteCell, last: fd.Function, settling: bool) -> None:
    fields = cell.fields
    guess_motion(cell)
    _solve_or_retry(cell, cell.settling if settling else cell.mechanics, (1.0, last))
    if cell.domain.has_free_liquid:
        guess(fields["mesh_offset"], (1.0, fields["shape"]), (-1.0, fields["motion"]))
        _solve_or_retry(cell, cell.mesh, (1.0, last), (-1.0, fields["motion"]))


def _solve_or_retry(cell: DiscreteCell, solver: Solver, *second_guess: Summand) -> None:
    try:
        cell.solve(solver)
    except Diverged:
        if not may_have_overshot(cell):
            raise
        guess(solver.outputs[0], *second_guess)
        solver.system.outdated = True
        cell.solve(solver)


def in_contact(cell: DiscreteCell, last: fd.Function, settling: bool) -> None:
    solver = cell.contact(settling)
    if cell.solve_log.next_known() is None:
        solver.start(last)
    cell.mechanics.system.outdated = cell.mesh.system.outdated = True
    cell.solve(solver)
    solver.finish(last)
