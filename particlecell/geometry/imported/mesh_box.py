"""A mesh file as simplices that fill a box, each with the regions that the case maps it to."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from particlecell.errors import InputError
from particlecell.geometry import simplices
from particlecell.geometry.imported import mesh_sets
from particlecell.geometry.imported.mesh_files import Elements
from particlecell.geometry.imported.splitting import split
from particlecell.geometry.simplices import Array

_SAME = 1e-3  # of the shortest edge at a node: so near to another node or to a side, it lies there


@dataclass(frozen=True)
class Box:
    """In the file's units. `axes` are those of the file that the points have."""

    points: Array
    cells: Array
    masks: dict[str, Array]
    axes: list[int]
    notes: list[str]


def in_file(point: Array, axes: list[int]) -> str:
    ordered = sorted(zip(axes, point.tolist(), strict=True))
    return f"({', '.join('xyz'[axis] for axis, _ in ordered)}) = ({', '.join(f'{value:.5g}' for _, value in ordered)})"


def boxed(
    elements: Elements, regions: Mapping[str, tuple[str, ...]], materials: Mapping[str, tuple[str, ...]] | None = None
) -> Box:
    by_element = mesh_sets.mapped(elements, regions, materials or {})
    notes = [f"{elements.caution}."] * bool(elements.caution)
    used, numbers = np.unique(np.concatenate([nodes.ravel() for _, nodes in elements.blocks]), return_inverse=True)
    axes = _axes(elements.points[used], elements.size[0])
    points, ends = elements.points[used][:, axes], np.cumsum([nodes.size for _, nodes in elements.blocks])
    blocks = [
        part.reshape(nodes.shape)
        for part, (_, nodes) in zip(np.split(numbers, ends[:-1]), elements.blocks, strict=True)
    ]
    points, merged = _welded(points, blocks)
    if (count := len(merged) - len(points)) > 0:
        notes.append(f"{count:,} nodes lie on others, and are merged with them.")

    cells, origins, mirrored, first = [], [], [], 0
    for (shape, _), nodes in zip(elements.blocks, blocks, strict=True):
        pieces = split(points, shape, merged[nodes])
        if len(pieces.spoilt):
            raise InputError(
                f"{len(pieces.spoilt):,} of its elements are flat or inverted, one of them at "
                f"{in_file(points[merged[nodes[pieces.spoilt[0]]]].mean(axis=0), axes)}; mesh that part again"
            )
        points = pieces.points
        cells.append(pieces.cells)
        origins.append(first + pieces.origins)
        mirrored.append(pieces.mirrored)
        first += len(nodes)
    every, sources, turned = np.concatenate(cells), np.concatenate(origins), np.concatenate(mirrored)
    # Gmsh's format 2 repeats an element for each of its sets.
    _, kept, same = np.unique(simplices.names(np.sort(every, axis=1)), return_index=True, return_inverse=True)
    masks = {region: np.bincount(same, mask[sources]) > 0 for region, mask in by_element.items()}
    box = Box(points, every[kept], masks, axes, notes)

    def place(cell: int) -> str:
        return in_file(points[box.cells[cell]].mean(axis=0), axes)

    mesh_sets.check_cover(elements, masks, sources[kept], place)
    _check_filled(box)
    if 0 < turned.sum() < len(turned):
        fewer = turned if turned.mean() < 0.5 else ~turned
        notes.append(
            f"{fewer.sum():,} elements are inverted in their numbering alone, one of them at "
            f"{in_file(points[every[fewer[sources].argmax()]].mean(axis=0), axes)}. They overlap no other, so they are "
            "used as they lie."
        )
    return box


def _axes(points: Array, dimension: int) -> list[int]:
    sizes = np.ptp(points, axis=0)
    axes = np.flatnonzero(sizes > 1e-6 * sizes.max()).tolist()
    if len(axes) != dimension:
        raise InputError(
            f"its elements are {dimension}-D, and its nodes span {len(axes)} axes; give a mesh of volumes, or one of "
            "surfaces that lies in a coordinate plane"
        )
    return axes


def _welded(points: Array, blocks: list[Array]) -> tuple[Array, Array]:
    """Merge nodes that coincide, and put those near a side on it. Returns the points, and each node's new number."""
    reach, low, high = np.full(len(points), np.inf), points.min(axis=0), points.max(axis=0)
    for nodes in blocks:
        edges = np.linalg.norm(points[nodes] - points[np.roll(nodes, 1, axis=1)], axis=2)
        np.minimum.at(reach, nodes, _SAME * np.where(edges > 0, edges, np.inf).min(axis=1, keepdims=True))
    reach = np.where(np.isfinite(reach), reach, 0.0)[:, None]
    points = np.where(points - low <= reach, low, np.where(high - points <= reach, high, points))
    shifted = points - low + (high - low).max()  # KDTree crashes on coordinates of 0, once kernels flush subnormals
    distances, nearest = KDTree(shifted).query(shifted, k=min(8, len(points)))
    rows, columns = np.nonzero(distances <= reach)
    graph = coo_array((np.ones(len(rows)), (rows, nearest[rows, columns])), (len(points),) * 2)
    _, first, numbers = np.unique(
        connected_components(graph, directed=False)[1], return_index=True, return_inverse=True
    )
    return points[first], numbers


def _check_filled(box: Box) -> None:
    """Neighbours lie on opposite sides of their facet, and a facet with no neighbour lies on the box."""
    points, facets, pairs = box.points, np.sort(simplices.facets(box.cells), axis=1), simplices.shared_facets(box.cells)
    sides = np.sign(simplices.signed_measure(points[np.column_stack([facets, box.cells.T.ravel()])]))
    crowded = np.bincount(pairs.ravel(), minlength=len(facets))
    if len(folds := pairs[(sides[pairs[:, 0]] == sides[pairs[:, 1]]) | (crowded[pairs[:, 0]] > 1), 0]):
        raise InputError(
            f"it has inverted elements, which overlap their neighbours, at "
            f"{in_file(points[facets[folds[0]]].mean(axis=0), box.axes)}; mesh that part again"
        )
    corners = points[facets[crowded == 0]]
    on_box = ((corners == points.min(axis=0)).all(axis=1) | (corners == points.max(axis=0)).all(axis=1)).any(axis=1)
    if not on_box.all():
        place = in_file(corners[on_box.argmin()].mean(axis=0), box.axes)
        raise InputError(
            f"it has a hole, a crack or a rounded outside at {place}. "
            "A mesh must fill a box along the axes, liquid included, and regions must share their nodes"
        )
