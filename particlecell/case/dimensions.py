"""The dimensions that follow from a case's geometry keys, in metres."""

import math
from dataclasses import dataclass

from particlecell.case.schema import Geometry, Sections

FIBRE_THICKNESS = 1e-6
FIBRE_HEIGHTS = tuple(0.2 + 0.12 * i for i in range(6))  # of the separator's thickness
FIBRE_REACH = 0.6  # of the cell's width
BRANCH_WIDTH = 0.2e-6
BRANCH_LENGTH = 2.2e-6
BRANCH_POSITIONS = (0.15, 0.3)  # of the cell's width, from the fibre's wall


@dataclass(frozen=True)
class Chain:
    """Overlapping circles on the centre line."""

    radius: float
    pitch: float
    solid_area: float  # of one pitch
    width: float

    @classmethod
    def of(cls, geometry: Geometry) -> "Chain":
        radius = geometry.particle_radius
        pitch = 2 * radius - geometry.binder_thickness
        half = pitch / 2
        area = 2 * (half * math.sqrt(radius**2 - half**2) + radius**2 * math.asin(half / radius))
        return cls(radius, pitch, area, area / (pitch * (1 - geometry.porosity)))


def layer_heights(case: Sections) -> tuple[float, float, float, float, float]:
    """Where the negative electrode, the separator and the positive electrode start, then its end and the top."""
    if case.geometry.kind == "chain":
        pitch = Chain.of(case.geometry).pitch
        negative, positive = case.negative.particles * pitch, case.positive.particles * pitch
    else:
        negative, positive = case.negative.thickness, case.positive.thickness
    first = case.negative_collector.thickness
    second = first + negative
    third = second + case.geometry.separator_thickness
    return first, second, third, third + positive, third + positive + case.positive_collector.thickness


def cell_width(case: Sections) -> float:
    if case.geometry.kind == "chain":
        return Chain.of(case.geometry).width
    return min(case.negative.thickness, case.positive.thickness) / 2  # arbitrary: nothing varies across it


def mesh_size(case: Sections) -> float:
    """The case's mesh size, or else the default, which follows the size of the active material."""
    if case.geometry.mesh_size is not None:
        return case.geometry.mesh_size
    if case.geometry.kind == "chain":
        # Larger particles mean more current and a longer path for it, so they get more elements across.
        radius = case.geometry.particle_radius
        return min(radius / 8, max(1e-6, radius / 16))
    return min(case.negative.thickness, case.positive.thickness) / 10
