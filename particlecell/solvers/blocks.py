"""The three blocks that a step solves in turn: each is some forms, their unknowns, scales and splits."""

import firedrake as fd
import numpy as np
import pyadjoint
from petsc4py import PETSc

from particlecell.case.schema import Sections
from particlecell.geometry.domain import Domain, Surface
from particlecell.physics import charge, flow, heat, mesh_motion, particles, reaction, salt, solids
from particlecell.physics.fields import Chemistry, Fields
from particlecell.physics.parameters import Parameters
from particlecell.solvers import presets
from particlecell.solvers.floating import FloatingBasis, with_terminal_level
from particlecell.solvers.linear import LinearSolver, Options, Tally
from particlecell.solvers.newton import newton
from particlecell.solvers.schur import PoreSchurInverse
from particlecell.solvers.system import Scales, System, Term
from particlecell.solvers.taping import TapedSolver
from particlecell.solvers.unknowns import node_bodies, nodes_on, selection, supports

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
    return presets.options_for(block, presets.choose(case.solver.linear, domain.dimension), case.solver.petsc)


def electrochemistry(case: Sections, domain: Domain, p: Parameters, fields: Fields, tally: Tally) -> TapedSolver:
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
    system = System(fields.chemistry, terms, linear, lambda: Scales(1.0, sizes))

    def solve() -> None:
        # With this step's own Jacobian every iterate conserves lithium, not just the converged one.
        starting = float(fields.clock.step) == 0
        newton(system, 1e-9, keep_jacobian=False, iterations=100 if starting else 25)

    return TapedSolver(system, solve)


def mechanics(case: Sections, domain: Domain, p: Parameters, fields: Fields, tally: Tally) -> TapedSolver:
    """The solids and the flow together."""
    space = fields.mechanics.function_space()
    motion_test, pressure_test = fd.TestFunctions(space)
    basis = FloatingBasis(domain, space)
    terms = [
        Term(solids.equilibrium(domain, p, fields, motion_test), basis.deformations),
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

    def split(pc: PETSc.PC) -> None:
        with pyadjoint.stop_annotating():
            basis.solid.compose("nearnullspace", basis.rigid_motions())
        pc.setFieldSplitIS(("elasticity", basis.solid), ("stokes", basis.flow))
        pc.setUp()
        elasticity, stokes = pc.getFieldSplitSubKSP()
        tally.watch("elasticity", elasticity)
        tally.watch("stokes", stokes)
        if stokes.pc.getType() == "fieldsplit":
            stokes.pc.setFieldSplitIS(("velocity", basis.velocity), ("pressure", basis.pressure))
            stokes.pc.setUp()
            pressure = stokes.pc.getFieldSplitSubKSP()[1]
            if pressure.pc.getType() == "none":
                pressure.pc.setType("python")
                pressure.pc.setPythonContext(PoreSchurInverse(domain, pressure.getOptionsPrefix()))

    linear = LinearSolver("mechanics", _options("mechanics", case, domain), domain.comm, tally, split)
    system = System(fields.mechanics, terms, linear, scales, watched=basis.motion_count)
    return TapedSolver(system, lambda: newton(system, 1e-8, keep_jacobian=True))


def mesh(case: Sections, domain: Domain, fields: Fields, tally: Tally) -> TapedSolver:
    """The liquid's mesh, given the walls."""
    space = fields.mesh_offset.function_space()
    free = (node_bodies(domain, space) == 0)[:, None] & ~supports(domain, space)
    term = Term(
        mesh_motion.stiffened_laplace(domain, fields, fd.TestFunction(space)), selection([free], domain.comm)[0]
    )
    linear = LinearSolver("mesh", _options("mesh", case, domain), domain.comm, tally)
    system = System(fields.mesh_offset, [term], linear, lambda: Scales(1.0, domain.length))
    return TapedSolver(system, lambda: newton(system, 1e-8, keep_jacobian=True))
