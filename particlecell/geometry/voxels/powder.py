"""The particles that a case asks a packing for, and the sizes that its mesh and its box can hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from particlecell.case.active_materials import active_materials, label
from particlecell.case.geometry_source import Fault
from particlecell.case.schema import Sections
from particlecell.case.structure import particle_sides
from particlecell.geometry.size_distribution import SizeDistribution, log_normal
from particlecell.geometry.spheres import measured_sizes, radii
from particlecell.geometry.voxels.lattice import Lattice
from particlecell.geometry.voxels.packing_keys import PackingElectrodeKeys

_PER_RADIUS, _PER_SHORT_AXIS = 3, 2  # elements, by default
_PER_FURTHER_AXIS = 1.25  # in a blend, whose further materials are often far finer
_WIDTH, _WIDTH_IN_D90 = 4, 1.5  # by default; the first in radii
_THINNEST = 1.5  # elements. A sphere that is 1.41 wide holds a node of the smooth mesher's lattice wherever it lies.


@dataclass(frozen=True)
class Powder:
    side: str
    radius: float  # as in `Spheres`, of the first material
    keys: PackingElectrodeKeys
    measured: SizeDistribution | None
    further_radii: tuple[float, ...] = ()  # of a blend's other materials, which have the first's shape and spread

    @classmethod
    def of(cls, case: Sections, side: str) -> "Powder":
        keys = PackingElectrodeKeys.of(getattr(case, side))
        first, *further = radii(case, side)
        return cls(side, first, keys, measured_sizes(case, side), tuple(further))

    @property
    def is_plain(self) -> bool:
        """Whether it is of one material's spheres, with a mean radius and a spread."""
        return self.measured is None and self.keys.aspect_ratio == 1 and not self.further_radii

    @property
    def each(self) -> list["Powder"]:
        """Each material's alone."""
        further = (replace(self, radius=radius, measured=None) for radius in self.further_radii)
        return [replace(one, further_radii=()) for one in (self, *further)]

    @property
    def sizes(self) -> SizeDistribution:
        return self.measured or log_normal(2 * self.radius, self.keys.radius_spread)

    @property
    def long(self) -> float:
        """A particle's long axis, over that of a sphere of the same volume."""
        return math.cbrt(self.keys.aspect_ratio)

    @property
    def short(self) -> float:
        return self.long**-2

    @property
    def default_mesh_size(self) -> float:
        further = (self.short * radius / _PER_FURTHER_AXIS for radius in self.further_radii)
        return min(self.radius / _PER_RADIUS, self.short * self.radius / _PER_SHORT_AXIS, *further)

    @property
    def default_width(self) -> float:
        coarse = _WIDTH_IN_D90 * float(self.measured.percentiles("volume")[2]) if self.measured else 0.0
        return self.long * max(_WIDTH * max((self.radius, *self.further_radii)), coarse)

    def smallest(self, lattice: Lattice) -> float:
        return self.keys.smallest_diameter or _THINNEST * lattice.size / self.short

    def largest(self, lattice: Lattice) -> tuple[float, str]:
        """The diameter at which a particle of the usual tilt spans the box, and the key that sets it."""
        upright = (2 * self.keys.particle_alignment + 1) / 3  # the mean of the tilt's squared cosine
        height = math.sqrt(upright * self.short**2 + (1 - upright) * self.long**2)
        return min(
            (lattice.section[0] / self.long, "geometry.width"),
            (lattice.thicknesses[self.side] / height, f"{self.side}.thickness"),
        )


def unread_powder_keys(case: Sections) -> set[str]:
    unread, powders = set[str](), [Powder.of(case, side) for side in particle_sides(case)]
    for one in powders:
        names = ["particle_radius", *["radius_spread"] * (not one.further_radii)] if one.measured else ["size_basis"]
        names += ["particle_alignment"] * (one.keys.aspect_ratio == 1) + ["smallest_diameter"] * one.is_plain
        unread |= {f"{one.side}.{name}" for name in names}
    if all(one.measured or getattr(case, one.side).particle_radius for one in powders):
        unread.add("geometry.particle_radius")
    return unread


def powder_faults(case: Sections, side: str, lattice: Lattice) -> Iterator[Fault]:
    """At least half of the volume must be of sizes that the packing can hold."""
    if not (powder := Powder.of(case, side)).is_plain:
        for material, one in zip(active_materials(case, side), powder.each, strict=True):
            yield from _size_faults(one, label(case, material), lattice)


def _size_faults(powder: Powder, name: str, lattice: Lattice) -> Iterator[Fault]:
    side = powder.side
    median, (largest, key) = float(powder.sizes.percentiles("volume")[1]), powder.largest(lattice)
    smallest, given = powder.smallest(lattice), powder.keys.smallest_diameter
    half = f"half of the {name} particles' volume, whose D50 by volume is {median * 1e6:.3g} µm"
    if median > largest * (1 + 1e-9):
        length = lattice.section[0] if key == "geometry.width" else lattice.thicknesses[side]
        yield key, f"is too small for {half}; use {1.01 * length * median / largest:.3g} or more"
    if median < smallest * (1 - 1e-9):
        if given:
            yield f"{side}.smallest_diameter", f"is larger than {half}; use less"
        yield (
            "geometry.mesh_size",
            f"is too coarse for {half}; use {0.99 * lattice.size * median / smallest:.3g} or less",
        )
    if given and given * powder.short < lattice.size:
        yield (
            f"{side}.smallest_diameter",
            f"gives particles that are thinner than an element; use {1.01 * lattice.size / powder.short:.3g} or more, "
            "or a smaller geometry.mesh_size",
        )
