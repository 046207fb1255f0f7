"""Fields that one linear solve gives from the others: means and projections, whose matrices never change."""

from collections.abc import Mapping

from petsc4py import PETSc

from particlecell.geometry.nodes import node_particles
from particlecell.physics import deposits, forms, plasticity
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.bases import grouped, selection, uniform
from particlecell.solvers.algebra.block import Block, Residual, Scales
from particlecell.solvers.algebra.linear import IterationCounts, LinearSolver
from particlecell.solvers.algebra.system import System
from particlecell.solvers.tape.operations import Solver

_OPTIONS = {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 1e-13, "ksp_atol": 1e-50}


def before_mechanics(fields: Fields) -> list[Solver]:
    """The room that deposits take, and each particle's mean swelling, if the model has them."""
    found = _at_nodes(fields, dict.fromkeys(deposits.SYMBOLS, 1.0))
    if "mean_swelling" in fields.model.fields:
        found.append(_solver(fields, "mean_swelling", grouped(node_particles(fields.domain), fields.domain.comm), 1.0))
    return found


def after_mechanics(fields: Fields) -> list[Solver]:
    """The plastic flow, the stress that acts back and the salt that has drained, if the model has them."""
    case = fields.parameters.case
    found = _at_nodes(fields, {plasticity.STATE: 1.0, "smooth_stress": case.negative.youngs_modulus})
    if "reservoir" in fields.model.fields:
        basis = uniform(fields.space("reservoir"))
        found.append(_solver(fields, "reservoir", basis, case.electrolyte.initial_concentration))
    return found


def _at_nodes(fields: Fields, sizes: Mapping[str, float]) -> list[Solver]:
    """For those of some fields that the model has."""
    specs = (fields.model.fields[symbol] for symbol in sizes if symbol in fields.model.fields)
    bases = {spec.symbol: selection([fields.nodes(spec)], fields.domain.comm)[0] for spec in specs}
    return [_solver(fields, symbol, basis, sizes[symbol]) for symbol, basis in bases.items()]


def _solver(fields: Fields, symbol: str, basis: PETSc.Mat, size: float) -> Solver:
    """`size` is a typical value of the field."""
    domain = fields.domain
    scales = Scales(size * domain.length**domain.dimension, size)
    block = Block(fields[symbol], [Residual(forms.residual(fields, symbol), basis)], lambda: scales, 1e-8)
    system = System([block], LinearSolver(symbol, _OPTIONS, domain.comm, IterationCounts()))

    def solve(slack: float = 1.0) -> None:
        fields[symbol].dat.zero()  # so that no failed step leaves its mark
        system.prepare()
        residual = system.residual()
        if system.outdated:
            system.linearise()
        system.move(system.values(), system.linear.solve(residual), -1.0)

    return Solver(system, solve)
