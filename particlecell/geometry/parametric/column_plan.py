"""The plan of a 2-D cell in which each electrode has its own radius, porosity and active fraction.

An electrode is some half columns of particles, side by side as mirror images. A particle is an ellipse, cut off
above and below at the angle `neck`, with binder beyond the angle `coat`. Those angles set the volume fractions.
Its size sets the reacting area, and follows from that of spheres, so it is smaller than they are.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from particlecell.case.schema import Sections
from particlecell.case.structure import particle_sides
from particlecell.geometry.simplices import Array, graded
from particlecell.geometry.spheres import Spheres

LEAST_POROSITY = 0.05
REACH = 0.45  # of the separator, that each electrode's grid goes into it
_WIDEST_NECK = math.radians(70)
_THROAT = 0.1  # beside a particle, in its radii: room to swell by the paper's curve, and as much again
_NARROWING = 0.25  # a particle's width goes as its volume to this power. Above it, the elements between two skew.
_OF_SILICON = 0.42  # of the main material's width, at most. It is as wide as that once it has swollen.
_NEAR = 1.17  # a ratio of widths that the particles' number can make up for
_ROUNDNESS = 1.4  # the most by which one of a particle's axes exceeds the other, for the sake of its area


class Divisions(NamedTuple):
    """The numbers of elements in each part of a column."""

    solid: int  # across half a particle
    liquid: int  # across half a pore
    active: int  # along half a particle
    binder: int  # along half its binder


@dataclass(frozen=True)
class Column:
    spheres: Spheres
    neck: float
    coat: float
    width: float  # of a half column
    halves: int  # across the cell
    particles: int  # along a column. Of a blend, these are those of its `main` material.
    main: int = 0  # the row of the material that has the largest share

    @property
    def pitch(self) -> float:
        return self.spheres.thickness / self.particles

    @property
    def axes(self) -> tuple[float, float]:
        """Of a particle: half of its size across the cell, and through it."""
        across = self.width * (1 - self.spheres.porosity) / _fill(self.neck, self.neck)
        return across, self.pitch / 2 / math.sin(self.neck)

    @property
    def has_binder(self) -> bool:
        return self.spheres.has_binder

    @property
    def levels(self) -> list["Column"]:
        """For each particle from the collector, the column that has its porosity and its radius throughout."""
        if not self.spheres.is_graded:
            return [self] * self.particles
        shapes = (_shape(self.spheres.at((level + 0.5) / self.particles)) for level in range(self.particles))
        return [Column(*shape, self.width, self.halves, self.particles) for shape in shapes]

    @property
    def count(self) -> int:
        """Of all materials' particles along a column."""
        return self.particles + (self.particles - 1) * (len(self.spheres.shares) - 1)

    @property
    def stack(self) -> list["Drawn"]:
        """The particles from the collector. A blend has one of each other material between two of the main one."""
        shares = np.array(self.spheres.shares)
        if len(shares) == 1:
            return [Drawn(0, self.pitch, level) for level in self.levels]
        others = [row for row in range(len(shares)) if row != self.main]
        rows = [self.main, *[*others, self.main] * (self.particles - 1)]
        volumes = shares / np.bincount(rows)
        is_narrow = np.array(self.spheres.is_silicon) & ~np.array(self.spheres.is_silicon[self.main])
        sizes = np.minimum(volumes / volumes[self.main], np.where(is_narrow, _OF_SILICON ** (1 / _NARROWING), 1.0))
        solid, widths = 1 - self.spheres.porosity, _widths(shares, sizes, self.spheres.porosity)
        crowding, drawn = float((shares / widths).sum()), []
        for row, width in enumerate(widths.tolist()):
            own = crowding * width  # its level's solid fraction, over the electrode's
            level = replace(self.spheres, porosity=1 - own * solid, active_fraction=own * self.spheres.active_fraction)
            height = self.spheres.thickness * float(volumes[row]) / own
            drawn.append(Drawn(row, height, Column(*_shape(level), self.width, self.halves, self.particles)))
        return [drawn[row] for row in rows]

    @property
    def specific_area(self) -> float:
        angles, (across, through) = (np.arange(16) + 0.5) / 16 * self.coat, self.axes
        arc = 2 * self.coat * float(np.hypot(across * np.sin(angles), through * np.cos(angles)).mean())
        return arc / (self.width * self.pitch)


class Drawn(NamedTuple):
    """One particle of a column, with its binder."""

    row: int  # of its material
    height: float
    shape: Column  # that has its outline


def _widths(shares: Array, volumes: Array, porosity: float) -> Array:
    """Of a blend's particles, by their volumes. Both are relative to those of the main material's.

    Small ones are narrower too, as far as the large ones can take up the room and leave half of the porosity.
    """
    from scipy.optimize import brentq

    def widths(power: float) -> Array:
        return volumes**power

    def room(power: float) -> float:
        return 1 - porosity / 2 - (1 - porosity) * float((shares / widths(power)).sum())

    return widths(_NARROWING if room(_NARROWING) >= 0 else brentq(room, 0, _NARROWING, xtol=1e-14))


def outer_rows(case: Sections, side: str, element_width: float) -> tuple[Array, Array]:
    """The rows of points in a collector and in the separator, as distances from the electrode between them."""
    metal, reach = getattr(case, f"{side}_collector").thickness, REACH * case.geometry.separator_thickness
    first = min(element_width, reach / 4)
    return graded(metal, first, metal / 2), graded(reach, first, reach / 4)


def plan(case: Sections, most_particles: int) -> dict[str, Column]:
    """By side. Where `most_particles` demands it, the smaller particles are drawn larger."""
    shapes = {side: _shape(Spheres.of(case, side)) for side in particle_sides(case)}
    least = min(map(_natural_width, shapes.values()))
    while True:
        widths = {side: max(least, _natural_width(shape)) for side, shape in shapes.items()}
        plans = [_fitted(shapes, widths, fewest) for fewest in (1, 2, 3)]
        plans = [one for one in plans if _count(one) <= most_particles]
        for one in plans:
            ratios = [column.width / widths[side] for side, column in one.items()]
            if max(ratios) / min(ratios) < _NEAR:
                return one
        if plans:
            return plans[0]
        least *= 1.05


def replanned(case: Sections, columns: dict[str, Column]) -> dict[str, Column]:
    """For another case's spheres, with the same thicknesses and the same numbers of half columns and particles."""
    shapes = {
        side: _shape(replace(Spheres.of(case, side), thickness=column.spheres.thickness))
        for side, column in columns.items()
    }
    ratios = [_natural_width(shapes[side]) / _natural_width(_shape(one.spheres)) for side, one in columns.items()]
    wider = math.prod(ratios) ** (1 / len(ratios))
    return {
        side: Column(*shapes[side], one.width * wider, one.halves, one.particles, one.main)
        for side, one in columns.items()
    }


def _count(columns: dict[str, Column]) -> int:
    return sum(column.halves * column.count for column in columns.values())


def _fill(angle: float, neck: float) -> float:
    """The share of a particle's bounding box that it fills within an angle of its equator."""
    return (angle + math.sin(angle) * math.cos(angle)) / (2 * math.sin(neck))


def _shape(spheres: Spheres) -> tuple[Spheres, float, float]:
    from scipy.optimize import brentq  # it is slow to import, and every command loads this module

    solid = 1 - spheres.porosity
    wanted, neck = min(solid * (1 + _THROAT), solid + spheres.porosity / 2), _WIDEST_NECK
    if wanted > _fill(neck, neck):
        neck = brentq(lambda angle: _fill(angle, angle) - wanted, 1e-3, neck)
    share = min(1.0, spheres.active_fraction / solid)
    return spheres, neck, brentq(lambda angle: _fill(angle, neck) - share * _fill(neck, neck), 0, neck)


def _natural_width(shape: tuple[Spheres, float, float]) -> float:
    """That of a half column of circles with the spheres' area."""
    spheres, neck, coat = shape
    return coat / (math.sin(neck) * spheres.specific_area)


def _fitted(
    shapes: dict[str, tuple[Spheres, float, float]], widths: dict[str, float], fewest: int
) -> dict[str, Column]:
    """Whole numbers of half columns and of particles, with `fewest` of the widest half columns."""
    halves = {side: round(fewest * max(widths.values()) / width) for side, width in widths.items()}
    whole = math.prod(halves[side] * widths[side] for side in widths) ** (1 / len(widths))
    columns = {}
    for side, shape in shapes.items():
        area = shape[0].specific_area * _natural_width(shape) / widths[side]
        across, through = Column(*shape, whole / halves[side], halves[side], 1).axes
        shares = shape[0].shares
        through *= max(shares)
        counts = {
            max(min(len(shares), 2), round(through / across * _ROUNDNESS**power)) for power in np.linspace(-1, 1, 21)
        }
        main = shares.index(max(shares))
        options = [Column(*shape, whole / halves[side], halves[side], count, main) for count in sorted(counts)]
        columns[side] = min(options, key=lambda column: abs(column.specific_area / area - 1))
    return columns
