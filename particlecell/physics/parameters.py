"""A case's values as coefficients. No value is written into a form, so changing one compiles nothing."""

from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from ufl.core.expr import Expr

from particlecell.case import properties
from particlecell.case.consistency import lookup
from particlecell.case.properties import Table
from particlecell.case.schema import Sections
from particlecell.errors import InputError
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.domain import Domain

_PAPER = Sections()


class Parameters:
    """`parameters[key]` is a function in the space of constants, and so can be a control for pyadjoint."""

    def __init__(self, case: Sections, domain: Domain) -> None:
        self._case = case
        self._domain = domain
        self._reals = fd.FunctionSpace(domain.whole, "R", 0)
        self._scalars: dict[str, fd.Function] = {}
        self._by_region: dict[str, fd.Function] = {}
        self._indicators = {region: domain.indicator(region, domain.whole) for region in Region}
        self._is_negative = domain.indicator(Region.NEGATIVE, domain.active)

    def real(self, value: float) -> fd.Function:
        return fd.Function(self._reals, val=float(value))

    def __getitem__(self, key: str) -> fd.Function:
        """The key's number. For a property that is a curve, this is a factor on it, which starts as 1."""
        if key not in self._scalars:
            value = lookup(self._case, key)
            self._scalars[key] = self.real(value if isinstance(value, float) else 1.0)
        return self._scalars[key]

    @property
    def ambient_temperature(self) -> Expr:
        given = self._case.boundary.ambient_temperature is not None
        return _either(given, self["boundary.ambient_temperature"], self["cell.initial_temperature"])

    def by_formulation(self, conservative: Expr, published: Expr) -> Expr:
        """Whichever `physics.formulation` names. Both share one kernel."""
        return _either(self._case.physics.formulation == "published", published, conservative)

    def by_region(self, name: str) -> fd.Function:
        """A number from each region's section, on the whole mesh. It is 0 where a region has no such number."""
        if name not in self._by_region:
            terms = []
            for region, indicator in self._indicators.items():
                known = isinstance(getattr(getattr(_PAPER, region.section), name, None), float)
                terms.append(indicator * (self[f"{region.section}.{name}"] if known else self.real(0)))
            space = self._indicators[Region.ELECTROLYTE].function_space()
            self._by_region[name] = fd.Function(space).interpolate(sum(terms))
        return self._by_region[name]

    def within(self, region: Region) -> fd.Function:
        """1 in the region and 0 elsewhere, on the whole mesh."""
        return self._indicators[region]

    def by_electrode(self, value: Callable[[str], Expr]) -> Expr:
        """`value("negative")` or `value("positive")`, on the active material."""
        return ufl.conditional(ufl.gt(self._is_negative, 0.5), value("negative"), value("positive"))

    def electrode(self, name: str, x: Expr | None = None, temperature: Expr | None = None) -> Expr:
        """A number of the local electrode or, given `x`, a property of it."""
        if x is None:
            return self.by_electrode(lambda side: self[f"{side}.{name}"])
        return self.by_electrode(lambda side: self.law(f"{side}.{name}", x, temperature))

    def law(self, key: str, x: Expr, temperature: Expr | None = None) -> Expr:
        """A property at the stoichiometry or concentration `x`."""
        value, default = lookup(self._case, key), lookup(_PAPER, key)
        if isinstance(default, str) and (value == default or isinstance(value, float)):
            # The paper's curve and a number in its place share one kernel.
            curve = properties.evaluate_expression(default, x, temperature, float)
            return self[key] * _either(value == default, curve, 1.0)
        if isinstance(value, float):
            return self[key]
        if isinstance(value, str):
            return self[key] * properties.evaluate_expression(value, x, temperature, fd.Constant)
        if isinstance(value, Table):
            return self[key] * _interpolant(value, x)
        return self[key] * _users_function(key, value, x, temperature)


def _either(choice: bool, first: Expr, second: Expr) -> Expr:
    """`first if choice else second`, with the choice as data."""
    return ufl.conditional(ufl.gt(fd.Constant(float(choice)), 0.5), first, second)


def _users_function(key: str, function: Any, x: Expr, temperature: Expr | None) -> Expr:
    try:
        value = ufl.as_ufl(properties.call(function, x, temperature))
    except Exception as error:
        raise InputError(
            f"{key}: this function fails on UFL arguments ({error}); use ufl.exp and the like, not NumPy's or math's"
        ) from error
    if value.ufl_shape:
        raise InputError(f"{key}: this function returns shape {value.ufl_shape}; it must return a scalar")
    return value


def _interpolant(table: Table, x: Expr) -> Expr:
    """The table's straight lines, found by bisection. Its numbers are data, so only its length is compiled in."""
    slopes = np.concatenate([[0.0], np.diff(table.y) / np.diff(table.x), [0.0]])
    intercepts = np.array([table.y[0], *table.y]) - slopes * np.array([table.x[0], *table.x])
    knots = fd.Constant(np.array(table.x))

    def pick(values: fd.Constant, first: int, last: int) -> Expr:
        if first == last:
            return values[first]
        middle = (first + last) // 2
        return ufl.conditional(ufl.lt(x, knots[middle]), pick(values, first, middle), pick(values, middle + 1, last))

    pieces = len(table.x)
    return pick(fd.Constant(intercepts), 0, pieces) + pick(fd.Constant(slopes), 0, pieces) * x
