"""A user's mesh as a cell: which way it runs, where its electrodes and collectors are, and how large it is."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from particlecell.case.active_materials import active_materials
from particlecell.case.keys import lookup
from particlecell.case.schema import Sections
from particlecell.case.structure import OUTWARD, SIDES, has_foil, particle_sides
from particlecell.case.value_types import AXES
from particlecell.errors import InputError
from particlecell.geometry import simplices
from particlecell.geometry.analysis.inspection import Place, bottleneck, inspected
from particlecell.geometry.cell_mesh import ACTIVE, CHAIN, CONDUCTORS, CellMesh, Layout, Region
from particlecell.geometry.imported.mesh_box import Box, boxed, in_file
from particlecell.geometry.imported.mesh_files import read_elements
from particlecell.geometry.imported.mesh_keys import MeshKeys
from particlecell.geometry.imported.mesh_sets import playing
from particlecell.geometry.imported.splitting import split
from particlecell.geometry.simplices import Array

_THICKNESSES = (2e-6, 5e-3)  # of a likely cell
_UNITS = {1.0: "metres", 1e-3: "millimetres", 1e-6: "micrometres", 1e-9: "nanometres"}


def imported_mesh(case: Sections) -> CellMesh:
    keys = MeshKeys.of(case.geometry)
    path = Path(str(keys.file))
    elements = read_elements(path)
    try:
        further = [f"{one.section}.labels" for one in active_materials(case) if one.section != one.electrode]
        box = boxed(elements, keys.regions, {key: tuple(map(str, lookup(case, key))) for key in further})
        through, sign = _direction(case, box)
        order = [*(axis for axis in range(len(box.axes)) if axis != through), through]
        signs, unit = np.array([1] * (len(order) - 1) + [sign]), case.geometry.length_unit
        points = box.points[:, order] * signs
        _check_unit(unit, float(np.ptp(points[:, -1])))
        regions, notes = _regions(points[:, -1], box)
        added: list[str] = []
        points, cells, regions = _with_collectors(case, unit * points, box.cells, regions, notes, added)
        corner = points.min(axis=0)

        def place(point: Array) -> str:
            return in_file((point + corner) / unit * signs, [box.axes[axis] for axis in order])

        mesh = _sided(case, points - corner, cells, regions, place)
        _check_sides(box, mesh, place)
        source = (
            f"{path.name}, {elements.count:,} elements in units of {unit:g} m, with the "
            f"negative collector at its {'low' if sign > 0 else 'high'} {AXES[box.axes[through]]}"
        )
        mesh = replace(mesh, notes=(*box.notes, *notes), facts={"File": source}, added_layers=tuple(added))
        return inspected(case, _with_materials(case, box, mesh, place), place)
    except InputError as error:
        caution = f". {elements.caution}" * bool(elements.caution)
        raise InputError(f"geometry.file: {path}: {error}{caution}") from None


def _with_materials(case: Sections, box: Box, mesh: CellMesh, place: Place) -> CellMesh:
    rows = mesh.materials.copy()
    for side in SIDES:
        table = active_materials(case, side)
        for row, material in enumerate(table[1:], 1):
            cells = np.flatnonzero(box.masks[f"{material.section}.labels"])
            if len(twice := cells[rows[cells] > 0]):
                raise InputError(
                    f"the element at {place(mesh.points[mesh.cells[twice[0]]].mean(axis=0))} is in the labels of both "
                    f"[{table[rows[twice[0]]].section}] and [{material.section}]; give each set to one material"
                )
            rows[cells] = row
        if rows[mesh.regions == Region[side.upper()]].all():
            raise InputError(f"the labels of {side}.materials leave no element to the first material, [{side}]")
    return replace(mesh, materials=rows)


def _direction(case: Sections, box: Box) -> tuple[int, int]:
    """The axis through the cell, and +1 if the negative collector is at its low end."""
    if (given := case.geometry.axis) is not None:
        if AXES.index(given[-1]) not in box.axes:
            raise InputError(f'geometry.axis = "{given}" lies across this 2-D mesh; use one of its own axes')
        return box.axes.index(AXES.index(given[-1])), -1 if given.startswith("-") else 1
    wet = box.points[box.cells[box.masks["electrolyte"]]]
    sealed = (wet.min(axis=(0, 1)) > box.points.min(axis=0)) & (wet.max(axis=(0, 1)) < box.points.max(axis=0))
    through = int(np.flatnonzero(sealed)[-1]) if sealed.any() else len(sealed) - 1
    heights = box.points[box.cells, through].mean(axis=1)
    if any(mask.any() for mask in _own(box)):
        negative, positive = (heights[mask].mean() if mask.any() else heights.mean() for mask in _own(box))
        return through, -1 if negative > positive else 1
    active = box.points[box.cells[playing(box.masks, "active")], through]
    below, above = wet[..., through].min() - active.min(), active.max() - wet[..., through].max()
    return through, -1 if has_foil(case) and above > max(below, 0) else 1  # a foil lies beyond the liquid


def _own(box: Box) -> tuple[Array, Array]:
    """The simplices that are mapped to the negative side alone, and to the positive."""
    negative, positive = (playing(box.masks, side) for side in SIDES)
    return negative & ~positive, positive & ~negative


def _check_sides(box: Box, mesh: CellMesh, place: Place) -> None:
    centres = mesh.points[mesh.cells[: len(box.cells)]].mean(axis=1)
    above = centres[:, -1] > mesh.layout.negative[-1]
    across_the_gap = {"negative": above, "positive": ~above}
    for side, own in zip(SIDES, _own(box), strict=True):
        if (astray := own & across_the_gap[side]).any():
            raise InputError(
                f"geometry.regions maps the element at {place(centres[astray.argmax()])} to the {side} side, and it "
                "lies on the other side of the widest gap; check geometry.axis, or map it to active or collector"
            )


def _check_unit(unit: float, thickness: float) -> None:
    low, high = _THICKNESSES
    if not low <= unit * thickness <= high:
        cures = [
            f"; if the file is in {name}, use {size:g}"
            for size, name in _UNITS.items()
            if low <= size * thickness <= high
        ]
        raise InputError(
            f"geometry.length_unit = {unit:g} makes the cell {unit * thickness:.3g} m thick, which is unlikely"
            + "".join(cures)
        )


def _regions(heights: Array, box: Box) -> tuple[Array, list[str]]:
    """All active material is taken as the negative's for now, and all collector too."""
    binder, collector, notes = box.masks["binder"], playing(box.masks, "collector"), []
    passive, middles = binder | collector, heights[box.cells].mean(axis=1)
    inner = heights[box.cells[~passive]]
    beyond = (middles < inner.min()) | (middles > inner.max())
    wired = collector.copy()
    if collector.any():
        parts = simplices.joined_by_vertices(box.cells[collector])
        wired[collector] = np.isin(parts, parts[beyond[collector]])
    mixed = (binder & collector).any() or (collector & ~wired).any() or not collector.any()
    metal = passive & beyond if mixed else collector
    if mixed and metal.any() and (passive & ~metal).any():
        notes.append(
            "A set holds collectors and binder together. What lies beyond the electrodes' outer faces is collector."
        )
    masks = (box.masks["electrolyte"], box.masks["separator"], metal, passive)
    kinds = (Region.ELECTROLYTE, Region.SEPARATOR, Region.NEGATIVE_COLLECTOR, Region.BINDER)
    return np.select(masks, kinds, Region.NEGATIVE).astype(np.int32), notes


def _with_collectors(
    case: Sections, points: Array, cells: Array, regions: Array, notes: list[str], layers: list[str]
) -> tuple[Array, ...]:
    """Adds to `notes`, and the names of the new collectors to `layers`."""
    for side, sign in OUTWARD.items():
        facets = simplices.facets(cells)
        on_end = (sign * points[facets, -1] == (sign * points[:, -1]).max()).all(axis=1)
        if (np.tile(regions, cells.shape[1])[on_end] == Region.NEGATIVE_COLLECTOR).all():
            continue
        thickness = getattr(case, f"{side}_collector").thickness
        notes.append(f"The mesh has no whole {side} collector, so one of {thickness * 1e6:.3g} µm is added.")
        layers.append(f"{side}_collector")
        row, base = np.unique(facets[on_end].ravel(), return_inverse=True)
        base, start = base.reshape(-1, cells.shape[1] - 1), points[row]
        size = float(np.median(np.ptp(start[base], axis=1).max(axis=1)))
        for offset in simplices.graded(thickness, min(size, thickness), 4 * size)[1:]:
            below, row = row, len(points) + np.arange(len(row))
            points = np.concatenate([points, start + sign * offset * np.eye(points.shape[1])[-1]])
            shape, upper = ("wedge", row[base]) if base.shape[1] == 3 else ("quad", row[base[:, ::-1]])
            points, added, *_ = split(points, shape, np.hstack([below[base], upper]))
            cells, regions = (
                np.concatenate([cells, added]),
                np.pad(regions, (0, len(added)), constant_values=Region.NEGATIVE_COLLECTOR),
            )
    return points, cells, regions


def _sided(case: Sections, points: Array, cells: Array, regions: Array, place: Place) -> CellMesh:
    """Split the conductors at the widest layer that is free of them."""
    conducting = cells[np.isin(regions, CONDUCTORS)]
    if (neck := bottleneck(points, conducting)) is not None:
        raise InputError(
            f"the electrodes touch, at {place(neck)}, so the cell is shorted; check geometry.regions and "
            "geometry.axis, or open a gap there"
        )
    lows, highs = np.sort(points[conducting, -1].min(axis=1)), np.sort(points[conducting, -1].max(axis=1))
    widest = int((lows[1:] - highs[:-1]).argmax())
    end, start = float(highs[widest]), float(lows[widest + 1])
    if start - end <= 1e-9 * end:
        raise InputError(
            "no plane across the cell lies between the electrodes, as where they interleave or the cell runs along "
            "another axis; check geometry.axis"
        )
    above, regions = points[cells, -1].mean(axis=1) > end, regions.copy()
    regions[above & (regions == Region.NEGATIVE)] = Region.POSITIVE
    regions[above & (regions == Region.NEGATIVE_COLLECTOR)] = Region.POSITIVE_COLLECTOR
    for region in ACTIVE:
        if region not in regions:
            middle = np.append(points.max(axis=0)[:-1], start + end) / 2
            raise InputError(
                f"it has no active material on the {region.section} side of the gap at {place(middle)}; "
                "a mesh holds both electrodes, and a foil is a slab that is mapped to active"
            )
    inner = points[cells[np.isin(regions, (*CHAIN, Region.ELECTROLYTE))], -1]
    faces = (float(inner.min()), end, start, float(inner.max()))
    mesh = CellMesh(points, cells.astype(np.int32), regions, Layout.slabs(faces, (1, 1)))
    return replace(
        mesh, layout=Layout.slabs(faces, [_slabs(mesh, side) if side in particle_sides(case) else 1 for side in SIDES])
    )


def _slabs(mesh: CellMesh, side: str) -> int:
    """Each is about a particle's radius thick."""
    region, (low, high) = Region[side.upper()], mesh.layout.faces(side)
    return int(
        np.clip(round((high - low) * mesh.wet_area(region) / mesh.volumes[region] / mesh.points.shape[1]), 1, 20)
    )
