"""A 2-D drawing of straight lines between regions, and its Netgen mesh."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from netgen import meshing
from netgen.geom2d import SplineGeometry
from numpy.typing import NDArray

from particlecell.geometry.cell_mesh import CellMesh, Layout, Region

Point = tuple[float, float]

_GRADING = 0.25  # how fast elements may grow with distance from a small one
# Nothing but stress varies much in the metal.
COARSE_COLLECTORS = {Region.NEGATIVE_COLLECTOR: 3.0, Region.POSITIVE_COLLECTOR: 3.0}


class Outline:
    """Collects closed polygons, one region each, that tile a box. The electrolyte is whatever they leave."""

    def __init__(self, width: float, height: float, mesh_size: float, like: "Outline | None" = None) -> None:
        """With `like`, arcs are cut as they were there, so that the two drawings' corners match one to one."""
        self.width, self.height, self.mesh_size = width, height, mesh_size
        self._like = like
        self._arc_pieces: list[int] = []
        self._numbers: dict[tuple[int, int], int] = {}
        self._points: list[Point] = []
        self._sizes: dict[int, float] = {}
        self._region_on_left: dict[tuple[int, int], Region] = {}

    @property
    def corners(self) -> NDArray[np.float64]:
        return np.array(self._points)

    @property
    def lines(self) -> list[tuple[int, int]]:
        """The corners at the ends of every line."""
        return [edge for edge, _, _ in self._segments()]

    def arc(self, centre: Point, radius: float, start: float, end: float, share: float = 1.0) -> list[Point]:
        """A polygon in place of a circular arc between two angles, with the same ends and the same enclosed area.

        Its sides are `share` of the mesh size. Chords alone would shrink each particle and widen each throat. So the
        inner corners lie slightly outside.
        """
        count = max(2, math.ceil(abs(end - start) * max(radius / (share * self.mesh_size), 4 / math.pi) - 1e-9))
        if self._like is not None:
            count = self._like._arc_pieces[len(self._arc_pieces)]
        self._arc_pieces.append(count)
        angle = abs(end - start) / count
        # The triangles from the centre have the area of the sector: (count - 2) f^2 + 2 f = ratio.
        ratio = count * angle / math.sin(angle)
        factor = ratio / (1 + math.sqrt(1 + (count - 2) * ratio))
        radii = [radius, *[radius * factor] * (count - 1), radius]
        angles = np.linspace(start, end, count + 1)
        return [(centre[0] + r * math.cos(a), centre[1] + r * math.sin(a)) for r, a in zip(radii, angles, strict=True)]

    def add(self, region: Region, corners: Sequence[Point]) -> None:
        """Add a polygon. Where two polygons meet, both must have the same corners."""
        x, y = np.array(corners).T
        if np.dot(x, np.roll(y, -1)) < np.dot(y, np.roll(x, -1)):
            corners = corners[::-1]
        numbers = [self._number(corner) for corner in corners]
        for edge in pairwise([*numbers, numbers[0]]):
            self._region_on_left[edge] = region

    def refine(self, corner: Point, share: float) -> None:
        """Make the elements at a corner this share of the mesh size."""
        self._sizes[self._number(corner)] = share * self.mesh_size

    def mesh(self, layout: Layout, coarser: dict[Region, float]) -> CellMesh:
        """Mesh the box. `coarser` lets the elements of some regions grow to a multiple of the mesh size."""
        unit = self.mesh_size  # Netgen's tolerances suit lengths near 1
        geometry = SplineGeometry()
        for number, (x, y) in enumerate(self._points):
            geometry.AppendPoint(x / unit, y / unit, maxh=self._sizes.get(number, 1e9 * unit) / unit)
        segments = self._segments()
        # Netgen wants its domains numbered from 1 with no gaps.
        regions = sorted({region for _, left, right in segments for region in (left, right) if region})
        domain = {None: 0} | {region: number for number, region in enumerate(regions, 1)}
        for edge, left, right in segments:
            geometry.Append(["line", *edge], leftdomain=domain[left], rightdomain=domain[right])
        for region in regions:
            geometry.SetDomainMaxH(domain[region], coarser.get(region, 1.0))
        meshing.SetMessageImportance(0)
        mesh = geometry.GenerateMesh(maxh=max(coarser.values(), default=1.0), grading=_GRADING)
        elements = mesh.Elements2D().NumPy()
        return CellMesh(
            points=np.array(mesh.Coordinates())[:, :2] * unit,
            cells=np.array(elements["nodes"][:, :3] - 1, dtype=np.int32),
            regions=np.array(regions, dtype=np.int32)[elements["index"] - 1],
            layout=layout,
        )

    def _number(self, point: Point) -> int:
        """The number of a corner. Corners that differ by round-off are one."""
        i, j = (round(coordinate / self.height * 1e10) for coordinate in point)
        for key in ((i + di, j + dj) for di in (0, -1, 1) for dj in (0, -1, 1)):
            if key in self._numbers:
                return self._numbers[key]
        self._numbers[i, j] = len(self._points)
        self._points.append(point)
        return self._numbers[i, j]

    def _segments(self) -> list[tuple[tuple[int, int], Region, Region | None]]:
        """Every line once, with the regions on its left and right. None is the outside."""
        solid = self._region_on_left
        segments: list[tuple[tuple[int, int], Region, Region | None]] = []
        outer = set()
        x, y = np.array(self._points).T
        for along, across, level, direction in (
            (x, y, 0.0, 1),
            (y, x, self.width, 1),
            (x, y, self.height, -1),
            (y, x, 0.0, -1),
        ):
            on_wall = np.flatnonzero(np.abs(across - level) < 1e-10 * self.height)
            for edge in pairwise(on_wall[np.argsort(direction * along[on_wall])].tolist()):
                segments.append((edge, solid.get(edge, Region.ELECTROLYTE), None))
                outer.add(edge)
        for (start, end), region in solid.items():
            if (start, end) not in outer and ((end, start) not in solid or start < end):
                segments.append(((start, end), region, solid.get((end, start), Region.ELECTROLYTE)))
        return segments
