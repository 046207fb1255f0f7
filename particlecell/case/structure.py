"""A case's electrodes and its foil, and which keys its source of geometry reads."""

from contextlib import suppress

from particlecell.case.registry import source_of, sources_in
from particlecell.case.schema import Sections
from particlecell.errors import InputError

SIDES = ("negative", "positive")
OUTWARD = {"negative": -1, "positive": 1}  # along the cell's last axis, from the separator to each collector
LITHIATION = {"negative": -1, "positive": 1}  # the sign of the change in each electrode's stoichiometry on discharge

# What a foil is, whatever the case says. Its x is the share of its lithium that is left, and is uniform.
FOIL = {
    "open_circuit_potential": 0.0,
    "hysteresis": "none",
    "entropic_coefficient": 0.0,
    "swelling": 0.0,
    "swelling_alignment": 0.0,
    "reference_stoichiometry": None,
    "yield_stress": None,
    "diffusivity": 1e-9,
    "diffusivity_activation_energy": None,
    "full_stoichiometry": 1.0,
    "empty_stoichiometry": 0.0,
}


def is_parametric(case: Sections) -> bool:
    """Whether the cell is one slender column, whose mesh follows its lengths smoothly."""
    return source_of(case).parametric


def is_2d_file(case: Sections) -> bool:
    """It reads the header of a scan or a mesh."""
    with suppress(OSError, InputError):  # a bad file is refused when the case is meshed
        return bool(source_of(case).file_keys) and source_of(case).dimension(case) == 2
    return False


def has_foil(case: Sections) -> bool:
    return case.negative.kind == "lithium"


def has_porous_binder(case: Sections) -> bool:
    return case.binder.porosity > 0 and "binder.porosity" in source_of(case).shared_keys


def particle_sides(case: Sections) -> tuple[str, ...]:
    return SIDES[1:] if has_foil(case) else SIDES


def unread_structure(case: Sections) -> list[str]:
    """The keys of the cell's structure that have no effect in this case."""
    source = source_of(case)
    known = {key for one in sources_in(type(case)) for key in one.read_keys}
    read = set(source.read_keys) - source.overridden_keys(case)
    if has_foil(case):
        known |= {f"negative.{name}" for name in FOIL}
        read = {key for key in read if not key.startswith("negative.")}
        read |= {"negative.thickness"} if source.draws_foil else set()
    for side in SIDES:
        idle = ("share", "particle_radius") if source.labels_blends else ("labels",)
        known |= {f"{side}.materials.{material}.{name}" for material in getattr(case, side).materials for name in idle}
        if f"{side}.effective_conductivity" in read and getattr(case, side).effective_conductivity:
            further = (f"{side}.materials.{name}" for name in getattr(case, side).materials)
            known |= {f"{section}.conductivity" for section in (side, *further)}
    return sorted(known - read)
