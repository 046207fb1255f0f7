"""What is measured on a state in a way that can be differentiated."""

from collections.abc import Callable, Mapping
from typing import Any

import firedrake as fd
import ufl
from ufl.core.expr import Expr

from particlecell.errors import InputError
from particlecell.geometry.cell_mesh import ACTIVE, Region
from particlecell.physics import solids
from particlecell.physics.kinematics import Deformation
from particlecell.solvers.adjoint.trajectory import Reading
from particlecell.solvers.cell.coupled import CoupledCell
from particlecell.solvers.stepping.protocol_run import Stage
from particlecell.solvers.tape.operations import Integral
from particlecell.solvers.tape.taping import assign

REGIONS = {region.section: (region,) for region in Region} | {"particles": ACTIVE}
Integrand = Callable[[Mapping[str, Expr]], Expr]


class Readings:
    """Each method that takes a stage is a `Reading`."""

    def __init__(self, cell: CoupledCell) -> None:
        self._cell, domain = cell, cell.domain
        self._displacement = fd.Function(cell.fields.shape.function_space())
        self._ratio = Deformation(self._displacement).J
        self._top = Integral(self._displacement[domain.dimension - 1] * domain.ds_top)
        self._warming = self._mean_of(cell.fields.now.warming, domain.dx)
        self.all: list[Reading] = [
            *(self.time, self.current, self.charge, self.voltage),
            *(self.capacity, self.first_state_of_charge, self.temperature, self.top),
        ]

    def time(self, stage: Stage) -> float:
        """Since the protocol's step began."""
        return self._cell.state.time

    def current(self, stage: Stage) -> float:
        return self._cell.state.current

    def charge(self, stage: Stage) -> float:
        """In A.s, since the protocol's step began."""
        return self._cell.state.charge

    def voltage(self, stage: Stage) -> float:
        return self._cell.state.voltage

    def capacity(self, stage: Stage) -> float:
        return self._cell.balancing.nominal_capacity

    def first_state_of_charge(self, stage: Stage) -> float:
        return self._cell.case.cell.initial_state_of_charge

    def temperature(self, stage: Stage) -> float:
        initial = self._cell.case.cell.initial_temperature
        return initial + self._warming(stage) if self._cell.case.physics.thermal else initial

    def top(self, stage: Stage) -> float:
        """The mean displacement of the top."""
        if not self._cell.case.physics.mechanics or self._cell.case.boundary.top == "clamped":
            return 0.0
        self._load()
        return self._top() / self._cell.footprint

    def mean(self, integrand: Integrand, over: str) -> Reading:
        """The mean of a function of the fields, over a region as it is deformed."""
        cell, domain = self._cell, self._cell.domain
        if over not in REGIONS or not sum(domain.volumes[region] for region in REGIONS[over]):
            present = [name for name, regions in REGIONS.items() if domain.volumes[regions[0]]]
            raise InputError(f"objective: this cell has no region {over!r}; use one of {', '.join(present)}")
        fields, dx = self._fields_in(REGIONS[over][0])
        value = ufl.as_ufl(integrand(_Fields(fields, over)))
        if value.ufl_shape:
            raise InputError(f"objective: the function given to mean returns shape {value.ufl_shape}, not a scalar")
        inside = sum(cell.parameters.within(region) for region in REGIONS[over])
        return self._mean_of(value, dx(degree=4), inside)

    def _fields_in(self, region: Region) -> tuple[dict[str, Expr], ufl.Measure]:
        cell, domain, p = self._cell, self._cell.domain, self._cell.parameters
        now = cell.fields.now
        fields = {"Temperature [K]": cell.fields.temperature, "Displacement [m]": self._displacement}
        if region == Region.ELECTROLYTE:
            liquid = {"Electrolyte concentration [mol.m-3]": now.c, "Electrolyte potential [V]": now.phi_e}
            return fields | liquid, domain.dx_liquid
        if cell.case.physics.mechanics:
            free_volume = solids.free_volumes(domain, p, cell.fields)[0 if region in ACTIVE else 1][0]
            fields["Cauchy stress [Pa]"] = solids.cauchy_stress(p, self._displacement, free_volume)
        if region in ACTIVE:
            return fields | {"Stoichiometry": now.x}, domain.dx_active
        return fields, domain.dx_passive

    def _mean_of(self, value: Expr, dx: ufl.Measure, inside: Expr = 1.0) -> Reading:
        amount, volume = Integral(inside * value * self._ratio * dx), Integral(inside * self._ratio * dx)

        def reading(stage: Stage) -> float:
            self._load()
            return amount() / volume()

        return reading

    def _load(self) -> None:
        assign(self._cell.fields.chemistry, (1.0, self._cell.state.chemistry))
        assign(self._displacement, (1.0, self._cell.state.displacement))


class _Fields(dict[str, Any]):
    def __init__(self, fields: Mapping[str, Expr], region: str) -> None:
        super().__init__(fields)
        self._region = region

    def __missing__(self, name: str) -> Expr:
        raise InputError(f"objective: {self._region!r} has no field {name!r} in this case; it has: {', '.join(self)}")
