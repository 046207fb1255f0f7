"""The defaults of a blend's further materials. A key that one leaves out has the first material's value."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from particlecell.case.schema import ActiveMaterialKeys
from particlecell.case.silicon import is_silicon
from particlecell.case.structure import SIDES
from particlecell.case.swelling import swelling_for

_POTENTIAL = "open_circuit_potential"
# A material that has its own value of such a key takes none of the keys that go with it from the first.
_COMPANIONS = {
    "diffusivity": ("diffusivity_activation_energy",),
    "rate_constant": ("rate_constant_activation_energy", "rate_constant_salt_exponent"),
    _POTENTIAL: (
        *("hysteresis", "hysteresis_gap", "hysteresis_decay", "initial_hysteresis"),
        *("entropic_coefficient", "swelling", "swelling_alignment", "reference_stoichiometry", "yield_stress"),
    ),
}


def inherited(first: Callable[[str], Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """By name, the defaults of a material that has these values of its `own`. None of them need be valid yet."""
    values = {name: first(name) for name in ActiveMaterialKeys.model_fields}
    for leader in _COMPANIONS.keys() & own.keys():
        values |= {name: ActiveMaterialKeys.model_fields[name].default for name in _COMPANIONS[leader]}
    if _POTENTIAL in own:
        values |= {"entropic_coefficient": 0.0, "swelling": swelling_for(own[_POTENTIAL])}
    return values


def elasticity(value: Callable[[str], Any]) -> str:
    """The default law. Silicon, and materials that swell unlike, squeeze the binder between them hard."""
    is_hard = any(value(f"{side}.materials") or is_silicon(value, side) for side in SIDES)
    return "neo-hookean" if is_hard else "saint-venant"


def complete(data: dict[str, Any], offered: Mapping[str, Any], given: Collection[str]) -> None:
    """Give each further material all its keys: those `given`, else those `offered` by a parameter set, else defaults.

    One that only an earlier parameter set had is dropped.
    """
    for side in SIDES:
        if not isinstance(electrode := data.get(side), dict) or not isinstance(held := electrode["materials"], dict):
            continue
        table: dict[str, Any] = {}
        for key, value in offered.items():
            if key.startswith(prefix := f"{side}.materials."):
                material, name = key.removeprefix(prefix).split(".")
                table.setdefault(material, {})[name] = value
        for material, values in held.items():
            if not isinstance(values, dict):  # it will be refused
                table[material] = values
                continue
            chosen = {name: value for name, value in values.items() if f"{side}.materials.{material}.{name}" in given}
            if chosen or not values:
                table[material] = table.get(material, {}) | chosen
        electrode["materials"] = {
            material: inherited(electrode.get, own) | own if isinstance(own, dict) else own
            for material, own in table.items()
        }
