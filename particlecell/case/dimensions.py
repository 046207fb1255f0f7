"""The dimensions that follow from a case's geometry keys, in metres."""

import math
from dataclasses import dataclass

from particlecell.case.schema import Geometry, Sections
from particlecell.case.structure import SIDES, Spheres, geometry_kind, particle_sides
from particlecell.geometry.voxels.lattice import Lattice

FIBRE_THICKNESS = 1e-6
FIBRE_HEIGHTS = tuple(0.2 + 0.12 * i for i in range(6))  # of the separator's thickness
FIBRE_REACH = 0.6  # of the cell's width
BRANCH_WIDTH = 0.2e-6
BRANCH_LENGTH = 2.2e-6
BRANCH_POSITIONS = (0.15, 0.3)  # of the cell's width, from the fibre's wall
# In 3-D the fibres are bars, in layers that cross.
LAYER_HEIGHTS = (0.2, 0.4, 0.6, 0.8)  # of the separator's thickness
LAYER_THICKNESS = 0.1  # likewise
LAYER_COVER = 0.4  # of the cell's section


@dataclass(frozen=True)
class Chain:
    """Overlapping circles or spheres on the centre line. Volumes are those of one pitch, and in 2-D are areas."""

    radius: float
    pitch: float
    solid_volume: float
    active_volume: float
    width: float

    @classmethod
    def of(cls, geometry: Geometry) -> "Chain":
        radius = geometry.particle_radius
        pitch = 2 * radius - geometry.binder_thickness

        def volume_within(reach: float) -> float:
            """Of a particle, up to this height on either side of its centre."""
            if geometry.dimension == 3:
                return 2 * math.pi * reach * (radius**2 - reach**2 / 3)
            return 2 * (reach * math.sqrt(radius**2 - reach**2) + radius**2 * math.asin(reach / radius))

        solid = volume_within(pitch / 2)
        section = solid / (pitch * (1 - geometry.porosity))
        return cls(radius, pitch, solid, volume_within(pitch - radius), section ** (1 / (geometry.dimension - 1)))


def layer_heights(case: Sections) -> tuple[float, float, float, float, float]:
    """Where the negative electrode, the separator and the positive electrode start, then its end and the top."""
    thickness = {side: getattr(case, side).thickness for side in SIDES}
    if geometry_kind(case) == "chain":
        thickness |= {
            side: getattr(case, side).particles * Chain.of(case.geometry).pitch for side in particle_sides(case)
        }
    elif geometry_kind(case) == "image":
        thickness |= Lattice.of(case).thicknesses
    first = case.negative_collector.thickness
    second = first + thickness["negative"]
    third = second + case.geometry.separator_thickness
    fourth = third + thickness["positive"]
    return first, second, third, fourth, fourth + case.positive_collector.thickness


def cell_width(case: Sections) -> float:
    """Of a drawn cell."""
    if case.geometry.kind == "chain":
        return Chain.of(case.geometry).width
    # It is arbitrary: nothing varies across it.
    return min(getattr(case, side).thickness for side in particle_sides(case)) / 2


def mesh_size(case: Sections) -> float:
    """The case's mesh size, or else the default, which follows the size of the active material."""
    form = geometry_kind(case)
    if form in ("packing", "image"):
        return Lattice.of(case).size
    if case.geometry.mesh_size is not None:
        return case.geometry.mesh_size
    if form == "columns":
        return _usual_in_columns(case)
    if form == "chain":
        # Larger particles mean more current and a longer path for it, so they get more elements across.
        radius = case.geometry.particle_radius
        return radius / 6 if case.geometry.dimension == 3 else min(radius / 8, max(1e-6, radius / 16))
    return min(getattr(case, side).thickness for side in particle_sides(case)) / 10


def _usual_in_columns(case: Sections) -> float:
    return max(Spheres.of(case, side).radius for side in particle_sides(case)) / 8


def column_counts(case: Sections) -> tuple[int, ...]:
    """The elements across half a particle and half a pore, and along half a particle and half its binder."""
    fineness = _usual_in_columns(case) / mesh_size(case)
    return tuple(max(least, round(usual * fineness)) for least, usual in ((2, 4), (2, 2), (2, 3), (1, 1)))
