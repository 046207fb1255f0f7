"""The model's blocks, each of some forms, unknowns and scales, and the solvers that take them in turn or at once."""

from collections.abc import Callable
from functools import partial

import firedrake as fd
import numpy as np
import pyadjoint
from petsc4py import PETSc

from particlecell.case.schema import Sections
from particlecell.case.structure import is_parametric
from particlecell.geometry.cell_mesh import SOLIDS
from particlecell.geometry.domain import Domain, Surface
from particlecell.physics import charge, flow, heat, mesh_motion, particles, reaction, salt, solids
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.parameters import Parameters
from particlecell.solvers.algebra.bases import (
    first_index,
    index_set,
    node_bodies,
    nodes_on,
    on_sides,
    selection,
    sparse_matrix,
    supports,
    whole_vectors,
)
from particlecell.solvers.algebra.block import Block, Scales, Term
from particlecell.solvers.algebra.bordered import BorderedSolver
from particlecell.solvers.algebra.floating import FloatingBasis, with_terminal_level
from particlecell.solvers.algebra.linear import IterationCounts, LinearSolver
from particlecell.solvers.algebra.newton import follow_boundary, newton
from particlecell.solvers.algebra.system import Link, System
from particlecell.solvers.preconditioners import presets
from particlecell.solvers.preconditioners.coarsening import LinearLevel
from particlecell.solvers.preconditioners.schur import PoreSchurInverse
from particlecell.solvers.tape.operations import Solver

# A change of this size in each field counts as 1, for Newton's method and for the time steps.
SIZES = Chemistry(phi_s=1.0, phi_e=1.0, c=1000.0, x=1.0, warming=100.0)
_CURRENT_SIZE = 100.0  # A/m2, for Newton's method
_HEAT_CAPACITY = 1e6  # J/(m3 K), typically

_BALANCES = (
    charge.applied_current,
    charge.electrolyte_balance,
    salt.salt_balance,
    particles.lithium_balance,
    heat.heat_balance,
    heat.joule_heat,
    heat.cooling,
    reaction.exchange,
)


def _linear(
    block: str,
    case: Sections,
    domain: Domain,
    iterations: IterationCounts,
    prepare: Callable[[PETSc.KSP], None] | None = None,
) -> LinearSolver:
    return LinearSolver(block, presets.options_for(block, case, domain), domain.comm, iterations, prepare)


def electrochemistry(
    case: Sections, domain: Domain, p: Parameters, fields: Fields, iterations: IterationCounts
) -> Solver:
    """Both potentials, salt, lithium and heat, on a given shape."""
    space = fields.chemistry.function_space()
    test = Chemistry(*fd.TestFunctions(space))
    free = Chemistry(*(np.ones(part.node_set.size, dtype=bool) for part in space.subspaces))
    free.phi_s[nodes_on(Chemistry(*space.subspaces).phi_s, Surface.BOTTOM)] = False
    free.warming[:] = case.physics.thermal
    basis, parts = selection(free, domain.comm)
    deviations, everything, level = with_terminal_level(domain, basis, Chemistry(*space.subspaces).phi_s)
    terms = [
        Term(charge.solid_balance(domain, p, fields, test), deviations),
        Term(
            sum(balance(domain, p, fields, test) for balance in _BALANCES),
            everything,
            wide=not is_parametric(case),
        ),
    ]
    # PETSc's own factorisations take a pivot below 1e-14 for zero, whatever its units.
    volume, conductance = domain.length**domain.dimension, domain.length ** (domain.dimension - 2)
    amounts = Chemistry(conductance, conductance, SIZES.c * volume, volume, _HEAT_CAPACITY * SIZES.warming * volume)
    scales = Scales(*(np.repeat(sizes, [mask.sum() for mask in free]) for sizes in (amounts, SIZES)))

    splits = dict(zip(Chemistry._fields, parts, strict=True))
    if not is_parametric(case):
        # The level reaches every reacting node. Where those are many, it would make multigrid's coarse matrices full.
        own = splits.pop("phi_s").indices
        apart = {"level": own[own == level], "phi_s": own[own != level]}
        splits = {name: PETSc.IS().createGeneral(indices, comm=domain.comm) for name, indices in apart.items()} | splits

    def split(ksp: PETSc.KSP) -> None:
        if ksp.pc.getType() == "fieldsplit":
            ksp.pc.setFieldSplitIS(*(pair for pair in splits.items() if pair[1].size))

    linear = _linear("electrochemistry", case, domain, iterations, split)
    return _reacting(System([Block(fields.chemistry, terms, lambda: scales, 1e-9)], linear), fields)


def regulated(domain: Domain, fields: Fields, unregulated: Solver) -> Solver:
    """The electrochemistry, with the current unknown too."""
    space = fields.current_density.function_space()
    term = Term(charge.regulation(domain, fields, fd.TestFunction(space)), _uniform(space))
    scales = Scales(domain.footprint, _CURRENT_SIZE)
    current = Block(fields.current_density, [term], lambda: scales, 1e-9)
    return _reacting(
        System([*unregulated.system.blocks, current], unregulated.system.linear.twin(BorderedSolver)), fields
    )


def _uniform(space: fd.FunctionSpace) -> PETSc.Mat:
    """The basis with one unknown. That is the last rank's, so that the numbers of those before it stay as they are."""
    comm, cells = space.comm, np.arange(space.node_set.size)
    return sparse_matrix(cells, np.zeros_like(cells), (len(cells), int(comm.rank == comm.size - 1)), comm)


def _reacting(system: System, fields: Fields) -> Solver:
    def solve(slack: float = 1.0) -> None:
        # With this step's own Jacobian every iterate conserves lithium, not just the converged one.
        starting = float(fields.clock.step) == 0
        newton(system, keep_jacobian=False, slack=slack, iterations=100 if starting else 25)

    return Solver(system, solve)


def mechanics(case: Sections, domain: Domain, p: Parameters, fields: Fields, iterations: IterationCounts) -> Solver:
    """The solids and the flow together."""
    space, sealed = fields.mechanics.function_space(), case.boundary.sealed
    motion_test, pressure_test = fd.TestFunctions(space)
    basis = FloatingBasis(domain, space, fields.shape, supports(domain, space.subspaces[0], case.boundary), sealed)
    # A rotation is rigid only to first order, and only where `shape` puts the body.
    turns = basis.rotations.matrix if basis.rotations else None
    stokes = flow.momentum(domain, p, fields, motion_test) + flow.continuity(domain, fields, pressure_test)
    if not is_parametric(case):
        stokes += flow.seepage(domain, p, fields, pressure_test)
    terms = [
        Term(solids.equilibrium(domain, p, fields, motion_test), basis.deformations, also_reads=turns),
        Term(stokes, basis.everything, wide=not is_parametric(case)),
    ]
    counts = np.diff([0, basis.solid_count, basis.motion_count, basis.count])

    def scales() -> Scales:
        # Scaled so, the Jacobian hardly depends on the time step, and serves for many.
        viscous_stress = float(p["electrolyte.viscosity"]) / float(fields.clock.step)
        length, area = domain.length, domain.length ** (domain.dimension - 1)
        equations = [case.negative.youngs_modulus * area, viscous_stress * area, length * area]
        return Scales(np.repeat(equations, counts), np.repeat([length, length, viscous_stress], counts))

    options = {"watched": basis.motion_count, "boundary": fields.support_displacement, "moving": basis.rotations}
    blocks = [Block(fields.mechanics, terms, scales, 1e-8, **options)]
    if sealed:
        blocks.append(_static_pressure(case, domain, fields))

    def split(ksp: PETSc.KSP) -> None:
        if (pc := ksp.pc).getType() != "fieldsplit":
            return
        with pyadjoint.stop_annotating():
            basis.solid.compose("nearnullspace", basis.rigid_motions())
        if sealed:
            last = index_set(basis.everything.size[1], blocks[1].idle.local_size, domain.comm)
            pc.setFieldSplitIS(("static", last))
        pc.setFieldSplitIS(("elasticity", basis.solid), ("stokes", basis.flow))
        pc.setUp()
        *_, elasticity, stokes = pc.getFieldSplitSubKSP()
        iterations.watch("elasticity", elasticity)
        iterations.watch("stokes", stokes)
        level = LinearLevel(blocks[0], space.subspaces[0], basis.unknowns)
        level.give_to(elasticity, basis.solid, basis.rigid_motions(level.kept(basis.solid)))
        if stokes.pc.getType() == "fieldsplit":
            stokes.pc.setFieldSplitIS(("velocity", basis.velocity), ("pressure", basis.pressure))
            stokes.pc.setUp()
            velocity, pressure = stokes.pc.getFieldSplitSubKSP()
            level.give_to(velocity, basis.liquid)
            if pressure.pc.getType() == "none":
                pressure.pc.setType("python")
                pressure.pc.setPythonContext(PoreSchurInverse(domain, case.boundary, pressure.getOptionsPrefix()))

    system = System(blocks, _linear("mechanics", case, domain, iterations, split))
    return Solver(system, partial(newton, system, True))


def _static_pressure(case: Sections, domain: Domain, fields: Fields) -> Block:
    """The pressure that squeezes the solids of a sealed cell until they leave the liquid its volume."""
    space = fields.static_pressure.function_space()
    # Volume that a linear solve leaves over drains through the one idle pressure, and drives a large flow there.
    # So this equation counts in small units, to weigh in the solver's residual. The tolerance is 1e-8 of the modulus.
    unit, volume = 1e-3, domain.footprint * sum(domain.volumes[region] for region in SOLIDS)
    scales = Scales(-unit * volume, unit * case.negative.youngs_modulus)
    term = Term(flow.continuity(domain, fields, fd.TestFunction(space)), _uniform(space))
    return Block(fields.static_pressure, [term], lambda: scales, 1e-8 / unit)


def mesh(case: Sections, domain: Domain, p: Parameters, fields: Fields, iterations: IterationCounts) -> Solver:
    """The liquid's mesh, given the walls. It slides along rollers and mirrors, and moves with a free side."""
    space = fields.mesh_offset.function_space()
    held = on_sides(domain, space)
    if case.boundary.sides == "free":
        held[held.any(axis=1)] = True
    held |= on_sides(domain, space, Surface.MIRROR)
    basis, unknowns = whole_vectors(node_bodies(domain, space) == 0, held, domain.comm)
    form = mesh_motion.balance(case.solver.mesh_motion, domain, p, fields, fd.TestFunction(space))
    scales = Scales(domain.length ** (domain.dimension - 1), domain.length)
    block = Block(fields.mesh_offset, [Term(form, basis)], lambda: scales, 1e-8)

    def coarsen(ksp: PETSc.KSP) -> None:
        if ksp.pc.getType() == "mg":
            first, last = basis.getOwnershipRangeColumn()
            everything = index_set(first, last - first, domain.comm, domain.dimension)
            LinearLevel(block, space, unknowns).give_to(ksp, everything)

    system = System([block], _linear("mesh", case, domain, iterations, coarsen))

    def solve(slack: float = 1.0) -> None:
        # Moving the walls alone can turn the elements beside them inside out, where the stiffened law has no value.
        follow_boundary(system)
        newton(system, keep_jacobian=True, slack=slack)

    return Solver(system, solve)


def monolithic(
    case: Sections, domain: Domain, fields: Fields, parts: list[Solver], iterations: IterationCounts
) -> Solver:
    """The blocks of the three solvers above as one system, in which the shape and the flow are unknown too."""
    blocks = {block.function: block for part in parts for block in part.system.blocks}
    motion, offset = blocks[fields.mechanics], blocks[fields.mesh_offset]
    rows = np.arange(len(offset.prescribed))

    def first_field(block: Block, factor: float) -> PETSc.Mat:
        count = len(block.prescribed)
        return sparse_matrix(rows, first_index(count, domain.comm) + rows, (len(rows), count), domain.comm, factor)

    links = [
        Link(fields.shape, {motion: first_field(motion, 1.0), offset: first_field(offset, 1.0)}),
        Link(fields.passing, {offset: first_field(offset, -1.0)}),
    ]
    linear = _linear("monolithic", case, domain, iterations)
    system = System(list(blocks.values()), linear, links)
    return Solver(system, partial(newton, system, False))
