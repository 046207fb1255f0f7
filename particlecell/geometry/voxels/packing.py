"""Random particles with binder at their contacts, as voxels.

They fill a periodic box, so the faces cut through them as they would through a sample of a larger electrode.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from particlecell.case.active_materials import shares
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES
from particlecell.geometry.simplices import Array
from particlecell.geometry.spheres import Spheres
from particlecell.geometry.voxels import packing_account
from particlecell.geometry.voxels.distances import Distances, distances_to, numbered
from particlecell.geometry.voxels.lattice import Lattice
from particlecell.geometry.voxels.measures import ACTIVE, BINDER, PORE, described, fractions
from particlecell.geometry.voxels.packing_keys import PackingElectrodeKeys, PackingKeys
from particlecell.geometry.voxels.placing import spheres_apart, spheroids_apart
from particlecell.geometry.voxels.powder import Powder
from particlecell.geometry.voxels.spheroids import Spheroids, aligned_axes
from particlecell.geometry.voxels.voxel_source import VoxelElectrode

_PER_RADIUS = 10  # voxels, on which a packing is measured
_TRIES = 5
_SMALL_GROWTH = 0.004  # in mean radii


class Walls(NamedTuple):
    distances: tuple[Array, ...]  # from each voxel's middle to the nearest particle, the binder and the second nearest
    owners: Array  # as in `Distances`
    overlap: float  # the share of the active material that lies in two particles


class Packing(NamedTuple):
    phases: Array
    radii: Array
    walls: Walls
    rows: Array | None = None  # in a blend, of each particle's material

    def materials(self) -> Array | None:
        """The row of each active voxel."""
        return None if self.rows is None else self.rows[self.walls.owners % len(self.rows)]


def packed_electrode(case: Sections, side: str, lattice: Lattice) -> VoxelElectrode:
    box, powder = np.array([*lattice.section, lattice.thicknesses[side]]), Powder.of(case, side)
    finer = min(4, math.ceil(_PER_RADIUS * lattice.size / (powder.short * min(one.radius for one in powder.each))))
    shape = tuple(finer * count for count in (*lattice.across, lattice.through[side]))
    packing = packed(case, side, box, shape) if powder.is_plain else _of_powder(case, powder, lattice, shape)
    phases, radii, walls, rows = packing
    if rows is None:
        particles = packing_account.particles(powder, radii, walls.overlap)
        notes = [] if powder.is_plain else list(packing_account.notes(case, powder, lattice, radii, walls.overlap))
    else:
        particles, notes = packing_account.of_blend(case, powder, lattice, radii, rows, walls.overlap)
    description = f"{particles}; {described(fractions(phases))}"
    voxel, loose = tuple(box / shape), np.zeros(shape, dtype=bool)
    pieces = numbered(walls.owners, phases == ACTIVE, voxel)
    distances = walls.distances[: 2 if powder.is_plain else 3]  # the third would change the meshes of stored cases
    return VoxelElectrode(
        phases, voxel, loose, description, notes, distances, pieces, packing.materials(), shares(case, side)
    )


def packed(case: Sections, side: str, box: Array, shape: tuple[int, ...]) -> Packing:
    """Of spheres with a mean radius and a spread. Their number is chosen to come near the porosity."""
    spheres, spread = Spheres.of(case, side), PackingElectrodeKeys.of(getattr(case, side)).radius_spread
    box, solid = box / spheres.radius, 1 - spheres.porosity
    count = max(1, round(solid * box.prod() / (4 / 3 * math.pi * (1 + spread**2) ** 3)))
    tried: dict[int, float] = {}
    while count not in tried and len(tried) < _TRIES:
        radii = _radii(count, spread)
        centres = spheres_apart(_random(case, side).random((count, 3)) * box, radii, box)
        found = distances_to(centres, Spheroids(radii), box, shape)
        packing, growth = _filled(case, side, radii, found, spheres.radius)
        if abs(growth) < min(tried.values(), default=math.inf):
            best = packing
        tried[count] = abs(growth)
        count = max(1, round(count * (1 + growth) ** 3))
    return best


def _radii(count: int, spread: float) -> Array:
    """Even quantiles of a log-normal distribution, with a mean of 1, so that even a few spheres follow it."""
    radii = np.exp(math.sqrt(math.log1p(spread**2)) * ndtri((np.arange(count) + 0.5) / count))
    return radii / radii.mean()


def _of_powder(case: Sections, powder: Powder, lattice: Lattice, shape: tuple[int, ...]) -> Packing:
    """Of any sizes and shape. Their volume is chosen to leave little growth, which would distort both."""
    side, aspect = powder.side, powder.keys.aspect_ratio
    unit = max(powder.radius, powder.smallest(lattice))  # fines that are not packed may make the mean tiny
    box = np.array([*lattice.section, lattice.thicknesses[side]]) / unit
    sizes = [one.sizes.limited(powder.smallest(lattice), powder.largest(lattice)[0]) for one in powder.each]
    wanted = parts = np.array(shares(case, side))
    volume, least = Spheres.of(case, side).active_fraction * box.prod(), math.inf
    for _ in range(_TRIES):
        drawn = [one.drawn(part * volume * unit**3) / (2 * unit) for one, part in zip(sizes, parts, strict=True)]
        radii, rows = np.concatenate(drawn), np.repeat(np.arange(len(drawn), dtype=np.uint8), list(map(len, drawn)))
        if powder.further_radii:
            radii, rows = radii[falling := np.argsort(-radii, kind="stable")], rows[falling]
        axes = aligned_axes(radii, powder.keys.particle_alignment, _random(case, side, 1)) if aspect > 1 else None
        bodies = Spheroids(radii, aspect, axes)
        centres = spheroids_apart(_random(case, side).random((len(radii), 3)) * box, bodies, box)
        packing, growth = _filled(case, side, radii, distances_to(centres, bodies, box, shape), unit)
        miss = abs(growth)
        if powder.further_radii:  # small particles lose more to their overlaps, and gain more by the growth
            packing = packing._replace(rows=rows)
            held = np.bincount(rows[packing.walls.owners[packing.phases == ACTIVE] % len(rows)], minlength=len(parts))
            ratios = np.clip(held / held.sum() / wanted, 0.5, 2.0)
            miss, parts = max(miss, np.abs(ratios - 1).max() / 3), parts / ratios / np.sum(parts / ratios)
        if miss < least:
            best, least = packing, miss
        if least < _SMALL_GROWTH:
            break
        volume *= math.exp(3 * growth * np.sum(radii**2) / np.sum(radii**3))
    return best


def _random(case: Sections, side: str, *stream: int) -> np.random.Generator:
    return np.random.default_rng([PackingKeys.of(case.geometry).seed, SIDES.index(side), *stream])


def _filled(case: Sections, side: str, radii: Array, found: Distances, unit: float) -> tuple[Packing, float]:
    """Add binder, and move all particles' walls by the one length that meets the fractions, which is returned too."""
    spheres, (nearest, second, owners) = Spheres.of(case, side), found
    solid, crevice = 1 - spheres.porosity, case.geometry.binder_thickness / unit
    if active_fraction := getattr(case, side).active_fraction:
        growth = float(np.quantile(nearest, active_fraction))
        gaps = np.where(nearest <= growth, -np.inf, nearest + second)
        is_solid = gaps <= (widest := np.quantile(gaps, solid, method="lower"))
    else:
        gaps = np.minimum(nearest, (nearest + second - crevice) / 2)
        is_solid = gaps <= (growth := float(np.quantile(gaps, solid)))
        widest = 2 * growth + crevice
    phases = np.where(nearest <= growth, ACTIVE, np.where(is_solid, BINDER, PORE)).astype(np.uint8)
    distances = tuple(one * unit for one in (nearest - growth, (nearest + second - widest) / 2, second - growth))
    overlap = float(np.sum(second <= growth) / np.sum(nearest <= growth))
    return Packing(phases, (radii + growth) * unit, Walls(distances, owners, overlap)), growth
