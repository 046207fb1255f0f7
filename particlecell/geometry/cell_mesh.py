"""The labelled simplex mesh that every geometry ends in, as plain arrays."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from particlecell.case import dimensions
from particlecell.case.schema import Sections
from particlecell.geometry import simplices


class Region(IntEnum):
    """Each region takes its material from the case's section of the same name. Field files store these numbers."""

    ELECTROLYTE = 1
    NEGATIVE = 2
    POSITIVE = 3
    BINDER = 4
    SEPARATOR = 5
    NEGATIVE_COLLECTOR = 6
    POSITIVE_COLLECTOR = 7

    @property
    def section(self) -> str:
        return self.name.lower()


ACTIVE = (Region.NEGATIVE, Region.POSITIVE)
CHAIN = (*ACTIVE, Region.BINDER)
CONDUCTORS = (*CHAIN, Region.NEGATIVE_COLLECTOR, Region.POSITIVE_COLLECTOR)
SOLIDS = (*CONDUCTORS, Region.SEPARATOR)
PASSIVE = tuple(region for region in SOLIDS if region not in ACTIVE)


@dataclass(frozen=True)
class Layout:
    """The reference heights of the planes that cut the cell into volume elements."""

    negative: tuple[float, ...]  # from the collector to the separator
    positive: tuple[float, ...]  # from the separator to the collector

    @classmethod
    def of(cls, case: Sections) -> "Layout":
        """A chain is cut into half pitches, and a planar electrode is one element."""
        faces = dimensions.layer_heights(case)
        counts = [2 * side.particles if case.geometry.kind == "chain" else 1 for side in (case.negative, case.positive)]
        ends = zip(faces[:4:2], faces[1::2], counts, strict=True)
        return cls(*(tuple(np.linspace(low, high, count + 1).tolist()) for low, high, count in ends))

    @property
    def planes(self) -> tuple[float, ...]:
        return self.negative + self.positive

    @property
    def centres(self) -> tuple[float, ...]:
        """Those of the planes that pass through a chain's particles."""
        return self.negative[::2] + self.positive[::2]

    @property
    def layers(self) -> list[str]:
        """The layer of each volume element, from the bottom."""
        return ["negative"] * (len(self.negative) - 1) + ["separator"] + ["positive"] * (len(self.positive) - 1)


@dataclass(frozen=True)
class CellMesh:
    """A box, in metres, whose last axis runs from the negative collector to the positive one."""

    points: NDArray[np.float64]
    cells: NDArray[np.int32]
    regions: NDArray[np.int32]
    layout: Layout
    mirrored: bool = False  # whether the sides through the origin are planes of symmetry

    @cached_property
    def volumes(self) -> dict[Region, float]:
        """Each region's volume per unit of electrode area, in metres."""
        sizes = simplices.measure(self.points[self.cells])
        return {region: float(sizes[self.regions == region].sum()) / self.footprint for region in Region}

    @property
    def footprint(self) -> float:
        """The box's section: a width in 2-D, an area in 3-D."""
        return float(np.prod(np.ptp(self.points, axis=0)[:-1]))

    def boundary(self, regions: tuple[Region, ...] = tuple(Region)) -> NDArray[np.int32]:
        """The vertices of the facets that bound a group of regions."""
        return _occurring(np.sort(simplices.facets(self.cells[np.isin(self.regions, regions)]), axis=1), times=1)

    def interface(self, first: tuple[Region, ...], second: tuple[Region, ...]) -> NDArray[np.int32]:
        """The vertices of the facets that lie between two groups of regions."""
        return _occurring(np.concatenate([self.boundary(first), self.boundary(second)]), times=2)

    def bodies(self) -> NDArray[np.int32]:
        """For each cell, the number from 1 of the connected solid that it is part of, or 0 in the liquid."""
        solid = self.regions != Region.ELECTROLYTE
        cells = self.cells[solid]
        starts = np.repeat(cells[:, 0], cells.shape[1])
        graph = coo_array((np.ones(cells.size), (starts, cells.ravel())), shape=(len(self.points),) * 2)
        component = connected_components(graph, directed=False)[1][cells[:, 0]]
        numbers = np.zeros(len(self.cells), dtype=np.int32)
        numbers[solid] = np.unique(component, return_inverse=True)[1] + 1
        return numbers


def _occurring(rows: NDArray[np.int32], times: int) -> NDArray[np.int32]:
    _, first, counts = np.unique(simplices.names(rows), return_index=True, return_counts=True)
    return rows[first[counts == times]]
