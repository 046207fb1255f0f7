"""The numbers of a case that can be differentiated by and fitted, and the reasons why the others cannot."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from particlecell.case import messages, properties
from particlecell.case.active_materials import active_materials, has_double_layer, is_blend
from particlecell.case.case import Case, sections_of
from particlecell.case.following import following
from particlecell.case.keys import is_extension_key, known_keys, lookup, unread_keys, value_in_force
from particlecell.case.mechanical_defaults import SWITCHES
from particlecell.case.properties import Table
from particlecell.case.protocol.steps import parse_step, with_size
from particlecell.case.registry import registered, source_of
from particlecell.case.schema import Conductor, Sections
from particlecell.case.structure import SIDES
from particlecell.errors import InputError

_STEPS = "protocol.steps"
_OF_SPHERES = ("particle_radius", "porosity", "active_fraction")
_OPTIONAL = (
    "transport_efficiency",
    "nominal_capacity",
    "reference_stoichiometry",
    "fixture_stiffness",
    "yield_stress",
    "specific_area",
    *_OF_SPHERES,
)
_OF_POTENTIAL = (".open_circuit_potential", ".entropic_coefficient", ".hysteresis_gap")
_OF_METHOD = ("geometry.mesh_size", "physics.contact_film", "protocol.skip_tolerance")
_NO_EFFECT = "it has no effect with this case's geometry.kind and physics"
_NEEDS = {
    "mechanics": ("youngs_modulus", "poisson_ratio", "thermal_expansion", "swelling", "swelling_scale", "viscosity"),
    "thermal": ("density", "specific_heat", "thermal_conductivity", "thermal_expansion", "ambient_temperature"),
}


@dataclass(frozen=True)
class Variable:
    """A key's `number`, a `length` of the geometry, a `scale` factor on a curve, or one `point` of a table.

    Or else the size of the current, the power, the load or the voltage of the protocol's `step` with this index.
    """

    key: str
    kind: Literal["number", "length", "scale", "point", "step"]
    point: int | None = None
    step: int | None = None

    @property
    def name(self) -> str:
        if self.step is not None:
            return f"{self.key}[{self.step}]"
        return self.key if self.point is None else f"{self.key}.y[{self.point}]"

    def value(self, case: Sections) -> float:
        value: Any = value_in_force(case, self.key)
        if self.step is not None:
            return abs(parse_step(value[self.step]).value)
        return 1.0 if self.kind == "scale" else value if self.point is None else value.y[self.point]


def is_length(key: str) -> bool:
    """Whether a key's number goes into the mesh."""
    section, _, name = key.rpartition(".")
    of_structure = name in _OF_SPHERES or any(name in source.electrode_keys.model_fields for source in registered())
    if is_extension_key(key):
        return False
    of_material = name in ("share", "particle_radius")
    return section == "geometry" or name == "thickness" or of_material or (section in SIDES and of_structure)


def variables(case: Case, names: Iterable[str], option: str) -> list[Variable]:
    """Each variable once, in the order named. `option` starts the message of any refusal."""
    found: list[Variable] = []
    for name in names:
        try:
            found += _named(case, name.strip())
        except InputError as error:
            raise InputError(f"{option}: {error}") from None
    if not found:
        raise InputError(f"{option}: names no key; give one, such as physics.swelling_scale")
    return list(dict.fromkeys(found))


def _named(case: Case, name: str) -> Iterator[Variable]:
    if step := re.fullmatch(rf"{re.escape(_STEPS)}\[(\d{{1,9}})\]", name):
        yield _of_step(case, int(step[1]))
        return
    match = re.fullmatch(r"(.*?)(\.y(?:\[(\d{1,9})\])?)?", name, re.DOTALL)
    assert match is not None
    key, sections = match[1], sections_of(case)
    if key not in known_keys(sections):
        raise InputError(f"{name or repr(name)} is not a known key; {messages.suggestion(key, sections)}")
    if reason := _refusal(sections, key):
        raise InputError(f"{key} cannot be differentiated: {reason}")
    value = value_in_force(sections, key)
    if not match[2]:
        shapes_the_mesh = is_length(key) or source_of(sections).shapes_factors(sections, key)
        variable = Variable(key, "length" if shapes_the_mesh else "number" if isinstance(value, float) else "scale")
        _check_can_move(case, variable)
        yield variable
    elif not isinstance(value, Table):
        raise InputError(f"{name} names a table's values, and {key} is no table; leave out {match[2]}, or give a table")
    elif match[3] and int(match[3]) >= len(value.y):
        raise InputError(f"{name} is not in the table, whose values are y[0] to y[{len(value.y) - 1}]")
    else:
        yield from (Variable(key, "point", point) for point in ([int(match[3])] if match[3] else range(len(value.y))))


def _of_step(case: Case, index: int) -> Variable:
    variable, steps = Variable(_STEPS, "step", step=index), case[_STEPS]
    if not all(isinstance(step, str) for step in steps):
        raise InputError(f"{variable.name} needs a plain list of steps; use protocol.repeat for cycles")
    if index >= len(steps):
        raise InputError(f"{variable.name} is not in the protocol, whose steps count from 0 to {len(steps) - 1}")
    if parse_step(steps[index]).value == 0:
        raise InputError(f'{variable.name} is "{steps[index]}", which has no current or voltage of its own to vary')
    _check_can_move(case, variable)
    return variable


def _refusal(case: Sections, key: str) -> str | None:
    (section, _, name), value = key.rpartition("."), value_in_force(case, key)
    if is_extension_key(key):
        return None
    if key == _STEPS:
        return f"it is a list, and not a real number; name one step's current, as {_STEPS}[0]"
    if key == "protocol.end_capacity":
        return "it ends the run after a whole number of cycles"
    if section in ("solver", "output") or key in _OF_METHOD:
        return "it sets the method, and is no property of the cell"
    if value is None and (name.endswith(("activation_energy", "salt_exponent")) or name in _OPTIONAL):
        return _NO_EFFECT if key in unread_keys(case) else "it is not set; give it a value to start from"
    with_curves = ("electrolyte", *(material.section for material in active_materials(case)))
    is_curve = (
        isinstance(value, str) and section in with_curves and name not in ("kind", "hysteresis") and not is_length(key)
    )
    if not (isinstance(value, float | Table) or callable(value) or is_curve):
        return f"its value, {messages.show(value)}, is not a real number or a curve"
    for physics, names in _NEEDS.items():
        if name in names and not getattr(case.physics, physics):
            return f"it has no effect with physics.{physics} = false"
    absent = section in source_of(case).absent_solids and name in Conductor.model_fields
    if (absent and not (section == "separator" and case.separator.load_bearing)) or key in unread_keys(case):
        return _NO_EFFECT
    if (
        key == "boundary.stack_pressure"
        and case.boundary.top == "clamped"
        and not (value or case.separator.load_bearing)
    ):
        return "a clamped top with no preload is solved another way than one with a preload; start from a value above 0"
    if reason := _blend_refusal(case, key) or _surface_refusal(case, key):
        return reason
    if key in ("binder.porosity", "binder.transport_efficiency") and (reason := _binder_refusal(case, name)):
        return reason
    return source_of(case).jump(case, key) if is_length(key) else None


def _blend_refusal(case: Sections, key: str) -> str | None:
    blends, is_full = [side for side in SIDES if is_blend(case, side)], case.cell.initial_state_of_charge == 1
    if blends and is_full and key == "cell.initial_state_of_charge":
        return "a blend starts at its full stoichiometries when it is full, and at one potential below; start below 1"
    is_curve = key.endswith(_OF_POTENTIAL) and not isinstance(lookup(case, key), float)
    if is_curve and not is_full and key.partition(".")[0] in blends:
        return "it also sets how a blend shares its lithium at a start below full; start full, and discharge first"
    return None


def _surface_refusal(case: Sections, key: str) -> str | None:
    is_off = key.endswith(".double_layer_capacity") and not has_double_layer(case)
    if is_off or (key == "negative.sei.regrowth_thickness" and not lookup(case, key)):
        return "at 0 its physics is switched off; start from a value above 0"
    area = "negative.plating.specific_area"
    if is_length(key) and area not in unread_keys(case) and lookup(case, area) is None:
        return f"the default of {area} follows the mesh; give that key a value"
    return None


def _binder_refusal(case: Sections, name: str) -> str | None:
    if not case.binder.porosity:
        return "solid binder is meshed another way than porous binder; start from a value above 0"
    stated = [f"{side}.transport_efficiency" for side in SIDES]
    for key in ["geometry.match_spheres"] if name == "porosity" else stated:
        if lookup(case, key) and key not in unread_keys(case):
            return f"the mesh's factors follow it, in order to meet {key}; sweep over it"
    return None


def _check_can_move(case: Case, variable: Variable) -> None:
    """Some values are tied, such as a load on fixed sides."""
    value = variable.value(sections_of(case))
    for side in (-1, 1):
        try:
            with_numbers(case, {variable: value + side * (1e-9 * abs(value) or 1e-15)})
        except InputError as error:
            fault = error
        else:
            return
    raise InputError(f"{variable.key} cannot be differentiated, since it cannot change in this case: {fault}")


def split_scales(case: Sections, numbers: Mapping[Variable, float]) -> tuple[dict[str, Any], dict[str, float]]:
    """The keys' new values with their curves unscaled, with those that follow them, and the curves' factors."""
    values: dict[str, Any] = {}
    for variable, number in numbers.items():
        if variable.point is not None:
            table: Any = values.get(variable.key, lookup(case, variable.key))
            values[variable.key] = Table(table.x, (*table.y[: variable.point], number, *table.y[variable.point + 1 :]))
        elif variable.step is not None:
            steps = list(values.get(_STEPS, lookup(case, _STEPS)))
            steps[variable.step] = with_size(steps[variable.step], number)
            values[_STEPS] = tuple(steps)
        elif variable.kind != "scale":
            values[variable.key] = number
    values |= following(case, values)
    return values, {variable.key: number for variable, number in numbers.items() if variable.kind == "scale"}


def with_numbers(case: Case, numbers: Mapping[Variable, float]) -> Case:
    """The case that has these numbers, with each factor written into its curve. Its equations stay the same."""
    values, scales = split_scales(sections_of(case), numbers)
    for section in {one.key.rpartition(".")[0] for one in numbers if one.key.endswith(".open_circuit_potential")}:
        values.setdefault(f"{section}.swelling", case[f"{section}.swelling"])  # its default follows the potential
    of_blends = tuple(f"{side}.materials." for side in SIDES)  # whose defaults follow other keys
    values = {key: case[key] for key in known_keys(sections_of(case)) if key.startswith(of_blends)} | values
    for key, factor in scales.items():
        values[key] = properties.scaled(values.get(key, case[key]), factor)
    moved = case.with_values(values)
    if switched := {key: case[key] for key in SWITCHES if moved[key] != case[key]}:
        return case.with_values(values | switched)  # as when the separator's porosity reaches 1, or leaves it
    return moved
