"""A case's values by dotted key."""

from collections.abc import Mapping
from typing import Any

from particlecell.case.schema import Sections
from particlecell.case.structure import FOIL, has_foil, unread_structure


def unread_keys(case: Sections) -> list[str]:
    keys = unread_structure(case)
    if not case.physics.mechanics:
        keys += [
            f"boundary.{name}" for name in ("sides", "top", "stack_pressure", "side_pressure", "side_displacement")
        ]
        keys.append("solver.mesh_motion")
    if not case.physics.mechanics or case.solver.mesh_motion != "stiffened":
        keys.append("solver.mesh_stiffening")
    if not case.physics.thermal:
        keys.append("boundary.heat_transfer")
    return keys


def lookup(case: Sections, key: str) -> object:
    section, name = key.split(".")
    return getattr(getattr(case, section), name)


def value_in_force(case: Sections, key: str) -> Any:
    """As `lookup`, but an ambient temperature that is not given is the initial one, and a foil has its own values."""
    (section, name), value = key.split("."), lookup(case, key)
    if section == "negative" and has_foil(case):
        return FOIL.get(name, value)
    return case.cell.initial_temperature if key == "boundary.ambient_temperature" and value is None else value


def replaced(case: Sections, values: Mapping[str, Any]) -> Sections:
    """A copy with other values, which are not checked and may be taped."""
    for key, value in values.items():
        section, name = key.split(".")
        case = case.model_copy(update={section: getattr(case, section).model_copy(update={name: value})})
    return case
