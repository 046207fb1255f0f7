"""Checks that need more than one key, or a property's values."""

import math
from collections.abc import Iterator

import numpy as np

from particlecell.case import dimensions, size
from particlecell.case.active_materials import active_materials
from particlecell.case.checks import boundaries
from particlecell.case.keys import lookup
from particlecell.case.properties import value_at
from particlecell.case.protocol import profiles
from particlecell.case.schema import Sections
from particlecell.case.structure import LITHIATION, Spheres, geometry_kind, particle_sides
from particlecell.geometry.parametric.column_plan import LEAST_POROSITY

Fault = tuple[str, str]  # the key, and what is wrong with its value

MAX_ELEMENTS = 5e7
_CLEARANCE = 1.01  # solids must keep at least this share of the distance at which they would touch
_REVERSED_WINDOW = {
    "negative": "must be above {}.empty_stoichiometry: a full cell's lithium is here",
    "positive": "must be below {}.empty_stoichiometry: full refers to the cell",
}
_INSTEAD_OF_A_SCAN = {"negative": ', or use negative.kind = "lithium"', "positive": ""}


def first_fault(case: Sections) -> Fault | None:
    """Later checks rely on the earlier ones, so only the first fault is looked for."""
    for check in (_source, _chain, _mesh, _windows, _protocol, _properties, boundaries.faults, _solver):
        for fault in check(case):
            return fault
    return None


def _source(case: Sections) -> Iterator[Fault]:
    form, geometry = geometry_kind(case), case.geometry
    if case.positive.kind == "lithium":
        yield "positive.kind", "is not supported: a foil is the negative electrode, so make the other one the positive"
    if form in ("packing", "image") and geometry.dimension != 3:
        yield "geometry.dimension", f'does not go with geometry.kind = "{form}", which is 3-D; use 3'
    if form == "columns" and geometry.dimension != 2:
        yield (
            "geometry.dimension",
            "does not go with a chain whose electrodes have radii or porosities of their own, as from a BPX file; "
            'use geometry.kind = "packing"',
        )
    if form == "mesh" and geometry.file is None:
        yield "geometry.file", 'geometry.kind = "mesh" needs it; give the path of a mesh'
    for side in particle_sides(case):
        if form == "image" and getattr(case, side).image is None:
            yield (
                f"{side}.image",
                f'geometry.kind = "image" needs it; give the path of a scan{_INSTEAD_OF_A_SCAN[side]}',
            )
        if form in ("columns", "packing"):
            yield from _spheres(case, side)


def _spheres(case: Sections, side: str) -> Iterator[Fault]:
    spheres, is_packing = Spheres.of(case, side), geometry_kind(case) == "packing"
    low, high = (0.1, 0.7) if is_packing else (LEAST_POROSITY, 0.9)
    if not low <= spheres.porosity <= high:
        yield (
            f"{side if getattr(case, side).porosity else 'geometry'}.porosity",
            f"must be from {low:g} to {high:g} here",
        )
    if spheres.active_fraction + spheres.porosity > 1 + 1e-9:
        yield f"{side}.active_fraction", f"and the porosity, {spheres.porosity:g}, add up to more than 1; lower one"
    if spheres.active_fraction < 0.2 * (1 - spheres.porosity):
        yield f"{side}.active_fraction", "is less than a fifth of the solid; check it, and the porosity"
    if spheres.thickness < spheres.radius:
        yield f"{side}.thickness", f"is less than the particles' radius, {spheres.radius:g}; check both"
    if is_packing and (case.geometry.width or math.inf) < 2 * spheres.radius:
        yield "geometry.width", f"is less than a particle's diameter; use {2 * spheres.radius:g} or more"


def _chain(case: Sections) -> Iterator[Fault]:
    geometry = case.geometry
    if geometry_kind(case) != "chain":
        return
    radius = geometry.particle_radius
    if geometry.binder_thickness > 0.8 * radius:
        yield (
            "geometry.binder_thickness",
            f"is too thick for particles of radius {radius:g}; use {0.8 * radius:g} or less",
        )
    chain = dimensions.Chain.of(geometry)
    if chain.width < 2 * radius * _CLEARANCE:
        section = (2 * radius * _CLEARANCE) ** (geometry.dimension - 1)
        least = math.ceil(1000 * (1 - chain.solid_volume / (chain.pitch * section))) / 1000
        yield "geometry.porosity", f"leaves no gap between the particles and the side walls; use {least} or more"
    if geometry.dimension == 3:
        return  # its fibres are in proportion to the cell
    tip = dimensions.FIBRE_REACH - dimensions.BRANCH_POSITIONS[-1]
    narrowest = _CLEARANCE * (dimensions.FIBRE_THICKNESS + dimensions.BRANCH_WIDTH) / 2 / tip
    if chain.width < narrowest:
        yield (
            "geometry.particle_radius",
            f"makes the cell {chain.width:.3g} m wide, and the separator's fibres need {narrowest:.3g} m; "
            "use larger particles or a higher porosity",
        )
    spacing = dimensions.FIBRE_HEIGHTS[2] - dimensions.FIBRE_HEIGHTS[0]
    thinnest = _CLEARANCE * dimensions.BRANCH_LENGTH / spacing
    if geometry.separator_thickness < thinnest:
        yield "geometry.separator_thickness", f"has no room for the six fibres; use {thinnest:.3g} or more"


def _mesh(case: Sections) -> Iterator[Fault]:
    if geometry_kind(case) not in ("mesh", "image") and (count := size.elements(case)) > MAX_ELEMENTS:
        finest = 1.05 * dimensions.mesh_size(case) * (count / MAX_ELEMENTS) ** (1 / case.geometry.dimension)
        yield (
            "geometry.mesh_size",
            f"would make {count:.1e} elements, over {MAX_ELEMENTS:.0e}; use {finest:.2g} or more",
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
        for key in ("open_circuit_potential", "entropic_coefficient", "swelling"):
            yield from values_between(f"{name}.{key}", window, -math.inf, math.inf, "finite")
        if not callable(material.swelling):
            swellings = case.physics.swelling_scale * np.array(
                [value_at(material.swelling, x, temperature) for x in window]
            )
            shrinking = np.ptp(swellings) if case.physics.formulation == "published" else -swellings.min()
            if shrinking >= 1:
                yield "physics.swelling_scale", f"shrinks the {name} particles to nothing; use a value nearer 1"
    start = [case.electrolyte.initial_concentration]
    for key in ("conductivity", "diffusivity"):
        yield from values_between(f"electrolyte.{key}", start, 0, math.inf, "above 0")
    yield from values_between("electrolyte.transference_number", start, -math.inf, 1 + 1e-12, "1 or less")
