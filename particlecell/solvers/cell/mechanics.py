"""The solver of the solids and the flow together."""

from functools import partial

import numpy as np
import pyadjoint
from petsc4py import PETSc

from particlecell.case.structure import is_parametric
from particlecell.geometry.cell_mesh import SOLIDS
from particlecell.geometry.nodes import supports
from particlecell.physics import forms
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.bases import index_set, uniform
from particlecell.solvers.algebra.block import Block, Residual, Scales
from particlecell.solvers.algebra.floating import FloatingBasis
from particlecell.solvers.algebra.linear import IterationCounts, LinearSolver
from particlecell.solvers.algebra.newton import newton
from particlecell.solvers.algebra.system import System
from particlecell.solvers.preconditioners import presets
from particlecell.solvers.preconditioners.coarsening import LinearLevel
from particlecell.solvers.preconditioners.schur import PoreSchurInverse
from particlecell.solvers.tape.operations import Solver


def mechanics_solver(fields: Fields, iterations: IterationCounts) -> Solver:
    case, domain, function = fields.parameters.case, fields.domain, fields.functions["mechanics"]
    space, sealed = function.function_space(), case.boundary.sealed
    basis = FloatingBasis(domain, space, fields["shape"], supports(domain, space.subspaces[0], case.boundary), sealed)
    # A rotation is rigid only to first order, and only where `shape` puts the body.
    turns = basis.rotations.matrix if basis.rotations else None
    residuals = [
        Residual(forms.residual(fields, "mechanics", internal=True), basis.deformations, also_reads=turns),
        Residual(forms.residual(fields, "mechanics"), basis.everything, wide=not is_parametric(case)),
    ]
    counts = np.diff([0, basis.solid_count, basis.motion_count, basis.count])

    def scales() -> Scales:
        # Scaled so, the Jacobian hardly depends on the time step, and serves for many.
        viscous_stress = float(fields.parameters["electrolyte.viscosity"]) / float(fields.clock.step)
        length, area = domain.length, domain.length ** (domain.dimension - 1)
        equations = [case.negative.youngs_modulus * area, viscous_stress * area, length * area]
        return Scales(np.repeat(equations, counts), np.repeat([length, length, viscous_stress], counts))

    options = {"watched": basis.motion_count, "boundary": fields["support_displacement"], "moving": basis.rotations}
    blocks = [Block(function, residuals, scales, 1e-8, **options)]
    if sealed:
        blocks.append(_static_pressure(fields))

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

    system = System(
        blocks,
        LinearSolver("mechanics", presets.options_for("mechanics", case, domain), domain.comm, iterations, split),
    )
    return Solver(system, partial(newton, system, True), lags=True)


def _static_pressure(fields: Fields) -> Block:
    """The pressure that squeezes the solids of a sealed cell until they leave the liquid its volume."""
    case, domain = fields.parameters.case, fields.domain
    # Volume that a linear solve leaves over drains through the one idle pressure, and drives a large flow there.
    # So this equation counts in small units, to weigh in the solver's residual. The tolerance is 1e-8 of the modulus.
    unit, volume = 1e-3, domain.footprint * sum(domain.volumes[region] for region in SOLIDS)
    scales = Scales(-unit * volume, unit * case.negative.youngs_modulus)
    residual = Residual(forms.residual(fields, "static_pressure"), uniform(fields.space("static_pressure")))
    return Block(fields["static_pressure"], [residual], lambda: scales, 1e-8 / unit)
