"""How a case's cell carries its loads, and what then sets the liquid's pressure."""

from enum import Enum, auto

from particlecell.case.active_materials import active_materials
from particlecell.case.keys import replaced, unread_keys, value_in_force
from particlecell.case.schema import Sections
from particlecell.case.structure import has_porous_binder


class PressureFrom(Enum):
    """What sets the pressure of the liquid at rest."""

    LOAD = auto()  # a free side's pressure, or else the stack pressure on the positive half as a piston
    SPRING = auto()  # the fixture's force on that piston
    VOLUME = auto()  # the liquid is trapped, and squeezes the solids until they leave it its volume
    DRAIN = auto()  # the surroundings


def bears_load(case: Sections) -> bool:
    """Whether a porous separator's skeleton joins the two electrodes."""
    return case.physics.mechanics and case.separator.load_bearing


def without_skeleton(case: Sections) -> Sections:
    """For a cell whose top floats on the liquid. If that could drain, nothing would set the top's height."""
    return replaced(case, {"separator.load_bearing": False, "boundary.electrolyte": "sealed"})


def has_darcy_flow(case: Sections) -> bool:
    """Whether liquid seeps through a separator's skeleton or through a porous binder."""
    return bears_load(case) or (case.physics.mechanics and has_porous_binder(case))


def is_drained(case: Sections) -> bool:
    return case.physics.mechanics and case.boundary.electrolyte == "drained"


def has_contact(case: Sections) -> bool:
    """Whether solids that meet press on each other. The monolithic method stops there."""
    return case.physics.contact and "physics.contact" not in unread_keys(case)


def can_yield(case: Sections) -> bool:
    limits = (value_in_force(case, f"{one.section}.yield_stress") for one in active_materials(case))
    return case.physics.mechanics and any(limit is not None for limit in limits)


def has_top(case: Sections, kind: str) -> bool:
    return case.physics.mechanics and case.boundary.top == kind


def is_free_out_of_plane(case: Sections) -> bool:
    return case.physics.out_of_plane == "free" and "physics.out_of_plane" not in unread_keys(case)


def clamp_closes_late(case: Sections) -> bool:
    """Whether the cell settles with a free top, and is clamped where it then stands. Else it is clamped as drawn."""
    if not has_top(case, "clamped") or bears_load(case):
        return has_top(case, "clamped")
    references = (value_in_force(case, f"{one.section}.reference_stoichiometry") for one in active_materials(case))
    is_piston = case.boundary.sides == "fixed" and not is_drained(case)
    return is_piston and (case.boundary.stack_pressure > 0 or any(x is not None for x in references))


def pressure_from(case: Sections, settling: bool = False) -> PressureFrom:
    """`settling` asks about the time before a late clamp closes."""
    if not case.physics.mechanics or case.boundary.sides == "free":
        return PressureFrom.LOAD
    if is_drained(case):
        return PressureFrom.DRAIN
    if bears_load(case) or (has_top(case, "clamped") and not settling):
        return PressureFrom.VOLUME
    return PressureFrom.SPRING if has_top(case, "spring") else PressureFrom.LOAD


def is_enclosed(case: Sections, settling: bool = False) -> bool:
    """Whether the liquid has neither a free surface nor a piston, so that the flow fixes no level for its pressure."""
    return pressure_from(case, settling) in (PressureFrom.VOLUME, PressureFrom.DRAIN)
