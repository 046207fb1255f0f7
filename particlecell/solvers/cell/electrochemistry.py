"""The solver of both potentials, salt, lithium, heat and users' fields, on a given shape."""

from collections.abc import Collection

import numpy as np
from petsc4py import PETSc

from particlecell.case.structure import is_parametric
from particlecell.extension import SURFACE
from particlecell.geometry.domain import Surface
from particlecell.geometry.nodes import nodes_on
from particlecell.physics import forms
from particlecell.physics.declarations import ELECTROCHEMISTRY, FieldSpec
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.bases import selection, uniform
from particlecell.solvers.algebra.block import Block, Residual, Scales
from particlecell.solvers.algebra.bordered import BorderedSolver
from particlecell.solvers.algebra.floating import with_terminal_level
from particlecell.solvers.algebra.linear import IterationCounts, LinearSolver
from particlecell.solvers.algebra.newton import newton
from particlecell.solvers.algebra.system import System
from particlecell.solvers.preconditioners import presets
from particlecell.solvers.tape.operations import Solver

_CURRENT_SCALE = 100.0  # A/m2, for Newton's method


def electrochemistry_solver(fields: Fields, iterations: IterationCounts, held: Collection[str] = ()) -> Solver:
    """For a step that sets the current. The solid's potential is the block's first field, and is 0 at the bottom.

    The fields that are `held` have no unknowns.
    """
    case, domain, specs = fields.parameters.case, fields.domain, fields.model.block(ELECTROCHEMISTRY)
    free, potentials = [fields.nodes(spec) & (spec.symbol not in held) for spec in specs], fields.space("phi_s")
    free[0][nodes_on(potentials, Surface.BOTTOM)] = False
    basis, parts = selection(free, domain.comm)
    deviations, everything, level = with_terminal_level(domain, basis, potentials)
    residuals = [
        Residual(forms.residual(fields, ELECTROCHEMISTRY, internal=True), deviations),
        Residual(forms.residual(fields, ELECTROCHEMISTRY), everything, wide=not is_parametric(case)),
    ]
    sizes = [_equation_scale(fields, spec) for spec in specs], [spec.scale_in(domain) for spec in specs]
    scales = Scales(*(np.repeat(each, [mask.sum() for mask in free]) for each in sizes))

    symbols = [spec.symbol for spec in specs]
    splits = dict(zip(symbols, parts, strict=True))
    if not is_parametric(case):
        # The level reaches every reacting node. Where those are many, it would make multigrid's coarse matrices full.
        own = splits.pop("phi_s").indices
        apart = {"level": own[own == level], "phi_s": own[own != level]}
        splits = {name: PETSc.IS().createGeneral(indices, comm=domain.comm) for name, indices in apart.items()} | splits

    def split(ksp: PETSc.KSP) -> None:
        if ksp.pc.getType() == "fieldsplit":
            ksp.pc.setFieldSplitIS(*(pair for pair in splits.items() if pair[1].size))

    linear = LinearSolver(
        ELECTROCHEMISTRY, presets.options_for(ELECTROCHEMISTRY, case, domain, symbols), domain.comm, iterations, split
    )
    return _solver(System([Block(fields.functions[ELECTROCHEMISTRY], residuals, lambda: scales, 1e-9)], linear), fields)


def _equation_scale(fields: Fields, spec: FieldSpec) -> float:
    """PETSc's own factorisations take a pivot below 1e-14 for zero, whatever its units."""
    domain = fields.domain
    if spec.region != SURFACE and not fields.model.has_storage(spec.symbol):  # a conductance, times the potential
        return spec.scale_in(domain) * domain.length ** (domain.dimension - 2)
    return spec.capacity * spec.scale_in(domain) * domain.length ** (domain.dimension - (spec.region == SURFACE))


def regulated_solver(fields: Fields, unregulated: Solver) -> Solver:
    """For a step that sets the voltage, the power or the load, so that the current is unknown too."""
    residual = Residual(forms.residual(fields, "current_density"), uniform(fields.space("current_density")))
    scales = Scales(fields.domain.footprint, _CURRENT_SCALE)
    current = Block(fields["current_density"], [residual], lambda: scales, 1e-9)
    return _solver(
        System([*unregulated.system.blocks, current], unregulated.system.linear.twin(BorderedSolver)), fields
    )


def _solver(system: System, fields: Fields) -> Solver:
    def solve(slack: float = 1.0) -> None:
        # With this step's own Jacobian every iterate conserves lithium, not just the converged one.
        starting = float(fields.clock.step) == 0
        newton(system, keep_jacobian=False, slack=slack, iterations=100 if starting else 25)

    return Solver(system, solve)
