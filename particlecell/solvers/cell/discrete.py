"""A case's model on a mesh, with its solvers and its latest states."""

from collections.abc import Mapping
from functools import cached_property

import firedrake as fd

from particlecell.case.balancing import Balancing
from particlecell.case.loading import clamp_closes_late, has_contact, without_skeleton
from particlecell.case.protocol.steps import REST
from particlecell.case.schema import Sections
from particlecell.geometry.cell_mesh import Region, Sizes, usable_shares, usable_volumes
from particlecell.geometry.domain import Domain
from particlecell.physics.declarations import TERMINAL
from particlecell.physics.fields import Fields
from particlecell.physics.local import LocalState
from particlecell.physics.model import Model
from particlecell.physics.parameters import Parameters
from particlecell.solvers.algebra.assembly import curves_of
from particlecell.solvers.algebra.linear import IterationCounts
from particlecell.solvers.cell.contact import ContactSolver
from particlecell.solvers.cell.distortion import Distortion
from particlecell.solvers.cell.electrochemistry import electrochemistry_solver, regulated_solver
from particlecell.solvers.cell.mechanics import mechanics_solver
from particlecell.solvers.cell.mesh import mesh_solver
from particlecell.solvers.cell.monolithic import monolithic_solver
from particlecell.solvers.cell.operating_mode import OperatingMode
from particlecell.solvers.cell.projections import after_mechanics, before_mechanics
from particlecell.solvers.cell.state import State
from particlecell.solvers.tape.operations import Integral, SolveLog, Solver
from particlecell.solvers.tape.taping import assign, guess


class DiscreteCell:
    """`history` holds the latest states since the current jumped, newest first. `coupled` takes a step from them."""

    def __init__(self, case: Sections, domain: Domain) -> None:
        case = without_skeleton(case) if domain.afloat else case
        self.domain, self.model, self.parameters = domain, Model(case), Parameters(case, domain, curves_of)
        self.fields = fields = Fields(self.model, domain, self.parameters)
        self.history: list[State] = []
        self.step = REST  # the part of the protocol that is being run
        self.slack = 1.0  # the factor on Newton's tolerance that the present time step allows
        self.iterations, self.solve_log = IterationCounts(), SolveLog()
        self.order = 1 if case.solver.coupling == "monolithic" else 2  # of the backward difference
        self.is_monolithic = case.physics.mechanics and case.solver.coupling == "monolithic"
        self.is_split = case.physics.mechanics and not self.is_monolithic

        self.solvers = [electrochemistry_solver(fields, self.iterations)]
        self._electrochemistry = {False: self.solvers[0]}  # by whether the step is regulated
        self._contacts: dict[bool, ContactSolver] = {}
        self.can_touch = has_contact(case) and domain.has_free_liquid
        if case.physics.mechanics:
            self.mechanics, self.mesh = mechanics_solver(fields, self.iterations), mesh_solver(fields, self.iterations)
            self.solvers += [self.mechanics, *[self.mesh] * domain.has_free_liquid]
        self.unknowns = sum(block.size for solver in self.solvers for block in solver.system.blocks)
        coupled = self.solvers[1:]
        if case.physics.mechanics:
            self.before_mechanics, self.after_mechanics = before_mechanics(fields), after_mechanics(fields)
            self.settling = self.mechanics
            coupled += [*self.before_mechanics, *self.after_mechanics]
            self.solvers += [*self.before_mechanics, *self.after_mechanics]
        if clamp_closes_late(case):
            self.settling = mechanics_solver(fields, self.iterations, settling=True)
            self.solvers.append(self.settling)
        if case.protocol.regulated:
            self._electrochemistry[True] = regulated_solver(fields, self.solvers[0])
            self.solvers.append(self._electrochemistry[True])
        if self.is_monolithic:
            self._monolithic = {
                regulated: monolithic_solver(fields, [first, *coupled], self.iterations)
                for regulated, first in self._electrochemistry.items()
            }
            self.solvers += self._monolithic.values()

        top = LocalState(fields, TERMINAL)
        self.terminal_potential, self.terminal_current = (
            Integral(top.phi_s * top.dx),
            Integral(top.current_density * top.dx),
        )
        self.take(case, {})

    def take(self, case: Sections, scales: Mapping[str, float], sizes: Sizes | None = None) -> None:
        """Use a case that differs from the first in its numbers alone, with factors on some of its curves.

        The numbers may be taped. So may the domain's `sizes`, which can be given for that.
        """
        domain, fields = self.domain, self.fields
        case = without_skeleton(case) if domain.afloat else case
        self.case, self.scales, self.sizes = case, scales, sizes or domain.sizes
        self.footprint, self.volumes = self.sizes["footprint"], {region: self.sizes[region] for region in Region}
        usable = usable_volumes(self.volumes, domain.factors)
        self.balancing = Balancing.of(case, usable, usable_shares(self.sizes, domain.factors))
        self.parameters.update(case, scales)
        for spec in self.model.fields.values():
            if spec.is_given:
                assign(fields[spec.symbol], *fields.initial(spec.symbol, case, self.balancing))

    @property
    def state(self) -> State:
        return self.history[0]

    def field(self, symbol: str) -> fd.Function:
        """In the latest state."""
        return self.fields.among(self.state.functions, symbol)

    def blank_state(self) -> State:
        """A state of zeros, with functions of its own."""
        return State(0.0, 0.0, 0.0, 0.0, {name: self.fields.blank(name) for name in self.fields.kept})

    def jump_to(self, history: list[State]) -> None:
        """Go on from other states. The lagged Jacobians could lead a solve astray there."""
        self.history = history
        for solver in self.solvers:
            solver.system.outdated = True

    def restore(self, history: list[State]) -> None:
        """Go on from stored states. The fields then hold the latest, as they do after a step."""
        self.history = history
        for name, function in self.fields.kept.items():
            guess(function, (1.0, self.state.functions[name]))

    @property
    def operating_mode(self) -> OperatingMode:
        return OperatingMode(self.fields, self.step, self.balancing.nominal_capacity, self.case.cell.electrode_area)

    @property
    def electrochemistry(self) -> Solver:
        return self._electrochemistry[self.step.regulated]

    @property
    def monolithic(self) -> Solver:
        return self._monolithic[self.step.regulated]

    def contact(self, settling: bool = False) -> ContactSolver:
        """It is made when solids first touch, so that other runs do not pay for it."""
        settling = settling and self.settling is not self.mechanics
        if settling not in self._contacts:
            self._contacts[settling] = ContactSolver(self.fields, self.distortion, self.iterations, settling)
            self.solvers.append(self._contacts[settling])
        return self._contacts[settling]

    def solve(self, solver: Solver) -> None:
        solver(self.solve_log, self.slack)

    @cached_property
    def distortion(self) -> Distortion:
        return Distortion(self.fields)
