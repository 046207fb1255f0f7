"""The paper's cell in 3-D: two chains of spheres, with layers of crossing fibres between them."""

import math
from dataclasses import replace

import numpy as np
from netgen import occ
from scipy.optimize import newton

from particlecell.case.schema import Sections
from particlecell.case.structure import has_foil, particle_sides
from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import CHAIN, CellMesh, Region
from particlecell.geometry.parametric.chain_dimensions import LAYER_COVER, LAYER_HEIGHTS, LAYER_THICKNESS, Chain
from particlecell.geometry.parametric.chain_source import pitches
from particlecell.geometry.parametric.parametric_source import dimensions_of
from particlecell.geometry.parametric.quarter import Quarter, Shape, slab, stretched_points
from particlecell.geometry.simplices import Array

_LEAST_KEPT = 0.2  # of an element's volume, when the spheres are filled out
# Element sizes, as shares of the mesh size. The current in the liquid is singular where it turns a solid's edge.
_FACE_RIM = 0.5
_THROAT = 0.6  # of the length over which the gap between a sphere and the side doubles


def quarter_mesh(case: Sections) -> CellMesh:
    quarter, chain, counts = Quarter(dimensions_of(case)), Chain.of(case.geometry), pitches(case)
    unit, half, faces = quarter.unit, quarter.half, quarter.faces
    foil = [(Region.NEGATIVE, slab(half, faces[0], faces[1]))]
    solids = [
        *(foil if has_foil(case) else _chain(Region.NEGATIVE, chain, faces[0], counts["negative"], unit)),
        *_chain(Region.POSITIVE, chain, faces[2], counts["positive"], unit),
        *((Region.SEPARATOR, occ.Box(*(tuple(corner / unit) for corner in fibre))) for fibre in _fibres(case)),
    ]
    liquid = slab(half, faces[0], faces[3])
    for _, solid in solids:
        liquid -= solid
    for edge in liquid.edges:
        if min(abs(edge.center[2] - face) for face in faces[1:3]) < 1e-6 and min(edge.center[0], edge.center[1]) > 1e-6:
            edge.maxh = _FACE_RIM
    # However coarse the mesh, its facets must stray from a sphere by far less than the gap to the side.
    throat = _THROAT * math.sqrt(chain.radius * (chain.width - 2 * chain.radius)) / unit
    centres, radius = _centres(case) / unit, chain.radius / unit
    fine = [(*across, centre, throat) for centre in centres for across in ((radius, 0), (0, radius))]
    mesh = quarter.mesh([*solids, (Region.ELECTROLYTE, liquid)], fine)
    for side, count in counts.items():
        mesh = _filled_out(mesh, Region[side.upper()], count * chain.active_volume / 4)
    return mesh


def moved_points(case: Sections, other: Sections, mesh: CellMesh) -> Array:
    """As `stretched_points`, and the chains' points stay on their spheres."""
    moved = stretched_points(mesh, dimensions_of(case).width, dimensions_of(other).width, _levels(case), _levels(other))
    chain = np.unique(mesh.cells[np.isin(mesh.regions, CHAIN[1:] if has_foil(case) else CHAIN)])
    growth = _section_radius(other, moved[chain, 2]) / _section_radius(case, mesh.points[chain, 2])
    moved[chain, :2] = growth[:, None] * mesh.points[chain, :2]
    return moved


def _levels(case: Sections) -> list[float]:
    """Heights between which all others keep their proportions."""
    dimensions, half_binder = dimensions_of(case), case.geometry.binder_thickness / 2
    necks = [neck for side in particle_sides(case) for neck in getattr(dimensions.layout, side)[1::2]]
    return sorted([0.0, *dimensions.heights, *(neck + sign * half_binder for neck in necks for sign in (-1, 1))])


def _centres(case: Sections) -> Array:
    """The heights of the planes through the particles."""
    return np.concatenate([getattr(dimensions_of(case).layout, side)[::2] for side in particle_sides(case)])


def _section_radius(case: Sections, heights: Array) -> Array:
    """Of the chains, at heights that they reach."""
    return np.sqrt(case.geometry.particle_radius**2 - np.abs(heights[:, None] - _centres(case)).min(axis=1) ** 2)


def _chain(region: Region, chain: Chain, start: float, count: int, unit: float) -> list[tuple[Region, Shape]]:
    radius, pitch = chain.radius / unit, chain.pitch / unit
    reach = pitch - radius  # from a centre to the binder

    def zone(number: int, low: float, high: float) -> Shape:
        """The part of a sphere between two heights above its centre."""
        centre = start + number * pitch
        seam_aside = occ.Sphere((0, 0, centre), radius).Rotate(occ.Axis((0, 0, 0), occ.Z), 225)
        return seam_aside * slab(2 * radius, centre + low, centre + high)

    return [
        *((region, zone(n, -reach * (n > 0), reach * (n < count))) for n in range(count + 1)),
        *((Region.BINDER, zone(n, reach, pitch / 2) + zone(n + 1, -pitch / 2, -reach)) for n in range(count)),
    ]


def _fibres(case: Sections) -> list[Array]:
    """Opposite corners of each fibre. The layers cross, and lie on the mirrors and on the sides in turn."""
    half, thickness = dimensions_of(case).width / 2, case.geometry.separator_thickness
    fibres = []
    for number, height in enumerate(LAYER_HEIGHTS):
        middle = dimensions_of(case).heights[1] + height * thickness
        box = np.array([[0, 0, middle], [half, half, middle]])
        box[:, 2] += np.array([-0.5, 0.5]) * LAYER_THICKNESS * thickness
        cover = LAYER_COVER * half
        box[:, number % 2] = (0, cover) if number % 4 < 2 else (half - cover, half)
        fibres.append(box)
    return fibres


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
