"""Integrals of a state. Each is taped if a tape is running, so the results and their derivatives share them."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from ufl.core.expr import Expr

from particlecell.extension import CELL, SURFACE, Column
from particlecell.physics import forms, loads, solids
from particlecell.physics.declarations import PASSIVE_SOLIDS
from particlecell.physics.kinematics import Deformation
from particlecell.physics.local import LocalState
from particlecell.physics.side_reactions import film_drop
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.tape.operations import Integral
from particlecell.solvers.tape.taping import assign

SOFTNESS = 2e-3  # V


class Integrals:
    """Each is of the cell's latest state."""

    def __init__(self, cell: DiscreteCell) -> None:
        self._cell, self._at = cell, LocalState(cell.fields, CELL)
        self._columns = {
            column.name: tuple(map(Integral, forms.column_forms(cell.fields, column))) for column in cell.model.columns
        }
        self._loaded: set[str] | None = None

    @contextmanager
    def of_one_state(self) -> Iterator[None]:
        """Nothing else may change the forms' functions in here, so that each is loaded only once."""
        self._loaded = set()
        try:
            yield
        finally:
            self._loaded = None

    def load(self, inputs: Collection[fd.Function]) -> None:
        """Give some of the forms' functions the values of the latest state."""
        loaded = set() if self._loaded is None else self._loaded
        wanted = set(map(id, inputs))  # UFL's own comparison is slow
        for name, function in self._cell.fields.kept.items():
            if id(function) in wanted and name not in loaded:
                assign(function, (1.0, self._cell.state.functions[name]))
                loaded.add(name)

    def column(self, column: Column) -> float:
        amount, size = self._columns[column.name]
        if column.mean:
            return self._value(amount) / self._value(size)
        return self._cell.case.cell.electrode_area / self._cell.footprint * self._value(amount)

    def top(self) -> float:
        """The top's mean displacement."""
        return self._value(self._top) / self._cell.footprint

    def stack_pressure(self) -> float:
        """The load on the top, per deformed area."""
        case = self._cell.case
        if not case.physics.mechanics or case.boundary.top == "free":
            return case.boundary.stack_pressure if case.physics.mechanics else 0.0
        return self._value(self._force) / self._value(self._top_area)

    def temperature(self) -> float:
        """The mean over the deformed cell."""
        return self._cell.case.cell.initial_temperature + self._warming()

    def mean(self, value: Expr, dx: ufl.Measure, inside: Expr = 1.0) -> Callable[[], float]:
        """Over a region as it is deformed."""
        ratio = Deformation(self._at.displacement).J
        amount, volume = (Integral(forms.integral(inside * factor * ratio, dx)) for factor in (value, 1.0))
        return lambda: 0.0 if amount.is_zero else self._value(amount) / self._value(volume)

    def plating_margin(self) -> float:
        """A smooth minimum over the negative electrode's surface. It lies some `SOFTNESS` above the true one."""
        weight, area = map(self._value, self._near_plating)
        return -SOFTNESS * np.log(weight / area + 1e-290)  # far from plating the weights underflow

    @cached_property
    def _near_plating(self) -> tuple[Integral, Integral]:
        def weight(at: LocalState) -> Expr:
            return at.inside("negative") * ufl.exp((at.phi_e - at.phi_s + film_drop(at)) / SOFTNESS)

        fields = self._cell.fields
        return (
            Integral(forms.over(fields, SURFACE, weight)),
            Integral(forms.over(fields, SURFACE, lambda at: at.inside("negative"))),
        )

    @cached_property
    def _top(self) -> Integral:
        domain = self._cell.domain
        return Integral(forms.integral(self._at.displacement[domain.dimension - 1], domain.ds_top))

    @cached_property
    def _stretch_of_top(self) -> Expr:
        last = self._cell.domain.dimension - 1
        return Deformation(self._at.displacement).cofactor[last, last]

    @cached_property
    def _top_area(self) -> Integral:
        return Integral(self._stretch_of_top * self._cell.domain.ds_top)

    @cached_property
    def _force(self) -> Integral:
        domain, at = self._cell.domain, LocalState(self._cell.fields, PASSIVE_SOLIDS)
        last = domain.dimension - 1
        if self._cell.case.boundary.top == "spring":
            return Integral(
                loads.spring_pressure(at, (at.displacement - at.seat)[last]) * self._stretch_of_top * domain.ds_top
            )
        stress = solids.nominal_stress(at, Deformation(at.displacement))
        return Integral(-sum(stress[last, axis] * ufl.grad(at.ramp)[axis] for axis in range(last + 1)) * at.dx)

    @cached_property
    def _warming(self) -> Callable[[], float]:
        return self.mean(self._at.warming, self._at.dx)

    def _value(self, integral: Integral) -> float:
        self.load(integral.inputs)
        return integral()
