"""The labelled simplex mesh that every geometry ends in, as plain arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from particlecell.case.structure import SIDES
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
    def slabs(cls, faces: Sequence[float], counts: Sequence[int]) -> "Layout":
        """Even ones, between the electrodes' four faces."""
        ends = zip(faces[:4:2], faces[1:4:2], counts, strict=True)
        return cls(*(tuple(np.linspace(low, high, count + 1).tolist()) for low, high, count in ends))

    @property
    def planes(self) -> tuple[float, ...]:
        return self.negative + self.positive

    def shares(self, layer: str, heights: NDArray[np.float64]) -> NDArray[np.float64]:
        """0 at a layer's bottom, and 1 at its top."""
        low, high = self.faces(layer)
        return (heights - low) / (high - low)

    def faces(self, layer: str) -> tuple[float, float]:
        planes = (self.negative[-1], self.positive[0]) if layer == "separator" else getattr(self, layer)
        return planes[0], planes[-1]

    def holds(self, layer: str, heights: NDArray[np.float64]) -> NDArray[np.bool_]:
        low, high = self.faces(layer)
        return (low < heights) & (heights <= high)

    @property
    def layers(self) -> list[str]:
        """The layer of each volume element, from the bottom."""
        return ["negative"] * (len(self.negative) - 1) + ["separator"] + ["positive"] * (len(self.positive) - 1)


GRADE = 0.98  # a step of `CellMesh.grades`, which are whole numbers so that a distributed mesh can hold them as labels


class Factors(NamedTuple):
    """What takes one electrode of a mesh to the electrode that it stands for."""

    area: float = 1.0  # on the reacting area
    diffusion: float = 1.0  # on the particles' diffusivity
    transport: float = 1.0  # on the liquid's conductivity and diffusivity, and on any `transport_efficiency`
    conduction: float = 1.0  # on any `effective_conductivity`, to give that of the particles and the binder
    usable: float = 1.0  # on the active material, to give the capacity
    hoop: float = 1.0  # the share of a sphere's surface stress that a 2-D particle has in its plane, as it is drawn
    covered: float = 1.0  # on the area under porous binder


# By side and by the name of one of its `Factors`: a further factor for each of some even slabs, from the bottom.
Profiles = Mapping[str, Mapping[str, Sequence[float]]]

# Per unit of electrode area, the volume of each region, of "separator liquid", of "soaked binder" and of a blend's
# further materials, by `material_key`. And the "footprint".
Sizes = Mapping[Region | str, float]


def material_key(side: str, row: int) -> str:
    """Under which a mesh holds the factors and the size of one of an electrode's materials."""
    return f"{side} material {row + 1}" if row else side


def material_shares(sizes: Sizes) -> dict[str, tuple[float, ...]]:
    """By electrode, the share of its active volume that each row of its table has, up to the last row in use."""
    shares = {}
    for region in ACTIVE:
        keys = takewhile(sizes.__contains__, (material_key(region.section, row) for row in count(1)))
        further = [sizes[key] / sizes[region] for key in keys]
        shares[region.section] = (1.0 - sum(further), *further)
    return shares


class Corrections(NamedTuple):
    """The members of a `CellMesh` that its factors come from."""

    factors: Mapping[str, Factors]
    profiles: Profiles
    steepness: Mapping[str, float]

    def at(
        self, side: str, name: str, shares: NDArray[np.float64], grades: NDArray[np.int32], rows: NDArray[np.int32]
    ) -> NDArray[np.float64]:
        """One factor in some elements, which lie at these shares of the electrode's thickness from its bottom."""
        keys = [material_key(side, row) for row in range(rows.max(initial=0) + 1)]
        own = np.array([getattr(self.factors.get(key, self.factors[side]), name) for key in keys])
        values = own[rows] * self.profile_at(side, name, shares)
        steepness = np.array([self.steepness.get(key, 1) for key in keys])
        return values * GRADE ** (grades * steepness[rows]) if name == "diffusion" else values

    def profile_at(self, side: str, name: str, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        profile = np.array(self.profiles.get(side, {}).get(name, (1.0,)))
        return profile[np.clip(shares * len(profile), 0, len(profile) - 1).astype(int)]


@dataclass(frozen=True)
class CellMesh:
    """A box, in metres, whose last axis runs from the negative collector to the positive one."""

    points: NDArray[np.float64]
    cells: NDArray[np.int32]
    regions: NDArray[np.int32]
    layout: Layout
    mirrored: bool = False  # whether the sides through the origin are planes of symmetry
    factors: Mapping[str, Factors] = field(default_factory=lambda: dict.fromkeys(SIDES, Factors()))
    guides: tuple[tuple[float, ...], ...] = ()  # lines in a 2-D solid that cannot move sideways: x, then from and to
    cuts: tuple[float, ...] = ()  # the rising heights at which particles with no binder between them meet
    notes: tuple[str, ...] = ()  # on faults that were found, and what was done about them
    facts: Mapping[str, str] = field(default_factory=dict)  # on its source, for `check`
    afloat: bool = False  # whether no solids lead through the separator, so that its skeleton can carry nothing
    # For each element, the row of its material in its own electrode's table. It is 0 outside the active material.
    materials: NDArray[np.int32] = None  # type: ignore[assignment]
    # For each element, the power of GRADE that multiplies the particles' diffusivity, beside their `Factors`.
    grades: NDArray[np.int32] = None  # type: ignore[assignment]
    # For each element, whether it is porous binder that the liquid reaches.
    soaked: NDArray[np.bool_] = None  # type: ignore[assignment]
    # For each active element, its particle's number in particles.csv, where `particles` cannot tell them apart.
    numbers: NDArray[np.int64] | None = None
    numbering: Mapping[str, str] = field(default_factory=dict)  # by side, a clause on how those were found
    profiles: Profiles = field(default_factory=dict)  # of electrodes that are graded through their thickness
    steepness: Mapping[str, float] = field(default_factory=dict)  # by side, a factor on the grades of a reshaped mesh
    added_layers: tuple[str, ...] = ()  # the collectors that a user's mesh did not have

    def __post_init__(self) -> None:
        if self.soaked is None:
            object.__setattr__(self, "soaked", np.zeros(len(self.cells), dtype=bool))
        for name in ("materials", "grades"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.zeros(len(self.cells), dtype=np.int32))

    @cached_property
    def volumes(self) -> dict[Region, float]:
        """Each region's volume per unit of electrode area, in metres."""
        sizes = simplices.measure(self.points[self.cells])
        return {region: float(sizes[self.regions == region].sum()) / self.footprint for region in Region}

    @cached_property
    def sizes(self) -> Sizes:
        sizes = simplices.measure(self.points[self.cells]) / self.footprint
        found: dict[Region | str, float] = {"footprint": self.footprint, "soaked binder": float(sizes @ self.soaked)}
        for region in ACTIVE:
            volumes = np.bincount(self.materials[inside := self.regions == region], sizes[inside]).tolist()
            found |= {material_key(region.section, row): volume for row, volume in enumerate(volumes) if row}
        return found | self.volumes | {"separator liquid": float(sizes @ self.separator_liquid())}

    @property
    def corrections(self) -> Corrections:
        return Corrections(self.factors, self.profiles, self.steepness)

    def profile_in(self, side: str, name: str, pieces: NDArray[np.int32]) -> NDArray[np.float64]:
        """What an electrode's grading does to one of its factors, in some elements or facets."""
        return self.corrections.profile_at(side, name, self.layout.shares(side, self.points[pieces, -1].mean(axis=1)))

    def depth_factors(self, side: str) -> NDArray[np.float64]:
        """What the grades do to the diffusivity of each element, if it is in this electrode."""
        return GRADE ** (self.grades * self.steepness.get(side, 1))

    @property
    def material_shares(self) -> dict[str, tuple[float, ...]]:
        return material_shares(self.sizes)

    def of_material(self, row: int) -> "CellMesh":
        """A copy in which each electrode that has this row is of that material alone, and its others are binder."""
        regions, factors, steepness = self.regions.copy(), {}, {}
        for region in ACTIVE:
            side = region.section
            own = row if row < len(self.material_shares[side]) else 0
            regions[(self.regions == region) & (self.materials != own)] = Region.BINDER
            factors[side] = self.factors.get(material_key(side, own), self.factors[side])
            steepness[side] = self.steepness.get(material_key(side, own), 1.0)
        return replace(self, regions=regions, factors=factors, steepness=steepness, materials=0 * self.materials)

    @property
    def footprint(self) -> float:
        """The box's section: a width in 2-D, an area in 3-D."""
        return float(np.prod(np.ptp(self.points, axis=0)[:-1]))

    def boundary(self, regions: tuple[Region, ...] = tuple(Region)) -> NDArray[np.int32]:
        """The vertices of the facets that bound a group of regions."""
        return _outline(self.cells[np.isin(self.regions, regions)])

    def interface(self, first: tuple[Region, ...], second: tuple[Region, ...]) -> NDArray[np.int32]:
        """The vertices of the facets that lie between two groups of regions."""
        return _occurring(np.concatenate([self.boundary(first), self.boundary(second)]), times=2)

    def covered(self, regions: tuple[Region, ...]) -> NDArray[np.int32]:
        """The vertices of the facets between some active regions and the soaked binder."""
        if not self.soaked.any():
            return self.cells[:0, 1:]
        return _occurring(np.concatenate([self.boundary(regions), _outline(self.cells[self.soaked])]), times=2)

    def separator_liquid(self) -> NDArray[np.bool_]:
        """Which cells are liquid between the electrodes, and so a porous separator if the case has one."""
        heights = self.points[self.cells, -1].mean(axis=1)
        return (self.regions == Region.ELECTROLYTE) & self.layout.holds("separator", heights)

    def elastic(self, skeleton: bool = False) -> NDArray[np.bool_]:
        """Which cells carry stress: the solids, and the porous separator if it has a `skeleton`."""
        solid = self.regions != Region.ELECTROLYTE
        return solid | self.separator_liquid() if skeleton else solid

    def bodies(self, skeleton: bool = False) -> NDArray[np.int32]:
        """For each cell, the number from 1 of the connected solid that it is part of, or 0 in the free liquid."""
        solid = self.elastic(skeleton)
        numbers = np.zeros(len(self.cells), dtype=np.int32)
        numbers[solid] = simplices.joined_by_vertices(self.cells[solid]) + 1
        return numbers

    def parted_cells(self) -> NDArray[np.int32]:
        """`cells`, in which each row of materials has vertices of its own."""
        return self.cells + len(self.points) * self.materials[:, None]

    @property
    def layers(self) -> int:
        """How many values a field of the particles needs at a vertex: one for each material, if any two touch."""
        if not self.materials.any():
            return 1
        active = np.isin(self.regions, ACTIVE)
        touch = len(np.unique(self.parted_cells()[active])) > len(np.unique(self.cells[active]))
        return int(self.materials.max()) + 1 if touch else 1

    def particles(self) -> NDArray[np.int32]:
        """For each cell, the number from 1 of its particle, or 0 outside the active material."""
        active, numbers = np.isin(self.regions, ACTIVE), np.zeros(len(self.cells), dtype=np.int32)
        levels = np.searchsorted(self.cuts, self.points[self.cells[active], -1].mean(axis=1))
        pieces = simplices.joined_by_vertices(self.parted_cells()[active]).astype(np.int64)
        numbers[active] = np.unique(pieces * (len(self.cuts) + 1) + levels, return_inverse=True)[1] + 1
        return numbers

    def seams(self) -> NDArray[np.bool_]:
        """Which active cells touch a particle with a lower number. Without them, no two particles are joined."""
        active = np.isin(self.regions, ACTIVE)
        if self.numbers is None and not self.cuts:
            return np.zeros(len(self.cells), dtype=bool)
        numbers = self.particles() if self.numbers is None else self.numbers
        cells = self.parted_cells()
        lowest = np.full(cells.max() + 1, numbers.max())
        np.minimum.at(lowest, cells[active], numbers[active, None])
        return active & (lowest[cells].min(axis=1) < numbers)

    def pinched(self, skeleton: bool = False) -> NDArray[np.bool_]:
        """Which cells of the free liquid have all their vertices on its boundary."""
        free = ~self.elastic(skeleton)
        if not free.any():
            return free
        return free & np.isin(self.cells, _outline(self.cells[free])).all(axis=1)

    def wet_area(self, region: Region) -> float:
        """Between a region and the liquid, per unit of electrode area."""
        return (
            float(simplices.measure(self.points[self.interface((region,), (Region.ELECTROLYTE,))]).sum())
            / self.footprint
        )

    def covered_area(self, region: Region) -> float:
        """Likewise, between an active region and the soaked binder."""
        return float(simplices.measure(self.points[self.covered((region,))]).sum()) / self.footprint


def usable_volumes(volumes: Mapping[Region, float], factors: Mapping[str, Factors]) -> dict[str, float]:
    return {region.section: volumes[region] * factors[region.section].usable for region in ACTIVE}


def usable_shares(sizes: Sizes, factors: Mapping[str, Factors]) -> dict[str, tuple[float, ...]]:
    """As `material_shares`, of the usable volume. An electrode's own `usable` is that of all its materials."""
    found = {}
    for side, shares in material_shares(sizes).items():
        own = [factors.get(material_key(side, row), factors[side]).usable for row in range(len(shares))]
        further = [share * (usable / own[0]) for share, usable in zip(shares[1:], own[1:], strict=True)]
        found[side] = (1.0 - sum(further), *further)
    return found


def _outline(cells: NDArray[np.int32]) -> NDArray[np.int32]:
    return _occurring(np.sort(simplices.facets(cells), axis=1), times=1)


def _occurring(rows: NDArray[np.int32], times: int) -> NDArray[np.int32]:
    _, first, counts = np.unique(simplices.names(rows), return_index=True, return_counts=True)
    return rows[first[counts == times]]
