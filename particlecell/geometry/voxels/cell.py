"""The cell of a packing or a scan: electrodes of cubes, with a porous separator between them."""

import math
from typing import NamedTuple

import numpy as np

from particlecell.case import dimensions
from particlecell.case.schema import Sections
from particlecell.case.sources import PHASES
from particlecell.case.structure import OUTWARD, SIDES, Spheres, particle_sides
from particlecell.errors import InputError
from particlecell.geometry.analysis.inspection import counted
from particlecell.geometry.analysis.matching import Original
from particlecell.geometry.cell_mesh import CellMesh, Layout, Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels import cubes, measures, scans
from particlecell.geometry.voxels.lattice import Lattice
from particlecell.geometry.voxels.packing import packed
from particlecell.geometry.voxels.resampling import resampled

_KEPT_TO = 0.01  # each phase's fraction
_PER_RADIUS = 10  # voxels, on which a packing is measured
_CUBES_IN_A_SLAB = 4


class _Electrode(NamedTuple):
    phases: Array
    voxel: tuple[float, ...]
    loose: Array  # the solids that are to stay so
    source: str
    notes: list[str]


def voxel_mesh(case: Sections) -> tuple[CellMesh, dict[str, Original]]:
    lattice, (*faces, top) = Lattice.of(case), dimensions.layer_heights(case)
    grids: dict[str, Region | Array] = {"negative": Region.NEGATIVE}
    originals, notes, facts = {}, [], {}
    for side in particle_sides(case):
        one = _packing(case, side, lattice) if case.geometry.kind == "packing" else _scan(case, side)
        coarse = resampled(one.phases, (*lattice.across, lattice.through[side]), one.loose)
        wanted, met = measures.fractions(one.phases), measures.fractions(coarse)
        if np.abs(wanted - met).max() > _KEPT_TO:
            raise InputError(
                f"geometry.mesh_size: cubes of {lattice.size * 1e6:.3g} µm give the {side} electrode {_shown(met)}, in "
                f"place of {_shown(wanted)}; use smaller ones, or a lower geometry.coarsening"
            )
        regions = np.array([Region.ELECTROLYTE, Region[side.upper()], Region.BINDER])[coarse]
        grids[side] = regions[..., :: -OUTWARD[side]]  # the voxels run from the collector
        wired = 1 - float(one.loose[one.phases == measures.ACTIVE].mean())
        originals[side] = Original(
            measures.wet_area(one.phases, one.voxel), measures.efficiency(one.phases, one.voxel), wired
        )
        notes += one.notes
        facts[f"{side.capitalize()} {'packing' if case.geometry.kind == 'packing' else 'scan'}"] = one.source
    layers = (
        Region.NEGATIVE_COLLECTOR,
        grids["negative"],
        Region.ELECTROLYTE,
        grids["positive"],
        Region.POSITIVE_COLLECTOR,
    )
    arrays = cubes.stacked(lattice, list(map(cubes.Layer, (*faces, top), layers)))
    layout = Layout.slabs(
        faces, [min(20, math.ceil(lattice.through.get(side, 1) / _CUBES_IN_A_SLAB)) for side in SIDES]
    )
    return CellMesh(*arrays, layout, notes=tuple(notes), facts=facts), originals


def _shown(fractions: Array) -> str:
    return ", ".join(f"{phase} {fraction:.3f}" for phase, fraction in zip(PHASES, fractions, strict=True))


def _packing(case: Sections, side: str, lattice: Lattice) -> _Electrode:
    box = np.array([*lattice.section, lattice.thicknesses[side]])
    finer = min(4, math.ceil(_PER_RADIUS * lattice.size / Spheres.of(case, side).radius))
    shape = tuple(finer * count for count in (*lattice.across, lattice.through[side]))
    phases, radii = packed(case, side, box, shape)
    source = (
        f"{len(radii)} spheres with radii from {radii.min() * 1e6:.3g} to {radii.max() * 1e6:.3g} µm, and a mean of "
        f"{radii.mean() * 1e6:.3g}; {_shown(measures.fractions(phases))}"
    )
    return _Electrode(phases, tuple(box / shape), np.zeros(shape, dtype=bool), source, [])


def _scan(case: Sections, side: str) -> _Electrode:
    window, notes = scans.windows(case)[side], []
    phases = scans.phases(case, window)
    source = f"{window.path.name}, {' × '.join(map(str, phases.shape))} voxels; {_shown(measures.fractions(phases))}"
    start, ends = f"{side}.image: {window.path}", [window.place(np.array([0, 0, end])) for end in (0, -1)]
    closed, loose = measures.closed_pores(phases), measures.loose_solids(phases) > 0
    if (closed > 0).sum() > (phases == measures.PORE).sum() / 2:
        raise InputError(
            f"{start}: most of its pores are closed to the separator, which lies on the slice through {ends[1]}; check "
            f"{side}.labels, {side}.crop and geometry.axis"
        )
    if loose[phases == measures.ACTIVE].all():
        raise InputError(
            f"{start}: no particle has a path for electrons to the collector, which lies on the slice through "
            f"{ends[0]}; crop off any empty slices with {side}.crop, and check geometry.axis"
        )
    if closed.any():
        sizes = np.bincount(closed[closed > 0])
        largest = np.argwhere(closed == sizes.argmax())
        share, place = sizes.sum() / (phases == measures.PORE).sum(), window.place(largest[len(largest) // 2])
        notes.append(
            f"{counted(int((sizes > 0).sum()), 'closed pore', share, f'pores of {window.path.name}', place)} No salt "
            "gets there, so each is filled with binder."
        )
        phases[closed > 0] = measures.BINDER
    return _Electrode(phases, window.voxel, measures.loose_solids(phases) > 0, source, notes)
