"""`check`: mesh a case, describe it and draw it, with no solve and no Firedrake."""

from collections.abc import Iterator
from pathlib import Path

import matplotlib
import numpy as np

from particlecell import machine
from particlecell.case import size
from particlecell.case.active_materials import active_materials
from particlecell.case.assumptions import assumption_notes
from particlecell.case.balancing import Balancing
from particlecell.case.bpx.account import account
from particlecell.case.case import Case, bpx_of, sections_of
from particlecell.case.checks.corrections import corrected_defaults
from particlecell.case.checks.notices import notices
from particlecell.case.protocol.cycles import in_words
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES, is_parametric, particle_sides
from particlecell.errors import InputError
from particlecell.geometry.analysis import layer_properties as layers
from particlecell.geometry.analysis import particles
from particlecell.geometry.cell_mesh import CellMesh, Factors, Region, material_key, usable_shares, usable_volumes
from particlecell.geometry.spheres import radii
from particlecell.output.report import pictures, plots
from particlecell.progress import Progress
from particlecell.studies.kept_meshes import kept_mesh

Row = tuple[str, str]


def estimate(case: Sections) -> str:
    """This needs no mesh, so it comes first."""
    return _line("Estimate", str(size.estimate(case)))


def _line(label: str, text: str) -> str:
    return f"{label:<20}{text}"


def check(case: Case, picture: Path, progress: Progress) -> str:
    """Draw the mesh into `picture`, and return the description."""
    sections, bpx = sections_of(case), bpx_of(case)
    source_of(sections).check_memory(sections, machine.memory())
    with progress.stage("Meshing"):
        mesh = kept_mesh(sections, progress.note)
    try:
        picture.parent.mkdir(parents=True, exist_ok=True)
        with matplotlib.rc_context(plots.STYLE):
            names = {side: [one.name for one in active_materials(sections, side)] for side in SIDES}
            pictures.mesh_picture(mesh, names).savefig(picture, dpi=220)
    except OSError as error:
        raise InputError(f"{picture}: cannot be written: {error.strerror}; choose another file with -o") from None
    rows = [*(account(sections, bpx) if bpx else ()), *_describe(sections, mesh), ("Picture", str(picture))]
    notes = [*assumption_notes(case), *notices(sections, bpx), *corrected_defaults(case)]
    notes += [f"Note: {note}" for note in mesh.notes]
    return "\n".join([*(_line(*row) for row in rows), *notes])


def _describe(case: Sections, mesh: CellMesh) -> Iterator[Row]:
    balancing = Balancing.of(case, usable_volumes(mesh.volumes, mesh.factors), usable_shares(mesh.sizes, mesh.factors))
    *widths, top = np.ptp(mesh.points, axis=0) * 1e6
    part = ", in 3-D" if len(widths) > 1 else ""
    if mesh.mirrored:
        widths, part = [2 * widths[0]], f"{part}; {'a quarter' if part else 'half'} is meshed"
    yield (
        "Geometry",
        f"{case.geometry.kind}, {' by '.join(f'{w:.4g}' for w in widths)} µm wide and {top:.4g} µm thick{part}",
    )
    yield from mesh.facts.items()
    yield from _electrode(case, mesh, "negative", balancing)
    yield "Separator", _separator(case, mesh)
    yield from _electrode(case, mesh, "positive", balancing)
    yield from particles.account(case, mesh)
    capacity, area = balancing.nominal_capacity, case.cell.electrode_area
    yield "Nominal capacity", f"{capacity:.5g} A.h on {area:g} m², so 1C is {capacity / area:.4g} A/m²"
    yield "Voltage at rest", f"{balancing.rest_potential['positive'] - balancing.rest_potential['negative']:.5f} V"
    yield (
        "Physics",
        ", ".join(["electrochemistry", *(name for name in ("thermal", "mechanics") if getattr(case.physics, name))]),
    )
    yield (
        "Protocol",
        in_words(case.protocol.steps) + (f", {case.protocol.repeat} times" if case.protocol.repeat > 1 else ""),
    )
    for number, (name, one) in enumerate(case.protocol.profiles.items(), 1):
        yield (
            f"Profile {number}",
            f"{name}: {len(one.time):,} rows over {one.time[-1]:.6g} s, "
            f"from {min(one.current):.4g} to {max(one.current):.4g} A (discharge is positive)",
        )
    element_size = source_of(case).element_size(case)
    typical = "" if element_size is None else f" of {element_size * 1e6:.3g} µm"
    yield "Mesh", f"{len(mesh.cells):,} elements{typical}, in {len(mesh.layout.layers)} slabs"
    if not is_parametric(case):
        yield "Faults", "see the notes" if mesh.notes else "none found"


def _thick(mesh: CellMesh, layer: str) -> str:
    return f"{layers.thickness(mesh, layer) * 1e6:.4g} µm thick"


def _separator(case: Sections, mesh: CellMesh) -> str:
    text = f"{_thick(mesh, 'separator')}, porosity {layers.separator_porosity(case, mesh):.3f}"
    porosity, efficiency = layers.separator_material(case)
    if porosity == efficiency == 1:
        return text
    return f"{text}, a porous layer with a transport efficiency of {efficiency:.4g}"


def _electrode(case: Sections, mesh: CellMesh, side: str, balancing: Balancing) -> Iterator[Row]:
    label, held = f"{side.capitalize()} electrode", f"capacity {balancing.capacities[side]:.5g} A.h"
    if side not in particle_sides(case):
        yield label, f"a lithium foil, {_thick(mesh, side)}, {held}"
        return
    region, fractions = Region[side.upper()], layers.fractions(mesh, side)
    porosity, in_binder, efficiency, slowed = layers.pores(case, mesh, side)
    area, covered = layers.surface(case, mesh, side)
    starts = " and ".join(f"{balancing.initial_stoichiometry[one.section]:.4g}" for one in active_materials(case, side))
    yield (
        label,
        f"{_thick(mesh, side)}, porosity {porosity:.3f}, reacting area {area / mesh.volumes[region] * 1e-6:.3f} "
        f"per µm, x starts at {starts}",
    )
    yield (
        "",
        f"active fraction {fractions[region]:.3f}, binder {fractions[Region.BINDER]:.3f}, specific area "
        f"{area / layers.thickness(mesh, side):.4g} m² per m³ of electrode, {held}",
    )
    if in_binder:
        yield (
            "",
            f"the binder's pores make {in_binder:.3f} of that porosity, and the surface beneath it "
            f"{covered / area:.0%} of that area",
        )
    if efficiency:
        yield "", f"tortuosity factor {porosity / efficiency:.3f}, transport efficiency {efficiency:.4g}"
    else:
        yield "", "no tortuosity, since no pore leads through it"
    table = active_materials(case, side)
    for row, (material, share) in enumerate(zip(table, mesh.material_shares[side], strict=True)):
        if len(table) > 1:
            shape = f", as spheres with a radius of {1e6 * radii(case, side)[row]:.4g} µm"
            yield "", f"{material.name}: {share:.1%} of the active volume{shape * (not source_of(case).labels_blends)}"
        yield from _adjustments(mesh.factors[material_key(side, row)], bool(covered), 1.0 if row else slowed)


def _adjustments(factors: Factors, is_covered: bool, slowed: float) -> Iterator[Row]:
    applied = {"reacting area": factors.area, "area under binder": factors.covered if is_covered else 1.0}
    applied |= {"particles' diffusivity": factors.diffusion, "liquid's transport": slowed}
    if changed := [f"the {name} by {factor:.3f}" for name, factor in applied.items() if factor != 1]:
        yield "", f"adjusted: to give these values, the mesh multiplies {', '.join(changed)}"
    if factors.hoop != 1:
        yield (
            "",
            f"adjusted: a particle's hoop stress is raised to a sphere's, from {factors.hoop:.0%} of it as drawn",
        )
