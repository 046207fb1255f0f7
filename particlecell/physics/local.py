"""What a term, a law or a column reads: the cell's state at the points of one region."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import ufl
from ufl.core.expr import Expr

from particlecell.case.keys import has_key, lookup, value_in_force
from particlecell.case.loading import bears_load, can_yield, has_darcy_flow
from particlecell.case.messages import suggestion
from particlecell.case.schema import Conductor, Material
from particlecell.case.structure import has_porous_binder
from particlecell.errors import InputError
from particlecell.extension import CELL, CONDUCTORS, ELECTROLYTE, PARTICLES, SURFACE
from particlecell.geometry.cell_mesh import Region
from particlecell.materials.constants import REFERENCE_CONCENTRATION
from particlecell.physics.bounds import SALT_EDGE, SITE_EDGE, floored
from particlecell.physics.declarations import (
    CORNERS,
    ENDS,
    FREE_LIQUID,
    PASSIVE_SOLIDS,
    SKELETON,
    TERMINAL,
    FieldSpec,
    Space,
)
from particlecell.physics.fields import Fields
from particlecell.physics.kinematics import Deformation
from particlecell.physics.parameters import Parameters

# For each region: the domain's measure over it, and the regions whose fields can be read there, beside the cell's.
_REGIONS = {
    CELL: ("dx", ()),
    PASSIVE_SOLIDS: ("dx_passive", ()),
    SKELETON: ("dx_skeleton", ()),
    FREE_LIQUID: ("dx_free_liquid", ()),
    CORNERS: ("dx_corners", ()),
    CONDUCTORS: ("dx_conductor", (CONDUCTORS,)),
    ELECTROLYTE: ("dx_liquid", (ELECTROLYTE,)),
    PARTICLES: ("dx_active", (PARTICLES,)),
    SURFACE: ("ds_reacting", (CONDUCTORS, ELECTROLYTE, PARTICLES, SURFACE)),
    TERMINAL: ("ds_terminal", (CONDUCTORS,)),
    ENDS: ("ds_ends", ()),
}


def can_read(region: str, spec: FieldSpec) -> bool:
    return _on_whole_mesh(spec) or spec.region in _REGIONS[region][1]


def _on_whole_mesh(spec: FieldSpec) -> bool:
    return spec.region == CELL or spec.space in (Space.VECTOR, Space.UNIFORM)


class LocalState:
    """Each field is an attribute, as in `at.c`. Its fields and its shape are those of so many steps `back`.

    A user's function gets the part of this that `extensions.PUBLIC` names.
    """

    def __init__(self, fields: Fields, region: str, back: int = 0, covered: bool = False, nodal: bool = False) -> None:
        self._fields, self._region, self._back, self._covered, self._nodal = fields, region, back, covered, nodal

    @classmethod
    def parts(cls, fields: Fields, region: str, nodal: bool = False) -> list[LocalState]:
        """The reacting surface has a second part, with a measure of its own, where porous binder covers it."""
        has_two = region == SURFACE and fields.domain.has_covered_surface
        return [cls(fields, region, covered=covered, nodal=nodal) for covered in (False, True)[: 1 + has_two]]

    @property
    def covered(self) -> bool:
        return self._covered

    @property
    def fields(self) -> Fields:
        return self._fields

    @property
    def region(self) -> str:
        return self._region

    @property
    def parameters(self) -> Parameters:
        return self._fields.parameters

    @property
    def dx(self) -> ufl.Measure:
        """Over this part of the undeformed region, even if that is a surface."""
        if self._region == PARTICLES and can_yield(self.parameters.case):
            return self._fields.domain.dx_yielding
        dx = getattr(self._fields.domain, "ds_covered" if self._covered else _REGIONS[self._region][0])
        return dx(degree=1, scheme="KMV") if self._nodal else dx

    # The fields

    def __getattr__(self, symbol: str) -> Expr:
        if symbol.startswith("_") or symbol not in self._fields.model.declared:
            raise AttributeError(f"there is no field or other member {symbol!r}")
        return self.field(symbol)

    def field(self, symbol: str) -> Expr:
        spec = self._fields.model.declared[symbol]
        if not can_read(self._region, spec):
            raise InputError(f"{symbol} lives in {spec.region!r}, and cannot be read in {self._region!r}")
        return self._sided(spec, self._fields.expression(symbol, self._back))

    def predicted(self, symbol: str) -> Expr:
        """A field that a split step predicts. The monolithic method reads the unknown that it stands for."""
        prediction = self._fields.model.declared[symbol].prediction
        assert prediction is not None
        if self.parameters.case.solver.coupling == "split" or symbol in self._fields.model.switched_off:
            return self.field(symbol)
        return self.field(prediction.source) * (self._fields.clock.step if prediction.rate else 1)

    def test(self, symbol: str) -> Expr:
        return self._sided(self._fields.model.fields[symbol], self._fields.test(symbol))

    def _sided(self, spec: FieldSpec, value: Expr) -> Expr:
        """To the whole mesh the reacting surface is an inner one, and UFL asks which side to read a field from."""
        is_inner = _on_whole_mesh(spec) or (self._covered and spec.region == CONDUCTORS)
        return value("+") if self._region == SURFACE and is_inner else value

    @property
    def x(self) -> Expr:
        """A foil's own x only counts its lithium, and may pass 1. So on its surface this is a half."""
        x = self.field("x")
        return self.parameters.on_foil(0.5, x) if self._region == SURFACE else x

    @property
    def salt(self) -> Expr:
        """The concentration as properties and rates see it, which stays above zero."""
        return floored(self.field("c"), SALT_EDGE)

    @property
    def temperature(self) -> Expr:
        return self.parameters["cell.initial_temperature"] + self.field("warming")

    def past(self, quantity: Callable[[LocalState], Expr]) -> Expr:
        """The blend of a quantity's two earlier values that the backward difference subtracts."""
        earlier = (LocalState(self._fields, self._region, back, self._covered) for back in (1, 2))
        return self._fields.clock.past(*map(quantity, earlier))

    def last(self, symbol: str) -> Expr:
        """A field as the last step left it."""
        return LocalState(self._fields, self._region, 1, self._covered).field(symbol)

    def change(self, quantity: Callable[[LocalState], Expr]) -> Expr:
        """The step times a quantity's rate of change."""
        return quantity(self) - self.past(quantity)

    # The deformed cell

    @cached_property
    def deformation(self) -> Deformation:
        """That which transport, reaction and flow see."""
        shape = self._fields.expression("shape", self._back)
        if self._region == SURFACE:
            return Deformation(shape, "+")
        is_porous = self._region in (CELL, ELECTROLYTE)
        return Deformation(shape, solid_share=self.parameters.by_region("fibres") if is_porous else 0.0)

    @property
    def size(self) -> Expr:
        """The region's deformed volume or area, per undeformed one. A reacting area has `reacting_share` too."""
        domain = self._fields.domain
        if self._region == SURFACE:
            return self.stretch * self.reacting_share
        if self._region in (TERMINAL, ENDS):
            return self.deformation.stretch_of_area(ufl.FacetNormal(domain.whole))
        return self.deformation.J

    @property
    def stretch(self) -> Expr:
        """Of the reacting surface's area."""
        return self.deformation.stretch_of_area(ufl.FacetNormal(self._fields.domain.active))

    @property
    def reacting_share(self) -> Expr:
        """The mesh's factor on the area. Under binder, only the share of it that faces the binder's pores reacts."""
        p = self.parameters
        return p.factor("covered") * p["binder.porosity"] if self._covered else p.factor("area")

    @property
    def phase_size(self) -> Expr:
        """As `size`, less the solid of a porous separator or binder, which keeps its volume."""
        return self.size - self.parameters.by_region("fibres") if self._region == ELECTROLYTE else self.size

    def grad(self, field: Expr) -> Expr:
        """The gradient in the deformed cell."""
        if self._region == SURFACE:
            raise InputError("there is no gradient on the reacting surface, since it differs on the two sides")
        return self.deformation.grad(field)

    @property
    def porosity(self) -> Expr:
        """The liquid's share of the electrolyte's region: 1 but in a porous separator or binder."""
        self._require("porosity", ELECTROLYTE)
        return self.phase_size / self.size

    @property
    def transport_efficiency(self) -> Expr:
        """The factor on every flux in the liquid, from a porous separator or binder, or from the mesh's correction."""
        self._require("transport_efficiency", ELECTROLYTE)
        p = self.parameters
        if not has_darcy_flow(p.case):
            return p.by_region("transport")

        def exponent(name: str) -> Expr:
            return ufl.ln(p[f"{name}.transport_efficiency"]) / ufl.ln(p[f"{name}.porosity"])

        # A squeezed skeleton's is its porosity to the power that gives its first value. Pores keep a porosity of 1.
        power = exponent("separator") if bears_load(p.case) else 0.0
        if has_porous_binder(p.case):
            power += p.by_region("soaked") * (exponent("binder") - power)
        return p.by_region("transport") * ufl.exp(power * ufl.ln(self.porosity / (1 - p.by_region("fibres"))))

    # The materials

    def __getitem__(self, key: str) -> Expr:
        """A key's number, or a property of the electrolyte at the local concentration and temperature."""
        p = self.parameters
        if not has_key(p.case, key):
            raise InputError(f"{key} is not a known key; {suggestion(key, p.case)}")
        if p.is_curve(key):
            if not key.startswith("electrolyte."):
                raise InputError(f"{key} depends on x; read it as at.material({key.rpartition('.')[2]!r})")
            return p.curve(key, self.salt, self.temperature)
        if not isinstance(value_in_force(p.case, key), float):
            raise InputError(f"{key} does not hold a real number in this case")
        return p[key]

    def material(self, name: str) -> Expr:
        """A key of the local solid, such as "youngs_modulus", or of the local active material at its x and T."""
        p = self.parameters
        if self._region != SURFACE and name in (Material if self._region == ELECTROLYTE else Conductor).model_fields:
            return p.by_region(name)
        self._require(f"material({name!r})", PARTICLES, SURFACE)
        if p.is_curve(f"{p.materials[0].section}.{name}"):
            return p.material_curve(name, self.x, self.temperature)
        return p.by_material(lambda material: self[f"{material.section}.{name}"])

    def inside(self, section: str) -> Expr:
        """1 in the material that a section of the case describes, such as "positive", and 0 elsewhere."""
        regions = {region.section: region for region in Region}
        if self._region == SURFACE:
            regions = {material.electrode: regions[material.electrode] for material in self.parameters.materials}
        if section not in regions:
            raise InputError(f"{self._region!r} has no part {section!r}; use one of {', '.join(regions)}")
        if self._region == SURFACE:
            return self.parameters.by_material(lambda material: float(material.electrode == section))
        return self.parameters.within(regions[section])

    @property
    def occupancy(self) -> tuple[Expr, Expr]:
        """The shares of a surface's sites that are free and that hold lithium, kept above zero."""
        shares = 1 - self.x, self.x
        if self.parameters.rounds_kinetics:
            return ufl.sqrt(shares[0] ** 2 + SITE_EDGE**2), ufl.sqrt(shares[1] ** 2 + SITE_EDGE**2)
        return floored(shares[0], SITE_EDGE), floored(shares[1], SITE_EDGE)

    @property
    def exchange_current(self) -> Expr:
        """k (c / c_ref)^αa (1 - x)^αa x^αc, in A/m². A foil's does not depend on x."""
        self._require("exchange_current", SURFACE)
        anodic, cathodic = self.material("anodic_transfer_coefficient"), self.material("cathodic_transfer_coefficient")
        room, held = self.occupancy
        sites = self.parameters.on_foil(1.0, room**anodic * held**cathodic)
        p, order = self.parameters, anodic
        keys = {material: f"{material.section}.rate_constant_salt_exponent" for material in p.materials}
        if further := {material: p[key] for material, key in keys.items() if lookup(p.case, key) is not None}:
            order += p.by_material(lambda material: further.get(material, 0.0))
        return self.material("rate_constant") * (self.salt / REFERENCE_CONCENTRATION) ** order * sites

    def law(self, name: str, *arguments: Expr) -> Expr:
        """The value of one of the model's laws, which a user may have replaced."""
        return self._fields.model.laws[name](self, *arguments)

    def _require(self, member: str, *regions: str) -> None:
        if self._region not in regions:
            raise InputError(f"at.{member} exists in {' and '.join(map(repr, regions))}, and not in {self._region!r}")
