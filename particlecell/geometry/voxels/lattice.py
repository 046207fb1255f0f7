"""The grid of cubes on which a packing or a scan is meshed."""

from dataclasses import dataclass

import numpy as np

from particlecell.case.schema import Sections
from particlecell.case.structure import Spheres, particle_sides
from particlecell.geometry.voxels import scans

BLOCK = 4  # cubes along the side of the largest element, outside the electrodes
_PER_RADIUS = 3  # cubes, in a packing
_WIDTH = 4  # of a packing, in radii
_USUAL_CUBES = 16**3  # a scan is coarsened towards this many by default
_MOST_COARSENING = 3.0  # by default


@dataclass(frozen=True)
class Lattice:
    size: float  # of a cube, before they are stretched to fit
    section: tuple[float, ...]
    across: tuple[int, ...]  # the number of cubes along each of those two lengths
    thicknesses: dict[str, float]  # by side, but for a foil's
    through: dict[str, int]

    @classmethod
    def of(cls, case: Sections) -> "Lattice":
        geometry, step = case.geometry, BLOCK
        if geometry.kind == "packing":
            spheres = {side: Spheres.of(case, side) for side in particle_sides(case)}
            radii = [one.radius for one in spheres.values()]
            size = geometry.mesh_size or min(radii) / _PER_RADIUS
            section: tuple[float, ...] = (geometry.width or _WIDTH * max(radii),) * 2
            thicknesses = {side: one.thickness for side, one in spheres.items()}
        else:
            windows = scans.windows(case)
            voxel = max(float(np.prod(window.voxel)) for window in windows.values()) ** (1 / 3)
            section = tuple(np.min([window.extent[:2] for window in windows.values()], axis=0).tolist())
            thicknesses = {side: window.extent[2] for side, window in windows.items()}
            usual = (np.prod(section) * sum(thicknesses.values()) / _USUAL_CUBES) ** (1 / 3)
            size = geometry.mesh_size or float(np.clip(usual, voxel, _MOST_COARSENING * voxel))
            if geometry.coarsening:
                size = geometry.coarsening * voxel
            if geometry.coarsening or abs(size / voxel - 1) < 1e-9:
                step = 1  # cubes then keep to the voxels' faces

        def count(length: float) -> int:
            return max(BLOCK, step * round(length / size / step))

        through = {side: count(thickness) for side, thickness in thicknesses.items()}
        return cls(size, section, tuple(map(count, section)), thicknesses, through)
