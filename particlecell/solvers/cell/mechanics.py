"""The solver of the solids and the flow together."""

from functools import partial
from typing import Any

import numpy as np
import pyadjoint
import ufl
from petsc4py import PETSc

from particlecell.case.loading import PressureFrom, can_yield, clamp_closes_late, has_top, is_enclosed, pressure_from
from particlecell.case.schema import Sections
from particlecell.case.structure import is_parametric
from particlecell.geometry.cell_mesh import SOLIDS
from particlecell.geometry.nodes import supports
from particlecell.physics import forms
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.bases import index_set, uniform
from particlecell.solvers.algebra.block import Block, Residual, Scales
from particlecell.solvers.algebra.descent import descend
from particlecell.solvers.algebra.floating import FloatingBasis
from particlecell.solvers.algebra.linear import IterationCounts, LinearSolver
from particlecell.solvers.algebra.newton import newton
from particlecell.solvers.algebra.system import System
from particlecell.solvers.preconditioners import presets
from particlecell.solvers.preconditioners.coarsening import LinearLevel
from particlecell.solvers.preconditioners.in_turn import InTurn
from particlecell.solvers.preconditioners.schur import PoreSchurInverse
from particlecell.solvers.tape.operations import Solver

_SLOW = 0.2  # as in `descend`


def mechanics_blocks(
    fields: Fields, settling: bool, on_solids: ufl.Form | None = None
) -> tuple[list[Block], FloatingBasis]:
    """That of the motion and the pressure, and then any of one unknown. The liquid does not feel `on_solids`."""
    case, domain, function = fields.parameters.case, fields.domain, fields.functions["mechanics"]
    space, source, enclosed = function.function_space(), pressure_from(case, settling), is_enclosed(case, settling)
    held = supports(domain, space.subspaces[0], case.boundary, has_top(case, "clamped") and not settling)
    basis = FloatingBasis(domain, space, fields["shape"], held, enclosed)
    # A rotation is rigid only to first order, and only where `shape` puts the body.
    turns = basis.rotations.matrix if basis.rotations else None
    residuals = [
        Residual(forms.residual(fields, "mechanics", internal=True), basis.deformations, also_reads=turns),
        *(Residual(on_solids, part) for part in (() if on_solids is None else basis.of_solids())),
        Residual(forms.residual(fields, "mechanics"), basis.everything, wide=not is_parametric(case)),
    ]
    counts = np.diff([0, basis.solid_count, basis.motion_count, basis.count])

    def scales() -> Scales:
        # Scaled so, the Jacobian hardly depends on the time step, and serves for many.
        viscous_stress = float(fields.parameters["electrolyte.viscosity"]) / float(fields.clock.step)
        length, area = domain.length, domain.length ** (domain.dimension - 1)
        equations = [case.negative.youngs_modulus * area, viscous_stress * area, length * area]
        return Scales(np.repeat(equations, counts), np.repeat([length, length, viscous_stress], counts))

    boundary = fields["seat" if clamp_closes_late(case) and not settling else "support_displacement"]
    # The liquid carries a floating body's contact force as a pressure, whose round-off stirs the flow.
    watched = basis.motion_count if on_solids is None else basis.solid_count
    options: dict[str, Any] = {"watched": watched, "boundary": boundary, "moving": basis.rotations}
    options["balances_forces"] = True
    return [Block(function, residuals, scales, 1e-8, **options), *_uniform_blocks(fields, source)], basis


def mechanics_solver(fields: Fields, iterations: IterationCounts, settling: bool = False) -> Solver:
    """With `settling`, the solver for the time before a clamp closes on the cell."""
    case, domain, (blocks, basis) = fields.parameters.case, fields.domain, mechanics_blocks(fields, settling)
    source, enclosed = pressure_from(case, settling), is_enclosed(case, settling)

    def split(ksp: PETSc.KSP) -> None:
        if (pc := ksp.pc).getType() == "python" and isinstance(context := pc.getPythonContext(), InTurn):
            context.split(ksp.getOperators()[1], basis.solid, basis.flow)
        if pc.getType() != "fieldsplit":
            return
        with pyadjoint.stop_annotating():
            basis.solid.compose("nearnullspace", basis.rigid_motions())
        splits = [("elasticity", basis.solid), ("stokes", basis.flow)]
        if len(blocks) > 1:
            # A trapped liquid's pressure loads the solids, and a drain takes up the volume that they leave.
            last = index_set(basis.everything.size[1], sum(block.idle.local_size for block in blocks[1:]), domain.comm)
            splits.insert(source is PressureFrom.DRAIN, ("static", last))
        pc.setFieldSplitIS(*splits)
        pc.setUp()
        solvers = dict(zip(dict(splits), pc.getFieldSplitSubKSP(), strict=True))
        elasticity, stokes = solvers["elasticity"], solvers["stokes"]
        iterations.watch("elasticity", elasticity)
        iterations.watch("stokes", stokes)
        level = LinearLevel(blocks[0], blocks[0].function.function_space().subspaces[0], basis.unknowns)
        level.give_to(elasticity, basis.solid, basis.rigid_motions(level.kept(basis.solid)))
        if stokes.pc.getType() == "fieldsplit":
            stokes.pc.setFieldSplitIS(("velocity", basis.velocity), ("pressure", basis.pressure))
            stokes.pc.setUp()
            velocity, pressure = stokes.pc.getFieldSplitSubKSP()
            level.give_to(velocity, basis.liquid)
            if pressure.pc.getType() == "none":
                pressure.pc.setType("python")
                inverse = PoreSchurInverse(domain, fields.parameters, enclosed, pressure.getOptionsPrefix())
                pressure.pc.setPythonContext(inverse)

    system = System(
        blocks,
        LinearSolver("mechanics", presets.options_for("mechanics", case, domain), domain.comm, iterations, split),
    )
    solve = (
        partial(descend, system, True, _SLOW)
        if can_yield(case)
        else partial(newton, system, True, kinks=kinks_of(case))
    )
    return Solver(system, solve, lags=not settling)


def kinks_of(case: Sections) -> int:
    """How often a fixture may lift off or land in one solve, or a material begin or cease to flow."""
    return 4 if has_top(case, "spring") or can_yield(case) else 0


def _uniform_blocks(fields: Fields, source: PressureFrom) -> list[Block]:
    """The static pressure if it is unknown, and a drain's flow. Each is scaled so that its complement is near 1."""
    if source is PressureFrom.LOAD:
        return []
    # Volume that a linear solve leaves over drains through the one idle pressure, and drives a large flow there.
    # So these equations count in small units, to weigh in the solver's residual. The tolerance is 1e-8 of a whole one.
    domain, unit = fields.domain, 1e-3
    pressure = unit * fields.parameters.case.negative.youngs_modulus
    separator = domain.footprint * float(np.ptp(domain.layout.faces("separator")))
    equation = {
        PressureFrom.VOLUME: -unit * domain.footprint * sum(domain.volumes[region] for region in SOLIDS),
        PressureFrom.SPRING: pressure * domain.footprint,
        PressureFrom.DRAIN: pressure * separator,
    }
    scales = {"static_pressure": lambda: Scales(equation[source], pressure)}
    if source is PressureFrom.DRAIN:
        scales["drainage"] = lambda: Scales(-unit * separator, unit / float(fields.clock.step))
    return [
        Block(fields[name], [Residual(forms.residual(fields, name), uniform(fields.space(name)))], scale, 1e-8 / unit)
        for name, scale in scales.items()
    ]
