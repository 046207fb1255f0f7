"""A case's values as coefficients. No value is written into a form, so changing one compiles nothing."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import firedrake as fd
import numpy as np
import pyadjoint
import ufl
from mpi4py import MPI
from ufl.core.expr import Expr

from particlecell.case import properties
from particlecell.case.active_materials import ActiveMaterial
from particlecell.case.curve_keys import curve_variables
from particlecell.case.keys import has_key, lookup, value_in_force
from particlecell.case.properties import Table
from particlecell.case.schema import Conductor, Sections
from particlecell.case.structure import has_foil, is_parametric
from particlecell.errors import InputError
from particlecell.geometry.cell_mesh import Corrections, Region
from particlecell.geometry.domain import Domain, Surface
from particlecell.geometry.reshaping import Morphing
from particlecell.geometry.simplices import Array
from particlecell.materials.constants import GAS_CONSTANT
from particlecell.physics.curves import Choice, Curves, Shape
from particlecell.physics.piecewise import OF_LIQUID, Piecewise

_ENERGY = "_activation_energy"  # the end of its key
_OF_PARTICLES = ("area", "covered", "diffusion", "hoop")  # the `Factors` that are coefficients of their own


class Parameters:
    """`parameters[key]` is a function in the space of constants. `curves_of` decides how the forms hold the curves."""

    def __init__(
        self, case: Sections, domain: Domain, curves_of: Callable[[Mapping[str, Shape], MPI.Comm], Curves]
    ) -> None:
        self.case, self._domain, self._piecewise = case, domain, Piecewise(case, domain)
        self._cells = domain.material_cells(case)
        self.materials = list(self._cells)
        self._scales: Mapping[str, float] = {}
        self._reals = fd.FunctionSpace(domain.whole, "R", 0)
        self._scalars: dict[str, fd.Function] = {}
        self._by_region: dict[str, fd.Function] = {}
        self._filled: dict[str, list[float]] = {}
        sections = ["electrolyte", *(material.section for material in self.materials)]
        keys = [f"{section}.{name}" for section in sections for name in type(lookup(case, section)).model_fields]
        values = {key: value_in_force(case, key) for key in keys if self.is_curve(key)}
        self._tables = [key for key, value in values.items() if isinstance(value, Table)]
        self._curves = curves_of({key: value for key, value in values.items() if not callable(value)}, domain.comm)
        # Terms that ask for the same thing get the same expression, so that their kernel works it out once.
        self._made: dict[Hashable, Expr] = {}

    def _once(self, name: Hashable, make: Callable[[], Expr]) -> Expr:
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]

    def update(self, case: Sections, scales: Mapping[str, float]) -> None:
        """Take up a case that differs in numbers and tables' values alone, with factors on some of its curves."""
        self.case, self._scales = case, scales
        for key, function in self._scalars.items():
            function.dat.data[:] = self._number(key)
        for name in self._by_region:
            self._fill(name)
        for key in self._tables:
            self._curves.take(key, lookup(case, key))

    def rates(self, key: str, point: int | None = None) -> dict[Expr, Expr]:
        """How fast each coefficient changes with a key's number, its curve's factor, or a point of its table."""
        if point is not None:
            return self._curves.rates(key, point)
        rates = {self[key]: 1.0}
        for name in (*Conductor.model_fields, *OF_LIQUID):
            if (weight := self._piecewise.weights(name).get(key)) is not None:
                rates[self.by_region(name)] = self._domain.by_cell(weight, self._domain.whole)
        if key == "cell.initial_temperature" and self.case.boundary.ambient_temperature is None:
            rates[self["boundary.ambient_temperature"]] = 1.0
        return rates

    def factor_rates(self, morphing: Morphing) -> dict[Expr, Expr]:
        """How fast the coefficients that hold the mesh's factors change as it is reshaped."""
        domain, sides, rates = self._domain, (morphing.less, morphing.more), {}
        for name in _OF_PARTICLES:
            less, more = (self._factor_in_cells(name, side) for side in sides)
            rates[self.factor(name)] = domain.by_cell((more - less) / morphing.span, domain.active)
        for name in ("transport", "conductivity"):
            less, more = (self.in_cells(name, Piecewise(self.case, domain, side)) for side in sides)
            # Relative, so that it still holds once the case's numbers have changed.
            relative = np.divide(more - less, (more + less) / 2, out=np.zeros(len(less)), where=more != less)
            rates[self.by_region(name)] = self.by_region(name) * domain.by_cell(relative / morphing.span, domain.whole)
        return rates

    def real(self, value: float) -> fd.Function:
        return fd.Function(self._reals, val=float(value))

    def __getitem__(self, key: str) -> fd.Function:
        """The key's number. For a property that is a curve, this is a factor on it, which starts as 1."""
        if key not in self._scalars:
            self._scalars[key] = self.real(self._number(key))
        return self._scalars[key]

    def _number(self, key: str) -> float:
        value = value_in_force(self.case, key)
        if value is None and key.endswith(_ENERGY):
            return 0.0
        return float(value if isinstance(value, float) else self._scales.get(key, 1.0))

    def by_formulation(self, conservative: Expr, published: Expr) -> Expr:
        """Whichever `physics.formulation` names. Both share one kernel."""
        switch = self._once("formulation", lambda: fd.Constant(float(self.case.physics.formulation == "published")))
        return ufl.conditional(ufl.gt(switch, 0.5), published, conservative)

    def by_region(self, name: str) -> fd.Function:
        """A coefficient of `Piecewise`, on the whole mesh."""
        if name not in self._by_region:
            self._by_region[name] = fd.Function(fd.FunctionSpace(self._domain.whole, "DG", 0))
            self._fill(name)
        return self._by_region[name]

    def in_cells(self, name: str, piecewise: Piecewise | None = None) -> Array:
        """Likewise, as an array over the local cells."""
        weights = (piecewise or self._piecewise).weights(name)
        return np.sum([values * (1.0 if key is None else self._number(key)) for key, values in weights.items()], axis=0)

    def _fill(self, name: str) -> None:
        numbers = [self._number(key) for key in self._piecewise.weights(name) if key is not None]
        if numbers != self._filled.get(name):  # an adjoint takes up the same case at each step
            self._filled[name] = numbers
            self._domain.by_cell(self.in_cells(name), self._domain.whole).dat.copy(self._by_region[name].dat)

    def factor(self, name: str) -> Expr:
        """One of the local electrode's `Factors`, on the active material."""
        domain = self._domain
        return self._once(("factor", name), lambda: domain.by_cell(self._factor_in_cells(name), domain.active))

    def _factor_in_cells(self, name: str, corrections: Corrections | None = None) -> Array:
        factors = partial(self._domain.cell_factors, name=name, corrections=corrections)
        return np.sum([factors(material.electrode) * cells for material, cells in self._cells.items()], axis=0)

    @property
    def rounds_kinetics(self) -> bool:
        """All cells do but those of the paper's two electrodes, drawn as a chain or as slabs, which have barriers."""
        return has_foil(self.case) or not is_parametric(self.case)

    def on_foil(self, value: Expr, otherwise: Expr) -> Expr:
        """On the active material. Cells that round their kinetics share one kernel, with a foil or without."""
        if not self.rounds_kinetics:
            return otherwise
        is_foil = self._by_material_data("foil", lambda material: material.is_foil)
        return ufl.conditional(ufl.gt(is_foil, 0.5), value, otherwise)

    @property
    def off_seams(self) -> fd.Function:
        """On the active material: 0 in the elements that join two particles, and else 1."""
        return self._once("seams", lambda: self._domain.by_cell(1.0 - self._domain.cell_is_seam, self._domain.active))

    @cached_property
    @pyadjoint.no_annotations
    def negative_specific_area(self) -> fd.Function:
        """The undeformed reacting area in a volume of that electrode."""
        domain, negative = self._domain, self._domain.indicator(Region.NEGATIVE, self._domain.active)
        shares = {Surface.REACTING: self.factor("area")}
        if domain.has_covered_surface:
            shares[Surface.COVERED] = self.factor("covered") * float(self.case.binder.porosity)
        area = sum(
            fd.assemble(negative * one * fd.ds(int(label), domain=domain.active)) for label, one in shares.items()
        )
        return self.real(area / (domain.footprint * np.ptp(domain.layout.faces("negative"))))

    def within(self, region: Region) -> fd.Function:
        """1 in the region and 0 elsewhere, on the whole mesh."""
        return self._once(region, lambda: self._domain.indicator(region, self._domain.whole))

    def is_of(self, material: ActiveMaterial) -> fd.Function:
        """On the active material: 1 in this one, and else 0."""
        return self._by_material_data(material.section, lambda one: one == material)

    def by_material(self, value: Callable[[ActiveMaterial], Expr]) -> Expr:
        """The value for the local one of `materials`, on the active material."""
        number = self._by_material_data("number", self.materials.index)
        chosen = value(self.materials[-1])
        for index, material in reversed(list(enumerate(self.materials[:-1]))):
            chosen = ufl.conditional(ufl.lt(number, index + 0.5), value(material), chosen)
        return chosen

    def _by_material_data(self, name: str, value: Callable[[ActiveMaterial], float]) -> fd.Function:
        """Likewise, for a number that no key changes."""

        def make() -> fd.Function:
            values = np.sum([float(value(material)) * cells for material, cells in self._cells.items()], axis=0)
            return self._domain.by_cell(values, self._domain.active)

        return self._once(("by material", name), make)

    def is_curve(self, key: str) -> bool:
        """Whether the key may hold a curve, even if this case gives it a number."""
        return bool(curve_variables(self.case, key))

    def curve(self, key: str, x: Expr, temperature: Expr | None = None) -> Expr:
        """A property at the stoichiometry or concentration `x`, with Arrhenius's factor if it can have an energy."""
        return self._chosen_curve([key], lambda value: value(key), x, temperature)

    def material_curve(self, name: str, x: Expr, temperature: Expr | None = None) -> Expr:
        """Likewise, of the local active material. The curve is chosen first, so that only one is worked out."""

        def choose(value: Callable[[str], Expr]) -> Expr:
            return self.by_material(lambda material: value(f"{material.section}.{name}"))

        return self._chosen_curve([f"{one.section}.{name}" for one in self.materials], choose, x, temperature)

    def _chosen_curve(self, keys: Sequence[str], choose: Choice, x: Expr, temperature: Expr | None) -> Expr:
        """The form is the same for a number, an expression and a table, and with an activation energy or without."""
        if temperature is None or "T" not in curve_variables(self.case, keys[0]):
            temperature = ufl.zero()

        def alone(key: str) -> Expr:
            if callable(function := value_in_force(self.case, key)):
                return self._once((key, x, temperature), lambda: _users_function(key, function, x, temperature))
            return self._curves.value(lambda value: value(key), x, temperature)

        has_function = any(callable(value_in_force(self.case, key)) for key in keys)
        curve = choose(alone) if has_function else self._curves.value(choose, x, temperature)
        value = choose(self.__getitem__) * curve
        if not has_key(self.case, keys[0] + _ENERGY):
            return value
        warmth = 1 / self["cell.reference_temperature"] - 1 / temperature
        return value * ufl.exp(choose(lambda key: self[key + _ENERGY]) / GAS_CONSTANT * warmth)


def _users_function(key: str, function: Any, x: Expr, temperature: Expr) -> Expr:
    try:
        value = ufl.as_ufl(properties.call(function, x, temperature))
    except Exception as error:
        raise InputError(
            f"{key}: this function fails on UFL arguments ({error}); use ufl.exp and the like, not NumPy's or math's"
        ) from error
    if value.ufl_shape:
        raise InputError(f"{key}: this function returns shape {value.ufl_shape}; it must return a scalar")
    return value
