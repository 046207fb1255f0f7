"""The paper's cell in 2-D: two chains of particles, with six branched fibres between them."""

import math

from particlecell.case.schema import Sections
from particlecell.case.structure import has_foil, particle_sides
from particlecell.geometry.cell_mesh import ACTIVE, CellMesh, Region
from particlecell.geometry.parametric.chain_dimensions import (
    BRANCH_LENGTH,
    BRANCH_POSITIONS,
    BRANCH_WIDTH,
    FIBRE_HEIGHTS,
    FIBRE_REACH,
    FIBRE_THICKNESS,
    Chain,
)
from particlecell.geometry.parametric.chain_source import pitches
from particlecell.geometry.parametric.outline import COARSE_COLLECTORS, Outline, Point
from particlecell.geometry.parametric.parametric_source import dimensions_of

# Element sizes, as shares of the mesh size. The current in the liquid is singular where it turns a solid's corner.
_FACE_CORNER = 0.15
_FIBRE_TIP = 0.15
# Lithium is smooth in a particle's core.
_COARSER = COARSE_COLLECTORS | dict.fromkeys(ACTIVE, 2.0)


def outline_mesh(case: Sections) -> CellMesh:
    return chain_outline(case).mesh(dimensions_of(case).layout, _COARSER)


def chain_outline(case: Sections, like: Outline | None = None) -> Outline:
    chain = Chain.of(case.geometry)
    _, (*faces, top), _, mesh_size = dimensions_of(case)
    outline = Outline(chain.width, top, mesh_size, like)
    left, right = chain.width / 2 - chain.radius, chain.width / 2 + chain.radius

    layers = {"negative": (0.0, faces[0], faces[1]), "positive": (top, faces[3], faces[2])}
    for side, (outside, face, _) in layers.items():
        feet = (right, left) if side in particle_sides(case) else ()
        inner_side = [(x, face) for x in (chain.width, *feet, 0.0)]
        outline.add(Region[f"{side.upper()}_COLLECTOR"], [(0.0, outside), (chain.width, outside), *inner_side])
    if has_foil(case):
        outline.add(
            Region.NEGATIVE, [(0.0, faces[0]), (chain.width, faces[0]), (chain.width, faces[1]), (0.0, faces[1])]
        )
    for side, count in pitches(case).items():
        _, face, inner = layers[side]
        _add_chain(outline, Region[side.upper()], chain, min(face, inner), count)
        outline.refine((left, inner), _FACE_CORNER)
        outline.refine((right, inner), _FACE_CORNER)
    for number, height in enumerate(FIBRE_HEIGHTS):
        _add_fibre(outline, faces[1] + height * case.geometry.separator_thickness, from_left=number % 2 == 0)
    return outline


def _add_chain(outline: Outline, region: Region, chain: Chain, start: float, count: int) -> None:
    radius, middle = chain.radius, chain.width / 2
    half_binder = radius - chain.pitch / 2
    binder_angle = math.asin((chain.pitch / 2 - half_binder) / radius)
    neck_angle = math.asin(chain.pitch / 2 / radius)

    def flank(number: int, first: float, last: float) -> list[Point]:
        return outline.arc((middle, start + number * chain.pitch), radius, first, last)

    def add_symmetric(region: Region, right_side: list[Point]) -> None:
        outline.add(region, right_side + [(chain.width - x, y) for x, y in reversed(right_side)])

    for number in range(count + 1):
        lower = flank(number, -binder_angle, 0.0) if number > 0 else []
        upper = flank(number, 0.0, binder_angle) if number < count else []
        add_symmetric(region, lower[:-1] + upper if upper else lower)
    for number in range(count):
        below, above = flank(number, binder_angle, neck_angle), flank(number + 1, -neck_angle, -binder_angle)
        add_symmetric(Region.BINDER, below[:-1] + above)


def _add_fibre(outline: Outline, height: float, from_left: bool) -> None:
    half, half_branch = FIBRE_THICKNESS / 2, BRANCH_WIDTH / 2
    reach = BRANCH_LENGTH / 2

    def place(point: Point) -> Point:
        return point[0] if from_left else outline.width - point[0], height + point[1]

    lower: list[Point] = [(0.0, -half)]
    for position in BRANCH_POSITIONS:
        near, far = position * outline.width - half_branch, position * outline.width + half_branch
        lower += [(near, -half), (near, -reach), (far, -reach), (far, -half)]
    centre = (FIBRE_REACH * outline.width - half, 0.0)
    tip = outline.arc(centre, half, -math.pi / 2, math.pi / 2, _FIBRE_TIP)
    upper = [(x, -y) for x, y in reversed(lower)]
    outline.add(Region.SEPARATOR, [place(point) for point in lower + tip + upper])
