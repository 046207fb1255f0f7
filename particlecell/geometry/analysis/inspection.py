"""Find what would make the equations singular. Each fault is mended, with a note, or refused with its place."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from particlecell.case.loading import bears_load, clamp_closes_late, is_enclosed
from particlecell.case.schema import Sections
from particlecell.case.structure import has_porous_binder
from particlecell.errors import InputError
from particlecell.geometry import simplices
from particlecell.geometry.analysis import transport
from particlecell.geometry.cell_mesh import ACTIVE, CONDUCTORS, CellMesh, Region, material_key
from particlecell.geometry.simplices import Array

Place = Callable[[Array], str]


def in_cell(point: Array) -> str:
    """The coordinates of the picture and the field files."""
    return f"({', '.join(f'{1e6 * coordinate:.1f}' for coordinate in point)}) µm"


def inspected(case: Sections, mesh: CellMesh, place: Place = in_cell) -> CellMesh:
    found = _Inspection(mesh, place, has_porous_binder(case))
    found.fill_closed_pores()
    found.insulate_islands()
    if has_porous_binder(case):
        found.fill_closed_pores()  # an island may have been a pore's way in
    factors = {
        material_key(region.section, row): mesh.factors[region.section]._replace(usable=usable)
        for region in ACTIVE
        for row, usable in enumerate(found.usable(region))
    }
    materials = mesh.materials * np.isin(found.regions, ACTIVE)  # an island is no longer active material
    notes = (*mesh.notes, *found.notes)
    mesh = replace(mesh, regions=found.regions, materials=materials, factors=factors, notes=notes, soaked=found.soaked)
    if case.physics.mechanics:
        check_bodies(case, mesh, place)
    return mesh


def bottleneck(points: Array, cells: Array) -> Array | None:
    """If some cells join the box's bottom to its top, the place where they do so most narrowly."""
    parts, heights = simplices.joined_by_vertices(cells), points[:, -1]
    ends = heights == heights.min(), heights == heights.max()
    if not len(np.intersect1d(*(parts[end[cells].any(axis=1)] for end in ends))):
        return None
    field = transport.settled(
        simplices.laplacian(points, cells), ends[0] | ends[1], 1.0 * ends[1], flat=cells.shape[1] == 3
    )
    slopes = np.linalg.norm(np.einsum("cv,cva->ca", field[cells], simplices.gradients(points[cells])), axis=1)
    return points[cells[slopes.argmax()]].mean(axis=0)


class _Inspection:
    def __init__(self, mesh: CellMesh, place: Place, porous_binder: bool) -> None:
        self._mesh, self._place = mesh, place
        self._permeable = (Region.ELECTROLYTE, Region.BINDER) if porous_binder else (Region.ELECTROLYTE,)
        self._sealed = np.zeros(len(mesh.cells), dtype=bool)  # binder that no liquid reaches, which stays solid
        self.regions, self.notes = mesh.regions.copy(), list[str]()
        self._sizes, self._centres = simplices.measure(mesh.points[mesh.cells]), mesh.points[mesh.cells].mean(axis=1)
        pairs = simplices.shared_facets(mesh.cells) % len(mesh.cells)
        self._pairs = np.concatenate([pairs, pairs[:, ::-1]])
        self._conductors = self._parts(CONDUCTORS, simplices.joined_by_vertices)
        collectors = np.isin(self.regions, (Region.NEGATIVE_COLLECTOR, Region.POSITIVE_COLLECTOR))
        self._wired = np.isin(self._conductors, self._conductors[collectors])

    @property
    def soaked(self) -> Array:
        return (self.regions == Region.BINDER) & ~self._sealed & (Region.BINDER in self._permeable)

    def fill_closed_pores(self) -> None:
        pores, wetting = self._parts(self._permeable, simplices.joined_by_facets), []
        for region in ACTIVE:
            particles, liquid = self._wet_pairs(region).T
            if not self._wired[particles].any():
                self._refuse_idle(region)
            wetting.append(pores[liquid[self._wired[particles]]])
        through = np.intersect1d(*wetting)
        if not len(through):
            nearest = np.flatnonzero(np.isin(pores, wetting[0]))
            raise InputError(
                "no liquid joins the two electrodes: that which wets the negative ends at "
                f"{self._place(self._centres[nearest[self._centres[nearest, -1].argmax()]])}. A porous separator is "
                "mapped to electrolyte, and takes separator.porosity"
            )
        if len(through) > 1:
            raise InputError(
                f"the liquid between the electrodes is in {len(through)} separate parts, one at "
                f"{self._where(pores == through[-1], pores)}, and the model has one pressure for it; join them"
            )
        self._sealed, liquid = pores != through[0], self.regions == Region.ELECTROLYTE
        if (closed := liquid & self._sealed).any():
            self.notes.append(
                f"{self._some(closed, pores, 'closed pore', liquid, 'liquid')} No salt gets there, so each is "
                "filled with the separator's solid."
            )
            self.regions[closed] = Region.SEPARATOR

    def insulate_islands(self) -> None:
        reacting = np.concatenate([self._wet_pairs(region)[:, 0] for region in ACTIVE])
        islands = (self._conductors >= 0) & ~self._wired & ~np.isin(self._conductors, self._conductors[reacting])
        if islands.any():
            self.notes.append(
                f"{self._some(islands, self._conductors, 'island', self._conductors >= 0, 'conducting solid')} Each "
                "touches no collector and does not react, so it is taken as the separator's solid."
            )
            self.regions[islands] = Region.SEPARATOR

    def usable(self, region: Region) -> list[float]:
        """The share of an electrode's active material that both electrons and ions reach, and of each further one.

        Lithium does not pass from one material into another.
        """
        inside, particles, rows = self.regions == region, np.full(len(self.regions), -1), self._mesh.materials
        if inside.any():
            particles[inside] = simplices.joined_by_vertices(self._mesh.parted_cells()[inside])
        wet, whole = np.isin(particles, particles[self._wet_pairs(region)[:, 0]]), f"{region.section} active material"
        for idle, name, reason in (
            (inside & ~self._wired, "isolated particle", "Each has no path for electrons"),
            (inside & self._wired & ~wet, "buried particle", "No liquid touches one"),
        ):
            if idle.any():
                self.notes.append(
                    f"{self._some(idle, particles, name, inside, whole)} {reason}, so it keeps its lithium and adds "
                    "nothing to the capacity."
                )
        if not (inside & self._wired & wet).any():
            self._refuse_idle(region)
        parts = [inside, *(inside & (rows == row) for row in range(1, rows[inside].max() + 1))]
        return [float(self._sizes[one & self._wired & wet].sum() / (self._sizes[one].sum() or 1.0)) for one in parts]

    def _refuse_idle(self, region: Region) -> None:
        inside = self.regions == region
        if not inside.any():
            raise InputError(f"the cell has no {region.section} active material; check which sets or labels are active")
        raise InputError(
            f"no {region.section} particle has both a path for electrons to its collector and liquid on its surface; "
            f"the largest is at {self._where(inside, self._parts((region,), simplices.joined_by_vertices))}. "
            "Check that the binder is mapped, and that the electrode reaches its collector"
        )

    def _parts(self, regions: tuple[Region, ...], join: Callable[[Array], Array]) -> Array:
        """For each cell the number of its connected part of some regions, or -1 outside them."""
        inside, numbers = np.isin(self.regions, regions), np.full(len(self.regions), -1)
        if inside.any():
            numbers[inside] = join(self._mesh.cells[inside])
        return numbers

    def _wet_pairs(self, region: Region) -> Array:
        """Neighbours, of which the first is in the region and the second holds liquid."""
        liquid = (self.regions == Region.ELECTROLYTE) | self.soaked
        return self._pairs[(self.regions[self._pairs[:, 0]] == region) & liquid[self._pairs[:, 1]]]

    def _where(self, chosen: Array, parts: Array) -> str:
        """The middle of the largest of some parts."""
        largest = parts == np.bincount(parts[chosen], self._sizes[chosen]).argmax()
        return self._place(np.average(self._centres[largest], axis=0, weights=self._sizes[largest]))

    def _some(self, chosen: Array, parts: Array, name: str, whole: Array, of: str) -> str:
        share = self._sizes[chosen].sum() / self._sizes[whole].sum()
        return counted(len(np.unique(parts[chosen])), name, share, of, self._where(chosen, parts))


def counted(count: int, name: str, share: float, of: str, place: str) -> str:
    if count == 1:
        return f"1 {name}, at {place}, holds {100 * share:.2g}% of the {of}."
    return f"{count} {name}s hold {100 * share:.2g}% of the {of}; the largest is at {place}."


def check_bodies(case: Sections, mesh: CellMesh, place: Place = in_cell) -> None:
    cure = "or use physics.mechanics = false"
    cells = mesh.cells[mesh.elastic(bears_load(case))]
    pieces, points = simplices.joined_by_facets(cells), mesh.points
    owners = np.unique(np.column_stack([cells.ravel(), np.repeat(pieces, cells.shape[1])]), axis=0)
    if len(hinges := owners[1:, 0][np.diff(owners[:, 0]) == 0]):
        raise InputError(
            f"two solids touch at a single point or edge, at {place(points[hinges[0]])}, about which nothing stops "
            f"them turning; give them a common face or a gap, {cure}"
        )
    if case.boundary.sides == "free":
        return
    if not is_enclosed(case, settling=clamp_closes_late(case)) and (neck := bottleneck(points, cells)) is not None:
        raise InputError(
            f"solids join the two halves of the cell, at {place(neck)}, and between fixed sides the liquid alone must "
            f'carry the top; leave a gap there, use boundary.top = "clamped" or boundary.sides = "free", {cure}'
        )
    for along in points.T[:-1]:
        touching = ((along == along.min()) | (along == along.max()))[cells].sum(axis=1)
        lying = (
            np.maximum(*((along == end)[cells].sum(axis=1) for end in (along.min(), along.max()))) >= points.shape[1]
        )
        if (grazing := (touching > 0) & ~np.isin(pieces, pieces[lying])).any():
            raise InputError(
                f"a loose solid touches the side at a single point or edge, at "
                f"{place(points[cells[grazing.argmax()]].mean(axis=0))}; give it a face there or a gap, {cure}"
            )
