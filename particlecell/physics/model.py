"""The model of one case: the submodels that it has switched on, and its users' extensions."""

from collections import defaultdict

from particlecell.case.schema import Sections
from particlecell.physics import (
    charge,
    contact,
    darcy,
    deposits,
    double_layer,
    drain,
    flow,
    heat,
    hysteresis,
    loads,
    mesh_motion,
    particles,
    plating,
    reaction,
    salt,
    sei,
    separator,
    solids,
    stress_coupling,
    swelling,
)
from particlecell.physics.declarations import FieldSpec, Law, Submodel, TermSpec
from particlecell.physics.extensions import with_extensions

# A block's fields stand in this order, which is also that of the iterative preset's sweep through them.
SUBMODELS = (
    *(module.SUBMODEL for module in (charge, reaction, double_layer, salt, particles, heat)),
    *(submodel for module in (solids, swelling, flow, loads) for submodel in module.SUBMODELS),
    *(module.SUBMODEL for module in (mesh_motion, contact, separator, darcy, drain, stress_coupling)),
)


class Model:
    def __init__(self, case: Sections) -> None:
        self.case = case  # for its switches. The numbers in force are those of `Parameters`.
        self.fields: dict[str, FieldSpec] = {}  # by symbol
        self.switched_off: dict[str, FieldSpec] = {}
        self.equations: dict[str, list[TermSpec]] = defaultdict(list)
        self.laws: dict[str, Law] = {}
        used: list[Submodel] = []
        optional = [one for module in (hysteresis, sei, plating, deposits) for one in module.submodels(case)]
        for submodel in with_extensions([*SUBMODELS, particles.blend_submodel(case), *optional], case):
            is_on = submodel.switch(case)
            (self.fields if is_on else self.switched_off).update({spec.symbol: spec for spec in submodel.fields})
            used += [submodel] * is_on
        for submodel in used:
            self.laws |= submodel.laws
            for symbol, terms in submodel.equations.items():
                self.equations[symbol] += terms
        self.columns = [column for submodel in used for column in submodel.columns]
        self.potential_shifts = [shift for submodel in used for shift in submodel.potential_shifts]

    @property
    def declared(self) -> dict[str, FieldSpec]:
        """Every field, whether it is switched on or off."""
        return self.fields | self.switched_off

    def block(self, name: str) -> list[FieldSpec]:
        return [spec for spec in self.fields.values() if spec.block == name]

    def has_storage(self, symbol: str) -> bool:
        return any(term.stores for term in self.equations[symbol])
