"""The model's blocks, each of some forms, unknowns and scales, and the solvers that take them in turn or at once."""

import firedrake as fd
import numpy as np
import pyadjoint
from petsc4py import PETSc

from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import SOLIDS
from particlecell.geometry.domain import Domain, Surface
from particlecell.physics import charge, flow, heat, mesh_motion, particles, reaction, salt, solids
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.parameters import Parameters
from particlecell.solvers import presets
from particlecell.solvers.block import Block, Scales, Term
from particlecell.solvers.floating import FloatingBasis, with_terminal_level
from particlecell.solvers.linear import LinearSolver, Options, Tally
from particlecell.solvers.newton import follow_boundary, newton
from particlecell.solvers.operations import Solver
from particlecell.solvers.schur import PoreSchurInverse
from particlecell.solvers.system import Link, System
from particlecell.solvers.unknowns import (
    first_index,
    index_set,
    node_bodies,
    nodes_on,
    on_sides,
    selection,
    sparse_matrix,
    supports,
)

# A change of this size in each field counts as 1, for Newton's method and for the time steps.
SIZES = Chemistry(phi_s=1.0, phi_e=1.0, c=1000.0, x=1.0, warming=100.0)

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


def _options(block: str, case: Sections, domain: Domain) -> Options:
    return presets.options_for(block, presets.choose(case.solver, domain.dimension), case.solver.petsc)


def electrochemistry(case: Sections, domain: Domain, p: Parameters, fields: Fields, tally: Tally) -> Solver:
    """Both potentials, salt, lithium and heat, on a given shape."""
    space = fields.chemistry.function_space()
    test = Chemistry(*fd.TestFunctions(space))
    free = Chemistry(*(np.ones(part.node_set.size, dtype=bool) for part in space.subspaces))
    free.phi_s[nodes_on(Chemistry(*space.subspaces).phi_s, Surface.BOTTOM)] = False
    free.warming[:] = case.physics.thermal
    basis, parts = selection(free, domain.comm)
    deviations, everything = with_terminal_level(domain, basis, Chemistry(*space.subspaces).phi_s)
    terms = [
        Term(charge.solid_balance(domain, p, fields, test), deviations),
        Term(sum(balance(domain, p, fields, test) for balance in _BALANCES), everything),
    ]
    sizes = np.repeat(SIZES, [mask.sum() for mask in free])

    def split(pc: PETSc.PC) -> None:
        pc.setFieldSplitIS(*((name, part) for name, part in zip(Chemistry._fields, parts, strict=True) if part.size))

    linear = LinearSolver("electrochemistry", _options("electrochemistry", case, domain), domain.comm, tally, split)
    system = System([Block(fields.chemistry, terms, lambda: Scales(1.0, sizes), 1e-9)], linear)

    def solve() -> None:
        # With this step's own Jacobian every iterate conserves lithium, not just the converged one.
        starting = float(fields.clock.step) == 0
        newton(system, keep_jacobian=False, iterations=100 if starting else 25)

    return Solver(system, solve)


def mechanics(case: Sections, domain: Domain, p: Parameters, fields: Fields, tally: Tally) -> Solver:
    """The solids and the flow together."""
    space, sealed = fields.mechanics.function_space(), case.boundary.sealed
    motion_test, pressure_test = fd.TestFunctions(space)
    basis = FloatingBasis(domain, space, fields.shape, supports(domain, space.subspaces[0], case.boundary), sealed)
    # A rotation is rigid only to first order, and only where `shape` puts the body.
    turns = basis.rotations.matrix if basis.rotations else None
    terms = [
        Term(solids.equilibrium(domain, p, fields, motion_test), basis.deformations, also_reads=turns),
        Term(
            flow.momentum(domain, p, fields, motion_test) + flow.continuity(domain, fields, pressure_test),
            basis.everything,
        ),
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

    def split(pc: PETSc.PC) -> None:
        with pyadjoint.stop_annotating():
            basis.solid.compose("nearnullspace", basis.rigid_motions())
        if sealed:
            last = index_set(basis.everything.size[1], blocks[1].idle.local_size, domain.comm)
            pc.setFieldSplitIS(("static", last))
        pc.setFieldSplitIS(("elasticity", basis.solid), ("stokes", basis.flow))
        pc.setUp()
        *_, elasticity, stokes = pc.getFieldSplitSubKSP()
        tally.watch("elasticity", elasticity)
        tally.watch("stokes", stokes)
        if stokes.pc.getType() == "fieldsplit":
            stokes.pc.setFieldSplitIS(("velocity", basis.velocity), ("pressure", basis.pressure))
            stokes.pc.setUp()
            pressure = stokes.pc.getFieldSplitSubKSP()[1]
            if pressure.pc.getType() == "none":
                pressure.pc.setType("python")
                pressure.pc.setPythonContext(PoreSchurInverse(domain, case.boundary, pressure.getOptionsPrefix()))

    system = System(blocks, LinearSolver("mechanics", _options("mechanics", case, domain), domain.comm, tally, split))
    return Solver(system, lambda: newton(system, keep_jacobian=True))


def _static_pressure(case: Sections, domain: Domain, fields: Fields) -> Block:
    """The pressure that squeezes the solids of a sealed cell until they leave the liquid its volume.

    Its one unknown is the last rank's, so that the numbers of the unknowns before it stay as they are.
    """
    comm, space = domain.comm, fields.static_pressure.function_space()
    cells = np.arange(space.node_set.size)
    basis = sparse_matrix(cells, np.zeros_like(cells), (len(cells), int(comm.rank == comm.size - 1)), comm)
    # Volume that a linear solve leaves over drains through the one idle pressure, and drives a large flow there.
    # So this equation counts in small units, to weigh in the solver's residual. The tolerance is 1e-8 of the modulus.
    unit, volume = 1e-3, domain.footprint * sum(domain.volumes[region] for region in SOLIDS)
    scales = Scales(-unit * volume, unit * case.negative.youngs_modulus)
    term = Term(flow.continuity(domain, fields, fd.TestFunction(space)), basis)
    return Block(fields.static_pressure, [term], lambda: scales, 1e-8 / unit)


def mesh(case: Sections, domain: Domain, p: Parameters, fields: Fields, tally: Tally) -> Solver:
    """The liquid's mesh, given the walls. It slides along rollers, and moves with a free side."""
    space = fields.mesh_offset.function_space()
    held = on_sides(domain, space)
    if case.boundary.sides == "free":
        held[held.any(axis=1)] = True
    free = (node_bodies(domain, space) == 0)[:, None] & ~held
    form = mesh_motion.balance(case.solver.mesh_motion, domain, p, fields, fd.TestFunction(space))
    term = Term(form, selection([free], domain.comm)[0])
    block = Block(fields.mesh_offset, [term], lambda: Scales(1.0, domain.length), 1e-8)
    system = System([block], LinearSolver("mesh", _options("mesh", case, domain), domain.comm, tally))

    def solve() -> None:
        # Moving the walls alone can turn the elements beside them inside out, where the stiffened law has no value.
        follow_boundary(system)
        newton(system, keep_jacobian=True)

    return Solver(system, solve)


def monolithic(case: Sections, domain: Domain, fields: Fields, parts: list[Solver], tally: Tally) -> Solver:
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
    linear = LinearSolver("monolithic", _options("monolithic", case, domain), domain.comm, tally)
    system = System(list(blocks.values()), linear, links)
    return Solver(system, lambda: newton(system, keep_jacobian=False))
