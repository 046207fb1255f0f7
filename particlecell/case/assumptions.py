"""What a case rests on that its user did not give."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from particlecell.case import ageing, silicon
from particlecell.case.active_materials import ActiveMaterial, active_materials, is_blend, label
from particlecell.case.case import Case, bpx_of, given_keys, not_given, remarks_of, sections_of, to_toml
from particlecell.case.defaults import value_in
from particlecell.case.keys import known_keys, lookup, unread_keys
from particlecell.case.messages import brief, joined
from particlecell.case.properties import value_at
from particlecell.case.reading import assumed_comment
from particlecell.case.registry import source_of
from particlecell.case.remarks import as_comments
from particlecell.case.schema import Sections
from particlecell.case.structure import (
    SIDES,
    has_porous_binder,
    is_2d_file,
    is_parametric,
    particle_sides,
    unread_structure,
)
from particlecell.case.swelling import material_with
from particlecell.errors import InputError
from particlecell.materials.constants import GAS_CONSTANT

_OF_SEPARATOR = {"separator.youngs_modulus": "Pa", "separator.permeability": "m²"}
_OF_BINDER = {"binder.transport_efficiency": "", "binder.permeability": " m²"}
_OF_FURTHER = (
    *("open_circuit_potential", "maximum_concentration", "full_stoichiometry", "empty_stoichiometry"),
    *("particle_radius", "diffusivity", "rate_constant"),
)
_BEYOND_ELASTIC = 0.5  # change of volume
_SLOW = 180.0  # s of lag, which at 1C is 5% of the capacity
_OF_MECHANICS = ("youngs_modulus", "poisson_ratio", "swelling")
_OF_HEAT = ("density", "specific_heat", "thermal_conductivity")


def assumptions(case: Case) -> list[str]:
    """A sentence for each."""
    if not case["physics.mechanics"]:
        return [*_remarks(case), *_blends(case), *_slow_particles(case), *_binder(case), *_ageing(case)]
    unread = set(unread_keys(sections_of(case))) - {"physics.out_of_plane"}  # that is assumed of a 2-D file alone
    keys = [key for key in _assumed_keys(case) if key not in unread]
    return [
        *_remarks(case),
        *_blends(case),
        *_slow_particles(case),
        *_binder(case),
        *_swellings(case, keys),
        *_silicon(case, keys),
        *_large_swellings(case),
        *_alignment(case, keys),
        *_moduli(case, keys),
        *_separator(case, keys),
        *_plane_strain(case, keys),
        *_stepped_walls(case),
        *_ageing(case),
    ]


def assumption_notes(case: Case) -> list[str]:
    return [f"Assumed: {sentence}" for sentence in assumptions(case)]


def to_commented_toml(case: Case) -> str:
    """A written case gives every key, so comments say which were assumed. A run from that file says so again."""
    unread = unread_structure(sections_of(case))  # those that only a switch makes idle are kept, for when it is set
    keys = dict.fromkeys([*_assumed_keys(case), *_assumed_ageing(case)])
    assumed = "".join(assumed_comment(key, case[key]) for key in keys if key not in unread)
    return as_comments(remarks_of(case)) + assumed + to_toml(case)


def _remarks(case: Case) -> Iterator[str]:
    """Keys with the same remark share a sentence. Those of physics that is switched off have none."""
    sections, remarks, grouped = sections_of(case), remarks_of(case), dict[str, dict[str, list[str]]]()
    unread = unread_keys(sections)
    idle = _OF_MECHANICS * (not sections.physics.mechanics) + _OF_HEAT * (not sections.physics.thermal)
    for text, key, _ in remarks:
        if key and key not in unread and key.rpartition(".")[2] not in idle:
            grouped.setdefault(text, {}).setdefault(brief(case[key]), []).append(key)
    for text, values in grouped.items():
        yield f"{text}: {'; '.join(f'{joined(keys)} = {value}' for value, keys in values.items())}."
    yield from (remark.text for remark in remarks if not remark.key)


def _blends(case: Case) -> Iterator[str]:
    sections, parameters = sections_of(case), bpx_of(case)
    offered = parameters.entries_for(sections) if parameters else {}
    for section, side, _ in (one for one in active_materials(sections) if one.section != one.electrode):
        keys = [f"{section}.{name}" for name in _OF_FURTHER + ("youngs_modulus",) * sections.physics.mechanics]
        known = {*offered, *given_keys(case), *unread_structure(sections)}
        left_out = [key.rpartition(".")[2] for key in keys if key not in known]
        if left_out:
            yield f"[{section}] gives no {', '.join(left_out)}, so it takes the values of [{side}]."
    if not any(is_blend(sections, side) for side in SIDES):
        return
    if not is_parametric(sections):
        yield (
            "Where two materials touch they are bonded and share their electrons, and no lithium passes between them. "
            "Each takes it from the liquid alone."
        )
    elif sections.physics.mechanics:
        yield (
            "In columns, a blend's materials are stacked in turn, and drawn by their volumes and not by their radii. "
            "So the stress that one causes in another, and how much of a small material's swelling goes into the "
            "thickness, are those of this drawing and not of a real electrode."
        )


def _slow_particles(case: Case) -> Iterator[str]:
    """In a sphere under a steady current, the mean lags the surface by R² / 15D."""
    sections, temperature = sections_of(case), case["cell.initial_temperature"]
    if "graded_diffusion" not in source_of(sections).geometry_keys.model_fields or case["geometry.graded_diffusion"]:
        return
    warmth = (1 / case["cell.reference_temperature"] - 1 / temperature) / GAS_CONSTANT
    for material in (one for one in active_materials(sections) if not one.is_foil):
        keys = lookup(sections, material.section)
        radius = keys.particle_radius or case[f"{material.electrode}.particle_radius"]
        energy, diffusivity = keys.diffusivity_activation_energy or 0.0, value_at(keys.diffusivity, 0.5, temperature)
        diffusivity *= math.exp(min(energy * warmth, 100.0))
        if radius is not None and radius**2 > 15 * diffusivity * _SLOW > 0:
            yield (
                f"The {_owner(sections, material)}'s particles are slow, and their drawn shape then follows a "
                "sphere only roughly. That has moved a 1C discharge by up to 17 mV RMS. geometry.graded_diffusion = "
                "true corrects it."
            )


def _binder(case: Case) -> Iterator[str]:
    sections = sections_of(case)
    unread = unread_keys(sections)
    for key in (f"{side}.added_binder" for side in particle_sides(sections)):
        if case[key] and key not in unread:
            yield f"The binder of {key} = {case[key]:g} lies where the pores are narrowest. The scan does not show it."
    if has_porous_binder(sections):
        keys = [key for key in not_given(case, list(_OF_BINDER)) if key not in unread]
        values = [f"{key} = {case[key]:.3g}{_OF_BINDER[key]}" for key in keys]
        rest = f" It has the default {' and '.join(values)}." if values else ""
        yield f"The binder's own pores add to each electrode's porosity, and `check` prints the sum.{rest}"
    elif "binder.porosity" not in unread and not_given(case, ["binder.porosity"]):
        yield (
            "Any binder is solid: it blocks ions, and the surface beneath it does not react. A real carbon-binder "
            "domain is about half pore, which binder.porosity = 0.5 describes."
        )


def _ageing(case: Case) -> Iterator[str]:
    sections = sections_of(case)
    unread, assumed = unread_keys(sections), _assumed_ageing(case)
    for section in (ageing.SEI, ageing.PLATING):
        keys = [key for key in assumed if key.startswith(f"{section}.") and key not in unread]
        if keys:
            values = joined([f"{key.rpartition('.')[2]} = {brief(case[key])}" for key in keys])
            yield f"[{section}] has the default {values}. Such values differ widely from cell to cell, so fit them."
    yield from ageing.limits(sections)
    if sections.protocol.skip_cycles:
        yield (
            "Across skipped cycles, the deposits, each material's lithium and the temperature are extrapolated. "
            "Plastic strain and the lithium's profile within the electrodes change only in the cycles that are solved."
        )


def _assumed_ageing(case: Case) -> list[str]:
    sections, parameters = sections_of(case), bpx_of(case)
    known = {*ageing.unread_ageing(sections), *(parameters.entries_for(sections) if parameters else ())}
    keys = (key for key in known_keys(sections) if key.startswith(ageing.PREFIXES) and key not in known)
    return not_given(
        case, [key for key in keys if isinstance(case[key], float) and not key.endswith("regrowth_thickness")]
    )


def _stepped_walls(case: Case) -> Iterator[str]:
    sections = sections_of(case)
    if "geometry.walls" not in source_of(sections).shared_keys:
        return
    is_section = is_2d_file(sections)
    if is_section or sections.geometry.walls == "cubes":
        cure = ' geometry.walls = "smooth" corrects it.' * (not is_section)
        yield f"The mesh's walls are stepped. On a sphere, that gives only half of the true surface stress.{cure}"


def _assumed_keys(case: Case) -> list[str]:
    sections = sections_of(case)
    source, sides, keys = source_of(sections), particle_sides(sections), []
    if bpx_of(case) or source.real_mechanics:
        keys += [f"{side}.swelling" for side in sides] + ["negative.swelling_alignment"] * ("negative" in sides)
    if bpx_of(case):
        keys += [f"{solid}.youngs_modulus" for solid in (*sides, "binder") if solid not in source.absent_solids]
    keys += [f"{one.section}.swelling" for one in active_materials(sections) if one.section != one.electrode]
    keys += [f"{one.section}.{name}" for one in _of_silicon(sections) for name in silicon.NAMES]
    if sections.separator.load_bearing:
        keys += _OF_SEPARATOR
    if has_porous_binder(sections):
        keys += _OF_BINDER
    elif "binder.porosity" in source.shared_keys:
        keys += ["binder.porosity"]
    if not source.real_mechanics and not source.parametric:  # a user's mesh
        keys += [f"{side}.swelling" for side in sides if not bpx_of(case)]
    if not source.parametric and (source.file_keys or not source.real_mechanics):
        with suppress(OSError, InputError):  # a bad file is refused when the case is meshed
            keys += ["physics.out_of_plane"] * (source.dimension(sections) == 2)
    if parameters := bpx_of(case):
        keys = [key for key in keys if key not in parameters.entries_for(sections)]
    return not_given(case, keys)


def _swellings(case: Case, keys: list[str]) -> Iterator[str]:
    for active in active_materials(sections_of(case)):
        if (key := f"{active.section}.swelling") not in keys or active in _of_silicon(sections_of(case)):
            continue
        owner = _owner(sections_of(case), active)
        material = material_with(case[f"{active.section}.open_circuit_potential"])
        if material and case[key] == material.swelling:
            yield (
                f"The {owner}'s open-circuit potential looks like that of {material.name}, so "
                f'{key} = "{material.swelling}".'
            )
        elif case[key] == 0:
            yield (
                f"The {owner} has no swelling, since its material was not recognised from its open-circuit "
                f"potential. Give {key} before you trust a stress or a thickness."
            )
        else:
            yield f'{key} = "{case[key]}" was a default, and may be the curve of another material.'


def _of_silicon(case: Sections) -> list[ActiveMaterial]:
    return [one for one in active_materials(case) if silicon.mechanics(partial(value_in, case), one.section)]


def _silicon(case: Case, keys: list[str]) -> Iterator[str]:
    for material in _of_silicon(sections_of(case)):
        clauses = {
            "swelling": "it swells by 9 cm³ for each mole of lithium",
            "reference_stoichiometry": "the case's porosity and thickness are those of the cell with it empty",
            "yield_stress": "it yields as thin films of silicon do",
        }
        found = [
            f"{clause} ({name} = {brief(case[key])})"
            for name, clause in clauses.items()
            if (key := f"{material.section}.{name}") in keys and case[key] is not None
        ]
        if found:
            yield f"The {_owner(sections_of(case), material)} is taken for silicon, so {joined(found)}."


def _large_swellings(case: Case) -> Iterator[str]:
    sections = sections_of(case)
    for material in (one for one in active_materials(sections) if not one.is_foil):
        keys = lookup(sections, material.section)
        if keys.yield_stress is not None:
            yield (
                f"The {_owner(sections, material)} flows beyond its yield stress and does not crack, and the work of "
                "that flow makes no heat. The binder and any other material that is bonded to it stay bonded."
            )
        if callable(keys.swelling) or keys.yield_stress is not None:
            continue
        first, last = (
            value_at(keys.swelling, x, math.nan) for x in (keys.full_stoichiometry, keys.empty_stoichiometry)
        )
        if (change := abs(sections.physics.swelling_scale * (first - last))) > _BEYOND_ELASTIC:
            yield (
                f"The {_owner(sections, material)} swells by {change:.0%}, and is purely elastic. Real solids yield "
                "or crack long before, silicon at about 1 GPa, so this run's stresses are far too high. Give "
                f"{material.section}.yield_stress."
            )


def _owner(case: Sections, material: ActiveMaterial) -> str:
    return f"{label(case, material)} {'material' if is_blend(case, material.electrode) else 'electrode'}"


def _alignment(case: Case, keys: list[str]) -> Iterator[str]:
    if (key := "negative.swelling_alignment") in keys and case[key] == 0 and case["negative.swelling"] != 0:
        yield (
            f"The negative's particles swell equally in all directions ({key} = 0). Calendered graphite changes its "
            "thickness by up to three times as much, so calibrate that key before you trust a thickness."
        )


def _moduli(case: Case, keys: list[str]) -> Iterator[str]:
    moduli = [key for key in keys if key.endswith(".youngs_modulus") and key not in _OF_SEPARATOR]
    if moduli:
        values = ", ".join(f"{key.partition('.')[0]} {case[key] / 1e9:.3g} GPa" for key in moduli)
        yield f"BPX has no mechanics, so youngs_modulus is the paper's: {values}."


def _separator(case: Case, keys: list[str]) -> Iterator[str]:
    values = [f"{key} = {case[key]:.3g} {unit}" for key, unit in _OF_SEPARATOR.items() if key in keys]
    if values and case["separator.load_bearing"]:
        yield f"The separator bears load with the default {' and '.join(values)}."


def _plane_strain(case: Case, keys: list[str]) -> Iterator[str]:
    if "physics.out_of_plane" in keys and case["physics.out_of_plane"] == "fixed":
        yield (
            "This 2-D cell is in plane strain, so a particle that swells evenly has a large stress out of the plane, "
            'which a sphere would not have. physics.out_of_plane = "free" leaves that stress out.'
        )
