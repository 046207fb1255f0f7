"""Why a solve could not go on, in physical terms."""

from collections.abc import Iterator

import numpy as np

from particlecell.case.keys import value_in_force
from particlecell.case.structure import LITHIATION, has_foil, has_porous_binder, is_parametric
from particlecell.geometry.cell_mesh import Region
from particlecell.materials.laws import LIPF6_MOST_SALT, LIPF6_TEMPERATURES
from particlecell.physics.bounds import SALT_EDGE
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.diagnostics import contacts, gaps
from particlecell.solvers.diagnostics.places import place, wall

# Steps shrink to nothing as a field nears its bound, so the last state lies this close to the one that stopped it.
_NEAR_BOUND = 0.01
_OVERSHOOT = 0.01  # of x. The barriers let it pass a bound by a tenth of that.
_CRUSHED = 0.2  # of an element's volume
_CLOSED = 0.2  # of a pore's width
_SOFTENED = 0.7  # of a solid's volume. Saint Venant and Kirchhoff's law is strongest at 0.58 of its length.
_VIOLENT = 100.0  # C
_FAR_OUTSIDE = 15.0  # K


def physical_cause(cell: DiscreteCell, failure: Diverged) -> str:
    """A clause that gives the cause and the place, from the last accepted state."""
    is_chemical = failure.block == "electrochemistry"
    for _, cause in sorted(_chemical_limits(cell) if is_chemical else _mechanical_limits(cell)):
        sealed = is_chemical and contacts.touches(cell)
        return f"{contacts.described(cell)}, and {cause}" if sealed else cause
    if cell.step.unit == "W" and cell.step.value > 0 and failure.block in ("electrochemistry", "monolithic"):
        return (
            f"the cell cannot deliver {cell.step.value:g} W, which is beyond its peak power; check cell.electrode_area"
        )
    if (rate := abs(cell.state.current) / cell.balancing.nominal_capacity) > _VIOLENT:
        return (
            f'"{cell.step.text}" passes {rate:.3g}C, at which the surfaces change faster than the mesh and the time '
            "steps can follow; approach a voltage at a current before holding it, and check cell.electrode_area"
        )
    return (
        f"{failure}, though no particle is full or empty, salt remains and the pores are open; "
        "check that the case's properties are smooth and defined at this state, and any solver.petsc options"
    )


def _chemical_limits(cell: DiscreteCell) -> Iterator[tuple[float, str]]:
    domain = cell.domain
    stoichiometry = cell.field("x")
    for material, cells in domain.material_cells(cell.case).items():
        if material.is_foil:
            continue
        read = domain.values_read_by(cells)
        x, points = stoichiometry.dat.data_ro[read], domain.active.coordinates.dat.data_ro[np.nonzero(read)[0]]
        filling = cell.state.current * LITHIATION[material.electrode]
        for room, word, away in ((x, "has run out of lithium", filling), (1 - x, "is full of lithium", -filling)):
            margin, point = domain.least(room, points)
            if away > 0 and margin < _NEAR_BOUND / 10:  # the current leads away from this bound
                steep = f"at {abs(cell.state.current) / cell.balancing.nominal_capacity:.3g}C the lithium in a"
                yield (
                    margin,
                    f"{steep} {material.electrode} particle varies more steeply than the mesh can follow, "
                    f"{place(cell, point)}; use a smaller geometry.mesh_size or current",
                )
            elif away <= 0 and margin < _NEAR_BOUND:
                yield margin, f"the surface of a {material.electrode} particle {word}, {place(cell, point)}"

    salt = cell.field("c").dat.data_ro / cell.case.electrolyte.initial_concentration
    margin, point = domain.least(salt, domain.liquid.coordinates.dat.data_ro)
    if margin < _NEAR_BOUND:
        yield margin, f"the electrolyte's salt is used up {place(cell, point)}"

    for outside, clause, point in _temperature_beyond(cell):
        if outside > _FAR_OUTSIDE:
            yield 1.0, f"{clause}, {place(cell, point)}"


def beyond_the_bounds(cell: DiscreteCell) -> Iterator[tuple[str, str]]:
    """Like `beyond_the_fits`, for the lithium and the salt. A foil's x may well pass 1."""
    x = cell.fields.data_among(cell.state.functions, "x").data_ro
    x = x.reshape(len(x), cell.domain.layers).T  # an idle value is 0, and so within the bounds
    is_foil = has_foil(cell.case) and ~cell.domain.in_positive_half(cell.domain.active)
    least, point = cell.domain.least(
        np.where(is_foil, x, np.minimum(x, 1 - x)).min(axis=0), cell.domain.active.coordinates.dat.data_ro
    )
    if least < -_OVERSHOOT:
        yield (
            "steep lithium",
            f"the stoichiometry is {-least:.2g} outside 0 to 1, {place(cell, point)}: the lithium varies more steeply "
            "than the mesh can follow; use a smaller geometry.mesh_size or current",
        )
    salt = cell.fields.data_among(cell.state.functions, "c").data_ro
    least, point = cell.domain.least(salt, cell.domain.liquid.coordinates.dat.data_ro)
    if least < SALT_EDGE:
        yield (
            "no salt",
            f"the electrolyte's salt is used up {place(cell, point)}, which limits the current there. Below "
            f"{SALT_EDGE:g} mol/m³ the transport laws are rounded off, so check this run on a finer mesh",
        )


def beyond_the_fits(cell: DiscreteCell) -> Iterator[tuple[str, str]]:
    """Each quantity that has left the range of the electrolyte's fits, with a clause on it."""
    if not _has_fits(cell):
        return
    for _, clause, _ in _temperature_beyond(cell):
        yield "temperature", f"{clause}; beyond it they are extrapolated"
    salt = cell.fields.data_among(cell.state.functions, "c").data_ro
    room, point = cell.domain.least(LIPF6_MOST_SALT - salt, cell.domain.liquid.coordinates.dat.data_ro)
    if room < 0:
        yield (
            "salt",
            f"the salt concentration is {LIPF6_MOST_SALT - room:.0f} mol/m³ {place(cell, point)}, outside the "
            f"range, up to {LIPF6_MOST_SALT:g}, in which the electrolyte's property fits hold; "
            "beyond it they are extrapolated",
        )


def _has_fits(cell: DiscreteCell) -> bool:
    electrolyte = cell.case.electrolyte
    return any(isinstance(law, str) and "lipf6_" in law for law in (electrolyte.conductivity, electrolyte.diffusivity))


def _temperature_beyond(cell: DiscreteCell) -> Iterator[tuple[float, str, tuple[float, ...]]]:
    """How far the temperature lies outside the fits' range, a clause on it, and where, if it does."""
    (low, high), warming = LIPF6_TEMPERATURES, cell.fields.data_among(cell.state.functions, "warming").data_ro
    temperature = cell.case.cell.initial_temperature + warming
    values = np.column_stack([temperature, cell.domain.whole.coordinates.dat.data_ro])
    room, (found, *point) = cell.domain.least(np.minimum(temperature - low, high - temperature), values)
    if room < -1e-6 and _has_fits(cell):
        yield (
            -room,
            f"the temperature is {found:.1f} K, outside the range of {low:g} to {high:g} K in "
            "which the electrolyte's property fits hold",
            tuple(point),
        )


def _crushed_solids(cell: DiscreteCell) -> Iterator[tuple[float, str]]:
    domain, displacement = cell.domain, cell.field("displacement")
    ratio, point = cell.distortion.least(displacement, (domain.cell_regions == Region.BINDER) & ~domain.cell_is_soaked)
    if ratio < _SOFTENED and cell.case.physics.elasticity == "saint-venant":
        yield (
            ratio,
            f"the binder {place(cell, point)} is squeezed to {ratio:.0%} of its volume, where its elastic law gives "
            'way; use physics.elasticity = "neo-hookean", a larger binder.youngs_modulus, or less load or swelling',
        )
    elif ratio < _CRUSHED:
        yield (
            ratio,
            f"the binder {place(cell, point)} is crushed to {ratio:.0%} of its volume; use less load or swelling",
        )
    if has_porous_binder(cell.case):
        left, point = cell.distortion.least(displacement, domain.cell_is_soaked)
        if left < _CLOSED:
            yield (
                left,
                f"the binder's pores {place(cell, point)} have all but closed; use less load or swelling, or a "
                "larger binder.youngs_modulus or binder.porosity",
            )
    if domain.has_skeleton:
        skeleton = (domain.cell_bodies > 0) & (domain.cell_regions == Region.ELECTROLYTE)
        left, point = cell.distortion.least(displacement, skeleton)
        if left < _CLOSED:
            yield (
                left,
                f"the separator's pores {place(cell, point)} have all but closed; use less load or swelling, or a "
                "larger separator.youngs_modulus",
            )


def _without_contact(cell: DiscreteCell) -> str:
    if cell.can_touch:
        return ""
    return ", and physics.contact is off" if cell.is_split else ", and the monolithic method has no contact"


def _mechanical_limits(cell: DiscreteCell) -> Iterator[tuple[float, str]]:
    displacement = cell.field("displacement")
    if cell.state.time == 0 and not displacement.dat.norm:
        cause = "no shape of the cell was found that bears the boundary's pressures and side displacement"
        keys = [f"{material.section}.reference_stoichiometry" for material in cell.parameters.materials]
        if given := [key for key in keys if value_in_force(cell.case, key) is not None]:
            cause += f", and the swelling from {' and '.join(given)} to the initial stoichiometry"
        yield 0.0, cause
        return
    yield from _crushed_solids(cell)
    gap = gaps.narrowest(cell.domain, displacement)
    share = gap.width / gap.first_width
    ratio, point = cell.distortion.least(displacement, cell.domain.cell_bodies == 0)
    if contacts.touches(cell):
        yield (
            share,
            f"{contacts.described(cell)}, and the liquid's mesh there cannot follow them further; use less swelling "
            "or load, wider pores, a larger physics.contact_film or another geometry.mesh_size",
        )
    elif share < _CLOSED:
        yield (
            share,
            f"{wall(gap.wall)} is about to meet {wall(gap.facing)} {place(cell, gap.point)}: the pore between "
            f"them has closed from {gap.first_width * 1e6:.3g} to {gap.width * 1e6:.2g} µm{_without_contact(cell)}",
        )
    elif ratio < _CRUSHED and not is_parametric(cell.case):  # such a cell has pores within one body too
        yield (
            ratio,
            f"the liquid {place(cell, point)} is squeezed to {ratio:.0%} of its volume, as where a pore closes"
            f"{_without_contact(cell)}; use less swelling or load, or wider pores, or try another solver.mesh_motion",
        )
    elif ratio < _CRUSHED:
        yield (
            ratio,
            f"the liquid's mesh gave out {place(cell, point)}, though every pore keeps {share:.0%} of its width "
            "or more; try another solver.mesh_motion, solver.mesh_stiffening or geometry.mesh_size",
        )
