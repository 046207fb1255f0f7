"""Which side reactions a case has, which of their keys it reads, and what a run should say of them."""

from collections.abc import Iterator

from particlecell.case.ageing_keys import Plating, Sei
from particlecell.case.schema import Sections

SEI, PLATING = "negative.sei", "negative.plating"
PREFIXES = (f"{SEI}.", f"{PLATING}.")
_OF_REACTION = ("open_circuit_potential", "transfer_coefficient")
_OF_SEI_LAW = {
    "reaction limited": ("exchange_current_density", *_OF_REACTION),
    "solvent-diffusion limited": ("solvent_diffusivity", "solvent_concentration"),
    "ec reaction limited": ("rate_constant", "ec_diffusivity", "ec_concentration", *_OF_REACTION),
}
_OF_PLATING_LAW = {"local": ("exchange_current_density",), "pybamm": ("rate_constant", "specific_area")}


def has_sei(case: Sections) -> bool:
    return case.negative.sei.model != "none"


def has_plating(case: Sections) -> bool:
    return case.negative.plating.model != "none"


def ages(case: Sections) -> bool:
    return has_sei(case) or has_plating(case)


def unread_ageing(case: Sections) -> list[str]:
    sei, plating, mechanics = case.negative.sei, case.negative.plating, case.physics.mechanics
    of_sei = {name for names in _OF_SEI_LAW.values() for name in names} - set(_OF_SEI_LAW.get(sei.model, ()))
    of_sei |= set() if mechanics else {"regrowth_thickness"}
    if case.physics.thermal:
        of_sei -= {"open_circuit_potential"}  # which sets the film's heat
    of_plating = {name for law, names in _OF_PLATING_LAW.items() if law != plating.law for name in names}
    idle_if = {
        "decay_rate": plating.model != "partially reversible",
        "specific_area": plating.model == "irreversible",
        "molar_volume": not mechanics,
    }
    of_plating |= {name for name, is_idle in idle_if.items() if is_idle}
    return [
        f"{section}.{name}"
        for section, keys, idle, is_on in (
            (SEI, Sei, of_sei, has_sei(case)),
            (PLATING, Plating, of_plating, has_plating(case)),
        )
        for name in keys.model_fields
        if name != "model" and (name in idle or not is_on)
    ]


def limits(case: Sections) -> Iterator[str]:
    """A sentence on what each leaves out."""
    if has_sei(case):
        yield "The SEI takes lithium but no solvent, so the cell does not dry out. Particles do not crack."
    if has_plating(case):
        yield "Plated lithium is a dense, smooth layer that neither blocks the surface nor grows dendrites."
    if ages(case) and not case.physics.mechanics:
        yield "With physics.mechanics = false no wall moves, so what is deposited does not narrow the pores."
