"""Checks that need more than one key, or a property's values."""

import math
from collections.abc import Iterator

import numpy as np

from particlecell.case.active_materials import active_materials, is_blend, shares
from particlecell.case.ageing import has_plating
from particlecell.case.checks import boundaries
from particlecell.case.geometry_source import Fault
from particlecell.case.keys import lookup, unread_keys
from particlecell.case.properties import value_at
from particlecell.case.protocol import profiles
from particlecell.case.protocol.cycles import MAX_CYCLES
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.case.size import MAX_ELEMENTS
from particlecell.case.structure import LITHIATION, SIDES, has_foil, has_porous_binder, particle_sides, unread_structure

_REVERSED_WINDOW = {
    "negative": "must be above {}.empty_stoichiometry: a full cell's lithium is here",
    "positive": "must be below {}.empty_stoichiometry: full refers to the cell",
}


def first_fault(case: Sections) -> Fault | None:
    """Later checks rely on the earlier ones, so only the first fault is looked for."""
    of_structure = (_foil, _binder, _blends, source_of(case).faults, _size)
    of_mechanics = (_mechanics, boundaries.faults, _solver)
    for check in (*of_structure, _windows, _hysteresis, _protocol, _cycling, _properties, *of_mechanics):
        for fault in check(case):
            return fault
    return None


def _foil(case: Sections) -> Iterator[Fault]:
    if case.positive.kind == "lithium":
        yield "positive.kind", "is not supported: a foil is the negative electrode, so make the other one the positive"
    if has_foil(case) and has_plating(case):
        yield "negative.plating.model", 'does not go with negative.kind = "lithium", whose own reaction is plating'


def _binder(case: Sections) -> Iterator[Fault]:
    binder = case.binder
    if has_porous_binder(case) and binder.transport_efficiency > binder.porosity:
        yield (
            "binder.transport_efficiency",
            f"is above binder.porosity = {binder.porosity:g}, which even straight pores cannot exceed; give the "
            "porosity divided by the tortuosity factor",
        )


def _blends(case: Sections) -> Iterator[Fault]:
    source, kind = source_of(case), f'geometry.kind = "{case.geometry.kind}"'
    needed = "labels" if source.labels_blends else "share"
    for side in (side for side in SIDES if is_blend(case, side)):
        keys = [f"{material.section}.{needed}" for material in active_materials(case, side)[1:]]
        if side not in particle_sides(case):
            yield keys[-1], 'does not go with negative.kind = "lithium", since a foil is of one material'
        if not source.draws_blends:
            yield keys[-1], f'makes a blend, which {kind} cannot hold; use "chain", which then draws columns'
        for key in (key for key in keys if not lookup(case, key)):
            what = (
                "which voxel values or sets of the file it has" if source.labels_blends else "its share of the volume"
            )
            yield key, f"with {kind} a further material must say {what}"
        if not source.labels_blends and shares(case, side)[0] <= 0:
            yield keys[-1], "and the other shares add up to 1 or more, which leaves nothing of the first material"


def _hysteresis(case: Sections) -> Iterator[Fault]:
    for section, _, is_foil in active_materials(case):
        keys = lookup(case, section)
        if not is_foil and keys.hysteresis == "one-state" and keys.hysteresis_decay is None:
            yield f"{section}.hysteresis_decay", 'the one-state model needs it; give it, or use "current sigmoid"'


def _size(case: Sections) -> Iterator[Fault]:
    source = source_of(case)
    if source.file_keys:
        return  # its files are read no sooner than they are needed
    if (count := source.elements(case)) > MAX_ELEMENTS and (mesh_size := source.mesh_size(case)):
        finest = 1.05 * mesh_size * (count / MAX_ELEMENTS) ** (1 / case.geometry.dimension)
        yield (
            "geometry.mesh_size",
            f"would make {count:.1e} elements, over {MAX_ELEMENTS:.0e}; use {finest:.2g} or more",
        )


def _mechanics(case: Sections) -> Iterator[Fault]:
    physics = case.physics
    if not physics.mechanics:
        if physics.stress_coupling:
            yield "physics.stress_coupling", "needs a stress to act; use false, or physics.mechanics = true"
        return
    published = physics.formulation == "published"
    if published and physics.out_of_plane == "free" and "physics.out_of_plane" not in unread_keys(case):
        yield (
            "physics.out_of_plane",
            'does not go with physics.formulation = "published", which is in plane strain; use "fixed"',
        )
    if case.separator.load_bearing and "separator.porosity" in unread_structure(case):
        yield (
            "separator.load_bearing",
            "needs a separator that is a porous layer, and this geometry has none; use false, or give "
            'negative.porosity to make a chain into columns, or use geometry.kind = "planar" or "packing"',
        )
    if case.separator.load_bearing and case.separator.porosity == 1:
        yield (
            "separator.load_bearing",
            "needs a solid to bear the load, and separator.porosity is 1; give a porosity below 1, or use false",
        )


def _solver(case: Sections) -> Iterator[Fault]:
    if case.solver.coupling == "monolithic" and case.solver.linear == "iterative":
        yield "solver.linear", 'does not go with solver.coupling = "monolithic", which is solved by LU; use "auto"'


def _windows(case: Sections) -> Iterator[Fault]:
    if case.cell.lower_voltage >= case.cell.upper_voltage:
        yield "cell.lower_voltage", f"must be below cell.upper_voltage, which is {case.cell.upper_voltage:g}"
    for section, electrode, is_foil in active_materials(case):
        keys = lookup(case, section)
        if not is_foil and LITHIATION[electrode] * (keys.empty_stoichiometry - keys.full_stoichiometry) <= 0:
            yield f"{section}.full_stoichiometry", _REVERSED_WINDOW[electrode].format(section)


def _protocol(case: Sections) -> Iterator[Fault]:
    known, low, high = case.protocol.profiles, case.cell.lower_voltage, case.cell.upper_voltage
    if (rows := sum(len(profile.time) for profile in known.values())) > profiles.MAX_ROWS:
        yield "protocol.steps", f"runs profiles of {rows:,} rows; a case holds {profiles.MAX_ROWS:,}, so thin them out"
    if (cycles := case.protocol.cycle_count) > MAX_CYCLES:
        yield "protocol.steps", f"makes {cycles:,} cycles with protocol.repeat; a case may have {MAX_CYCLES:,}"
    for step in case.protocol.distinct_steps:
        if step.unit == "V" and not low - 1e-9 <= step.value <= high + 1e-9:
            key, limit = ("cell.lower_voltage", low) if step.value < low else ("cell.upper_voltage", high)
            yield "protocol.steps", f"holds {step.value:g} V, beyond {key} = {limit:g}; change the one or the other"
        if step.profile is not None:
            profile = known[step.profile]
            if profile.repeats(step.duration) * len(profile.time) > profiles.MAX_REPEATED_ROWS:
                yield (
                    "protocol.steps",
                    f"repeats {step.profile} to over {profiles.MAX_REPEATED_ROWS:,} rows; run it for a shorter time, "
                    "and use protocol.repeat",
                )


def _cycling(case: Sections) -> Iterator[Fault]:
    protocol = case.protocol
    for name in (name for name in ("check_up", "skip_cycles") if getattr(protocol, name) and len(protocol.cycles) > 1):
        yield f"protocol.{name}", "needs one cycle that repeats; give a plain list of steps, and protocol.repeat"
    if protocol.skip_cycles and case.extensions:
        yield "protocol.skip_cycles", "does not go with an extension, whose fields and balances it does not know"
    if protocol.skip_cycles and case.physics.formulation == "published":
        yield "protocol.skip_cycles", 'rests on the balance of lithium, which physics.formulation = "published" lacks'


def _properties(case: Sections) -> Iterator[Fault]:
    temperature = case.cell.initial_temperature

    def values_between(key: str, points: list[float], low: float, high: float, wanted: str) -> Iterator[Fault]:
        prop = lookup(case, key)
        for point in points:
            try:
                value = value_at(prop, point, temperature)
            except (TypeError, ValueError, AttributeError):
                return  # a Python function that takes UFL alone
            if not low < value < high:
                where = "" if isinstance(prop, float) else f"is {value:g} at {point:g} and {temperature:g} K, and "
                yield key, f"{where}must be {wanted}"

    for name, _, is_foil in active_materials(case):
        if is_foil:
            yield from values_between(f"{name}.rate_constant", [0.5], 0, math.inf, "above 0")
            continue
        material = lookup(case, name)
        window = np.linspace(material.full_stoichiometry, material.empty_stoichiometry, 21).tolist()
        for key in ("diffusivity", "rate_constant"):
            yield from values_between(f"{name}.{key}", window, 0, math.inf, "above 0")
        for key in ("open_circuit_potential", "hysteresis_gap", "entropic_coefficient", "swelling"):
            yield from values_between(f"{name}.{key}", window, -math.inf, math.inf, "finite")
        if not callable(material.swelling):
            swellings = case.physics.swelling_scale * np.array(
                [value_at(material.swelling, x, temperature) for x in window]
            )
            shrinking = np.ptp(swellings) if case.physics.formulation == "published" else -swellings.min()
            if shrinking >= 1:
                yield "physics.swelling_scale", f"shrinks the {name} particles to nothing; use a value nearer 1"
    start = [case.electrolyte.initial_concentration]
    for key in ("conductivity", "diffusivity", "thermodynamic_factor"):
        yield from values_between(f"electrolyte.{key}", start, 0, math.inf, "above 0")
    yield from values_between("electrolyte.transference_number", start, -math.inf, 1 + 1e-12, "1 or less")
