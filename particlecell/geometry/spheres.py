"""An electrode that is described as spheres, as in a porous-electrode model. Columns and packings both draw one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import mul
from typing import Any

from particlecell.case import silicon
from particlecell.case.active_materials import active_materials, shares
from particlecell.case.defaults import value_in
from particlecell.case.following import SWITCH, leader
from particlecell.case.geometry_source import Fault
from particlecell.case.keys import lookup
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.case.structure import particle_sides
from particlecell.geometry.size_distribution import SizeDistribution, through
from particlecell.geometry.size_keys import points_of
from particlecell.geometry.source import of_electrodes, of_geometry

SPHERE_KEYS = of_geometry("particle_radius", "porosity") | of_electrodes(
    "thickness", "particle_radius", "porosity", "active_fraction"
)
_ACTIVE_SHARE = 0.96  # of the solid, where no active fraction is given
_LEAST_BINDER = 5e-4  # of the volume. Columns leave less than this to the liquid.
# The key of an electrode that takes the place of each key of the whole geometry.
_OVERRIDES = {"particle_radius": "particle_radius", "porosity": "porosity", "binder_thickness": "active_fraction"}


@dataclass(frozen=True)
class Spheres:
    """Fractions are of the whole layer."""

    radius: float  # the mean, or with a measured size distribution the Sauter mean, which has its area per volume
    thickness: float
    porosity: float
    active_fraction: float
    porosity_grading: float = 1.0  # the value at the separator, over that at the collector
    radius_grading: float = 1.0
    shares: tuple[float, ...] = (1.0,)  # of the active volume, by material. They weight a blend's radius.
    is_silicon: tuple[bool, ...] = (False,)  # by material: whether it swells as silicon does

    @classmethod
    def of(cls, case: Sections, side: str) -> "Spheres":
        electrode = getattr(case, side)
        porosity = electrode.porosity or case.geometry.porosity
        radius = sum(map(mul, shares(case, side), radii(case, side)))
        active = electrode.active_fraction or _ACTIVE_SHARE * (1 - porosity)
        own = source_of(case).electrode_keys.model_fields
        gradings = {name: getattr(electrode, name) for name in ("porosity_grading", "radius_grading") if name in own}
        swollen = (
            bool(silicon.mechanics(partial(value_in, case), one.section)) for one in active_materials(case, side)
        )
        of_materials: dict[str, Any] = {"shares": shares(case, side), "is_silicon": tuple(swollen)}
        return cls(radius, electrode.thickness, porosity, active, **of_materials, **gradings)

    @property
    def has_binder(self) -> bool:
        return 1 - self.porosity - self.active_fraction >= _LEAST_BINDER

    @property
    def is_graded(self) -> bool:
        return not self.porosity_grading == self.radius_grading == 1

    def at(self, depth: float) -> "Spheres":
        """The uniform electrode that is like this one at a depth: 0 at the collector, and 1 at the separator."""

        def share(grading: float) -> float:
            return 1 + (grading - 1) / (grading + 1) * (2 * depth - 1)

        porosity, radius = self.porosity * share(self.porosity_grading), self.radius * share(self.radius_grading)
        active = self.active_fraction * (1 - porosity) / (1 - self.porosity)
        uniform = replace(self, porosity_grading=1.0, radius_grading=1.0)
        return replace(uniform, radius=radius, porosity=porosity, active_fraction=active)

    @property
    def specific_area(self) -> float:
        return 3 * self.active_fraction / self.radius


def radii(case: Sections, side: str) -> list[float]:
    """For each of an electrode's materials."""
    electrode = getattr(case, side)
    first = electrode.particle_radius or case.geometry.particle_radius
    if measured := measured_sizes(case, side):
        first = measured.sauter_diameter / 2
    return [first, *(one.particle_radius or first for one in electrode.materials.values())]


def measured_sizes(case: Sections, side: str) -> SizeDistribution | None:
    """If the electrode has a size distribution, and the case's geometry reads it."""
    electrode = getattr(case, side)
    if "size_distribution" in source_of(case).electrode_keys.model_fields and electrode.size_distribution:
        return through(*points_of(electrode.size_distribution), electrode.size_basis)
    return None


def overridden_sphere_keys(case: Sections) -> set[str]:
    """The keys of `[geometry]` for which every electrode has a value of its own."""
    electrodes = [getattr(case, side) for side in particle_sides(case)]
    return {f"geometry.{key}" for key, own in _OVERRIDES.items() if all(getattr(one, own) for one in electrodes)}


def missing_binder(case: Sections, key: str) -> str | None:
    """Why a porosity or an active fraction has no derivative, if it would take binder from an electrode with none."""
    for side in particle_sides(case):
        own = f"{side}.active_fraction"
        is_alone = key == leader(own, partial(lookup, case)) and not case.geometry.follow_porosity
        if (key == own or is_alone) and lookup(case, own) and not Spheres.of(case, side).has_binder:
            return (
                f"the {side} electrode has no binder, so its porosity and its active fraction must change together; "
                f"vary the porosity with {SWITCH} = true"
            )
    return None


def sphere_faults(case: Sections, side: str, least_porosity: float, most_porosity: float) -> Iterator[Fault]:
    spheres = Spheres.of(case, side)
    if not least_porosity <= spheres.porosity <= most_porosity:
        yield (
            f"{side if getattr(case, side).porosity else 'geometry'}.porosity",
            f"must be from {least_porosity:g} to {most_porosity:g} here",
        )
    if spheres.active_fraction + spheres.porosity > 1 + 1e-9:
        yield f"{side}.active_fraction", f"and the porosity, {spheres.porosity:g}, add up to more than 1; lower one"
    if spheres.active_fraction < 0.2 * (1 - spheres.porosity):
        yield f"{side}.active_fraction", "is less than a fifth of the solid; check it, and the porosity"
    if spheres.thickness < spheres.radius:
        yield f"{side}.thickness", f"is less than the particles' radius, {spheres.radius:g}; check both"
