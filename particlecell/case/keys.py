"""A case's values by dotted key."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, reduce
from typing import Any, get_args, get_origin

from particlecell.case.active_materials import active_materials
from particlecell.case.ageing import unread_ageing
from particlecell.case.composition import paper_sections
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.case.section import Section
from particlecell.case.structure import FOIL, has_porous_binder, unread_structure
from particlecell.errors import InputError

_OF_MECHANICS = (
    *("boundary.sides", "boundary.top", "boundary.electrolyte", "boundary.stack_pressure", "boundary.side_pressure"),
    *("boundary.side_displacement", "separator.load_bearing", "solver.mesh_motion", "physics.elasticity"),
    "physics.recognise_silicon",
)
_OF_SWOLLEN = ("swelling_alignment", "reference_stoichiometry", "yield_stress")
_OF_MEMORY = ("hysteresis_decay", "initial_hysteresis")
_IDLE_IN_HYSTERESIS: dict[str, tuple[str, ...]] = {
    "none": ("hysteresis_gap", *_OF_MEMORY),
    "current sigmoid": _OF_MEMORY,
    "one-state": (),
}


def unread_keys(case: Sections) -> list[str]:
    keys, mechanics = unread_structure(case) + unread_ageing(case), case.physics.mechanics
    if not mechanics:
        keys += _OF_MECHANICS
        for material in active_materials(case):
            keys += [f"{material.section}.{name}" for name in _OF_SWOLLEN]
    for material in active_materials(case):
        idle = _IDLE_IN_HYSTERESIS[value_in_force(case, f"{material.section}.hysteresis")]
        if not mechanics or value_in_force(case, f"{material.section}.yield_stress") is None:
            idle += ("plastic_viscosity",)
        keys += [f"{material.section}.{name}" for name in idle]
    can_touch = mechanics and case.solver.coupling == "split"
    read_if = {
        "boundary.fixture_stiffness": mechanics and case.boundary.top == "spring",
        "separator.permeability": mechanics and case.separator.load_bearing,
        "binder.transport_efficiency": has_porous_binder(case),
        "binder.permeability": mechanics and has_porous_binder(case),
        "physics.out_of_plane": mechanics and _dimension(case) == 2,
        "physics.contact": can_touch,
        "physics.contact_film": can_touch and case.physics.contact,
        "solver.mesh_stiffening": mechanics and case.solver.mesh_motion == "stiffened",
        "boundary.heat_transfer": case.physics.thermal,
        "protocol.check_up_every": case.protocol.check_up is not None,
        "protocol.skip_tolerance": case.protocol.skip_cycles,
    }
    return list(dict.fromkeys([*keys, *(key for key, is_read in read_if.items() if not is_read)]))


def _dimension(case: Sections) -> int:
    """An imported mesh's file says which it is. It may be large, so it is read only for a case that asks for "free"."""
    if case.physics.out_of_plane == "free":
        with suppress(OSError, InputError):  # a bad file is refused when the case is meshed
            return source_of(case).dimension(case)
    return case.geometry.dimension


def known_keys(case: Sections | None = None) -> list[str]:
    """Every key that a case has, or else that the paper's has."""
    return list(_keys_in(paper_sections() if case is None else case))


def _keys_in(section: Any, prefix: str = "") -> Iterator[str]:
    is_named = isinstance(section, dict)  # by the user, so that every member is a section
    model: Any = type(section)
    inner = section if is_named else _inner_sections(model)
    for name, value in (section if is_named else vars(section)).items():
        if name in inner:
            yield from _keys_in(value, f"{prefix}{name}.")
        else:
            yield prefix + name


def is_extension_key(key: str) -> bool:
    """Its name says nothing of its meaning: a user's "film.thickness" is no length of the mesh."""
    return key.partition(".")[0] not in Sections.model_fields


def has_key(case: Sections, key: str) -> bool:
    """Whether it is among `known_keys(case)`, without listing them all."""
    section, _, name = key.rpartition(".")
    if not is_section(type(case), section) or is_section(type(case), key):
        return False
    try:
        return name in vars(lookup(case, section))
    except KeyError:  # the user has named no such section
        return False


def is_section(model: type[Section], name: str) -> bool:
    """Whether a dotted name holds further keys. A table such as `negative.labels` is one key's value, and does not.

    Sections nest as fields, or under names that the user chooses, in a field of the type `dict[str, SomeSection]`.
    """
    held: Any = model
    for part in name.split("."):
        if not isinstance(held, type):
            held = get_args(held)[1]
        elif (held := _inner_sections(held).get(part)) is None:
            return False
    return True


@cache
def _inner_sections(model: Any) -> dict[str, Any]:
    """The types of a section's fields that hold further keys, by name."""
    found = {}
    for name, field in model.model_fields.items():
        inner = get_args(field.annotation)[1] if get_origin(field.annotation) is dict else field.annotation
        if isinstance(inner, type) and issubclass(inner, Section):
            found[name] = field.annotation
    return found


def lookup(case: Sections, key: str) -> Any:
    """A key's value, or a whole section."""
    return reduce(_member, key.split("."), case)


def _member(section: Any, name: str) -> Any:
    return section[name] if isinstance(section, dict) else getattr(section, name)


def value_in_force(case: Sections, key: str) -> Any:
    """As `lookup`, but an ambient temperature that is not given is the initial one, and a foil has its own values."""
    (section, _, name), value = key.rpartition("."), lookup(case, key)
    if name in FOIL and any(material.is_foil and material.section == section for material in active_materials(case)):
        return FOIL[name]
    return case.cell.initial_temperature if key == "boundary.ambient_temperature" and value is None else value


def replaced(case: Sections, values: Mapping[str, Any]) -> Sections:
    """A copy with other values, which are not checked and may be taped."""
    for key, value in values.items():
        case = _with_value(case, key, value)
    return case


def _with_value(section: Any, key: str, value: Any) -> Any:
    name, _, rest = key.partition(".")
    update = {name: _with_value(_member(section, name), rest, value) if rest else value}
    return section | update if isinstance(section, dict) else section.model_copy(update=update)
