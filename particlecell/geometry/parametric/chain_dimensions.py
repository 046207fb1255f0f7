"""The dimensions of the paper's particles and fibres, in metres."""

import math
from dataclasses import dataclass

from particlecell.case.schema import Geometry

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
