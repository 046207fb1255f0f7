"""The 3-D cell: a quarter of a square column. Its axis is at x = y = 0, and those two planes are mirrors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from netgen import meshing, occ
from scipy.optimize import newton

from particlecell.case import dimensions
from particlecell.case.dimensions import Chain
from particlecell.case.schema import Sections
from particlecell.case.structure import has_foil, particle_sides
from particlecell.errors import InputError
from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import CHAIN, CellMesh, Layout, Region
from particlecell.geometry.simplices import Array

_GRADING = 0.6  # how fast elements may grow with distance from a small one
_PER_RADIUS = 1.5  # the fewest elements along a radius of curvature
_LEAST_KEPT = 0.2  # of an element's volume, when the spheres are filled out
# Element sizes, as shares of the mesh size. The current in the liquid is singular where it turns a solid's edge.
_FACE_RIM = 0.5
_THROAT = 0.6  # of the length over which the gap between a sphere and the side doubles
_SIZES = dict.fromkeys(Region, 1.0) | {Region.NEGATIVE_COLLECTOR: 3.0, Region.POSITIVE_COLLECTOR: 3.0}
_FAILED = "geometry.mesh_size: Netgen could not mesh this 3-D cell; try a value that is a little smaller"

Shape = Any  # a solid of Open CASCADE's, in units of the mesh size, since Netgen's tolerances suit lengths near 1


def column_mesh(case: Sections) -> CellMesh:
    width, layout = dimensions.cell_width(case), Layout.of(case)
    unit = min(dimensions.mesh_size(case), width / 2)
    half = width / 2 / unit
    *faces, top = (height / unit for height in dimensions.layer_heights(case))
    parts = [
        (Region.NEGATIVE_COLLECTOR, _slab(half, 0.0, faces[0])),
        (Region.POSITIVE_COLLECTOR, _slab(half, faces[3], top)),
    ]
    if case.geometry.kind == "planar":
        layers = (Region.NEGATIVE, Region.ELECTROLYTE, Region.POSITIVE)
        parts += [(region, _slab(half, *faces[number : number + 2])) for number, region in enumerate(layers)]
        return _meshed(parts, unit, layout)

    chain, foil = Chain.of(case.geometry), [(Region.NEGATIVE, _slab(half, faces[0], faces[1]))]
    solids = [
        *(foil if has_foil(case) else _chain(Region.NEGATIVE, chain, faces[0], case.negative.particles, unit)),
        *_chain(Region.POSITIVE, chain, faces[2], case.positive.particles, unit),
        *((Region.SEPARATOR, occ.Box(*(tuple(corner / unit) for corner in fibre))) for fibre in _fibres(case)),
    ]
    liquid = _slab(half, faces[0], faces[3])
    for _, solid in solids:
        liquid -= solid
    for edge in liquid.edges:
        if min(abs(edge.center[2] - face) for face in faces[1:3]) < 1e-6 and min(edge.center[0], edge.center[1]) > 1e-6:
            edge.maxh = _FACE_RIM
    # However coarse the mesh, its facets must stray from a sphere by far less than the gap to the side.
    throat = _THROAT * math.sqrt(chain.radius * (chain.width - 2 * chain.radius)) / unit
    centres, radius = _centres(case) / unit, chain.radius / unit
    fine = [(*across, centre, throat) for centre in centres for across in ((radius, 0), (0, radius))]
    mesh = _meshed([*parts, *solids, (Region.ELECTROLYTE, liquid)], unit, layout, fine)
    for side in particle_sides(case):
        mesh = _filled_out(mesh, Region[side.upper()], getattr(case, side).particles * chain.active_volume / 4)
    return mesh


def moved_points(case: Sections, other: Sections, mesh: CellMesh) -> Array:
    """Where the points of `case`'s mesh lie in the cell of `other`. A coordinate that is free to choose is NaN."""
    points, moved = mesh.points, np.full(mesh.points.shape, np.nan)
    half, widening = dimensions.cell_width(case) / 2, dimensions.cell_width(other) / dimensions.cell_width(case)
    heights = np.interp(points[:, 2], _levels(case), _levels(other))
    solid = np.unique(mesh.cells[mesh.regions != Region.ELECTROLYTE])
    moved[solid, 2] = heights[solid]

    stretched = np.abs(np.abs(points[:, :2] / half - 0.5) - 0.5) < 1e-9
    stretched[np.unique(mesh.cells[mesh.regions == Region.SEPARATOR])] = True
    moved[:, :2][stretched] = widening * points[:, :2][stretched]
    if case.geometry.kind == "chain":
        chain = np.unique(mesh.cells[np.isin(mesh.regions, CHAIN[1:] if has_foil(case) else CHAIN)])
        growth = _section_radius(other, heights[chain]) / _section_radius(case, points[chain, 2])
        moved[chain, :2] = growth[:, None] * points[chain, :2]
    return moved


def _levels(case: Sections) -> list[float]:
    """Heights between which all others keep their proportions."""
    levels = [0.0, *dimensions.layer_heights(case)]
    if case.geometry.kind == "chain":
        layout, half_binder = Layout.of(case), case.geometry.binder_thickness / 2
        necks = [neck for side in particle_sides(case) for neck in getattr(layout, side)[1::2]]
        levels += [neck + side * half_binder for neck in necks for side in (-1, 1)]
    return sorted(levels)


def _centres(case: Sections) -> Array:
    """The heights of the planes through the particles."""
    return np.concatenate([getattr(Layout.of(case), side)[::2] for side in particle_sides(case)])


def _section_radius(case: Sections, heights: Array) -> Array:
    """Of the chains, at heights that they reach."""
    return np.sqrt(case.geometry.particle_radius**2 - np.abs(heights[:, None] - _centres(case)).min(axis=1) ** 2)


def _slab(half: float, low: float, high: float) -> Shape:
    return occ.Box((0, 0, low), (half, half, high))


def _chain(region: Region, chain: Chain, start: float, pitches: int, unit: float) -> list[tuple[Region, Shape]]:
    radius, pitch = chain.radius / unit, chain.pitch / unit
    reach = pitch - radius  # from a centre to the binder

    def zone(number: int, low: float, high: float) -> Shape:
        """The part of a sphere between two heights above its centre."""
        centre = start + number * pitch
        seam_aside = occ.Sphere((0, 0, centre), radius).Rotate(occ.Axis((0, 0, 0), occ.Z), 225)
        return seam_aside * _slab(2 * radius, centre + low, centre + high)

    return [
        *((region, zone(n, -reach * (n > 0), reach * (n < pitches))) for n in range(pitches + 1)),
        *((Region.BINDER, zone(n, reach, pitch / 2) + zone(n + 1, -pitch / 2, -reach)) for n in range(pitches)),
    ]


def _fibres(case: Sections) -> list[Array]:
    """Opposite corners of each fibre. The layers cross, and lie on the mirrors and on the sides in turn."""
    half, thickness = dimensions.cell_width(case) / 2, case.geometry.separator_thickness
    fibres = []
    for number, height in enumerate(dimensions.LAYER_HEIGHTS):
        middle = dimensions.layer_heights(case)[1] + height * thickness
        box = np.array([[0, 0, middle], [half, half, middle]])
        box[:, 2] += np.array([-0.5, 0.5]) * dimensions.LAYER_THICKNESS * thickness
        cover = dimensions.LAYER_COVER * half
        box[:, number % 2] = (0, cover) if number % 4 < 2 else (half - cover, half)
        fibres.append(box)
    return fibres


def _meshed(
    parts: list[tuple[Region, Shape]], unit: float, layout: Layout, fine: Sequence[tuple[float, ...]] = ()
) -> CellMesh:
    """`fine` holds points, each followed by the size of the elements there."""
    for region, shape in parts:
        shape.solids.name = region.name
        shape.solids.maxh = _SIZES[region]
    meshing.SetMessageImportance(0)
    geometry = occ.OCCGeometry(occ.Glue([shape for _, shape in parts]))
    settings = meshing.MeshingParameters(maxh=max(_SIZES.values()), grading=_GRADING, curvaturesafety=_PER_RADIUS)
    for place in fine:
        settings.RestrictH(*place)
    try:
        mesh = geometry.GenerateMesh(settings)
    except meshing.NgException:
        raise InputError(_FAILED) from None
    elements = mesh.Elements3D().NumPy()
    if len(np.unique(elements["index"])) < len(geometry.shape.solids):
        raise InputError(_FAILED)
    regions = np.array([Region[mesh.GetMaterial(number + 1)] for number in range(mesh.GetNDomains())], dtype=np.int32)
    return CellMesh(
        points=np.array(mesh.Coordinates()) * unit,
        cells=np.array(elements["nodes"][:, :4] - 1, dtype=np.int32),
        regions=regions[elements["index"] - 1],
        layout=layout,
        mirrored=True,
    )


def _filled_out(mesh: CellMesh, region: Region, volume: float) -> CellMesh:
    """Give an electrode its true volume, of which flat facets cut some off.

    The spheres' points move away from the axis, each in step with the size of the facets around it. Those
    that would crush a sliver stay.
    """
    facets = mesh.interface((region,), (Region.ELECTROLYTE,))
    facets = facets[np.ptp(mesh.points[facets, 2], axis=1) > 1e-9 * mesh.points.max()]  # but for the flat face
    areas = np.repeat(simplices.measure(mesh.points[facets]), 3)
    sums, counts = (np.bincount(facets.ravel(), weights, len(mesh.points)) for weights in (areas, None))
    outward = (sums / np.maximum(counts, 1) / mesh.footprint)[:, None] * mesh.points * [1, 1, 0]
    cells = mesh.cells[mesh.regions == region]

    def excess(amount: float) -> float:
        return float(simplices.measure((mesh.points + amount * outward)[cells]).sum()) / volume - 1

    def sizes(points: Array) -> Array:
        return np.linalg.det(points[mesh.cells[:, 1:]] - points[mesh.cells[:, :1]])

    while True:
        points = mesh.points + newton(excess, 0.0, tol=1e-10) * outward
        crushed = mesh.cells[sizes(points) / sizes(mesh.points) < _LEAST_KEPT]
        if not len(crushed):
            return replace(mesh, points=points)
        outward[crushed] = 0
        if not outward.any():
            return mesh
