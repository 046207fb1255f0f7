"""What is measured on a state in a way that can be differentiated."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import ufl
from ufl.core.expr import Expr

from particlecell.case.active_materials import active_materials
from particlecell.case.keys import lookup, unread_keys
from particlecell.case.loading import can_yield
from particlecell.errors import InputError
from particlecell.extension import CELL, ELECTROLYTE, PARTICLES, Column
from particlecell.geometry.cell_mesh import ACTIVE, Region, material_shares
from particlecell.output.measure.integrals import Integrals
from particlecell.physics import solids
from particlecell.physics.declarations import PASSIVE_SOLIDS
from particlecell.physics.local import LocalState
from particlecell.solvers.adjoint.trajectory import Reading
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.stepping.protocol_run import Stage

REGIONS = {region.section: (region,) for region in Region} | {"particles": ACTIVE}
_PHASES = {Region.ELECTROLYTE: ELECTROLYTE} | dict.fromkeys(ACTIVE, PARTICLES)
Integrand = Callable[[Mapping[str, Expr]], Expr]


class Readings:
    """Each method that takes a stage is a `Reading`."""

    def __init__(self, cell: DiscreteCell) -> None:
        self._cell, self._integrals = cell, Integrals(cell)
        self._has_porous_separator = "separator.porosity" not in unread_keys(cell.case)
        self.all: list[Reading] = [
            *(self.time, self.current, self.charge, self.voltage),
            *(self.capacity, self.first_state_of_charge, self.temperature, self.top, self.stack_pressure),
            *(self.face, self.volume, self.mass),
        ]
        self.columns = {column.name: partial(self._column, column) for column in cell.model.columns}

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
        return self._integrals.temperature()

    def top(self, stage: Stage) -> float:
        """The mean displacement of the top."""
        return 0.0 if self._cell.case.boundary.top == "clamped" else self._integrals.top()

    def stack_pressure(self, stage: Stage) -> float:
        return self._integrals.stack_pressure()

    def plating_margin(self, stage: Stage) -> float:
        return self._integrals.plating_margin()

    def face(self, stage: Stage) -> float:
        """The area that a fixture presses on."""
        return self._cell.case.cell.electrode_area / self._cell.case.cell.layers

    def volume(self, stage: Stage) -> float:
        """Of the layers and both collectors, as they are drawn."""
        return self._cell.case.cell.electrode_area * sum(self._cell.volumes.values())

    def mass(self, stage: Stage) -> float:
        case, sizes, liquid = self._cell.case, self._cell.sizes, self._cell.case.electrolyte.density
        mass = sum(sizes[region] * getattr(case, region.section).density for region in Region)
        for side, shares in material_shares(sizes).items():
            for material, share in zip(active_materials(case, side)[1:], shares[1:], strict=True):
                heavier = lookup(case, material.section).density - getattr(case, side).density
                mass += share * sizes[Region[side.upper()]] * heavier
        fibres = (1 - case.separator.porosity) * sizes["separator liquid"] * self._has_porous_separator
        pores = case.binder.porosity * sizes["soaked binder"]
        mass += fibres * (case.separator.density - liquid) + pores * (liquid - case.binder.density)
        return case.cell.electrode_area * mass

    def _column(self, column: Column, stage: Stage) -> float:
        return self._integrals.column(column)

    def mean(self, integrand: Integrand, over: str) -> Reading:
        """The mean of a function of the fields, over a region as it is deformed."""
        cell, domain = self._cell, self._cell.domain
        if over not in REGIONS or not sum(domain.volumes[region] for region in REGIONS[over]):
            present = [name for name, regions in REGIONS.items() if domain.volumes[regions[0]]]
            raise InputError(f"objective: this cell has no region {over!r}; use one of {', '.join(present)}")
        at = LocalState(cell.fields, _PHASES.get(REGIONS[over][0], PASSIVE_SOLIDS))
        value = ufl.as_ufl(integrand(_Fields(self._fields_in(at), over)))
        if value.ufl_shape:
            raise InputError(f"objective: the function given to mean returns shape {value.ufl_shape}, not a scalar")
        inside = sum(cell.parameters.within(region) for region in REGIONS[over])
        has_points = at.region == PARTICLES and can_yield(cell.case)  # at which alone the stress is known
        mean = self._integrals.mean(value, at.dx if has_points else at.dx(degree=4), inside)
        return lambda stage: mean()

    def _fields_in(self, at: LocalState) -> dict[str, Expr]:
        """By their names in snapshots. A field that a state keeps apart from its block is not on the tape."""
        fields, found = self._cell.fields, {}
        for spec in fields.model.declared.values():
            is_off = spec.symbol in fields.model.switched_off
            is_taped = not is_off and (spec.follows or spec.block in fields.kept)
            if spec.name and (spec.region == CELL or (spec.region == at.region and is_taped)):
                value = fields[spec.symbol] if is_off else at.field(spec.symbol)
                found[spec.label] = at[spec.offset] + value if spec.offset else value
        if self._cell.case.physics.mechanics and at.region in solids.REGIONS:
            found["Cauchy stress [Pa]"] = solids.cauchy_stress(at, at.displacement)
        return found


class _Fields(dict[str, Any]):
    def __init__(self, fields: Mapping[str, Expr], region: str) -> None:
        super().__init__(fields)
        self._region = region

    def __missing__(self, name: str) -> Expr:
        raise InputError(f"objective: {self._region!r} has no field {name!r} in this case; it has: {', '.join(self)}")
