"""From fine voxels to the mesh's cubes, keeping the phases' fractions and their connections."""

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from particlecell.geometry.analysis.transport import voxel_faces
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels import measures
from particlecell.geometry.voxels.measures import ACTIVE, BINDER, PORE

_SPECK = 4  # cubes: a smaller loose piece of binder is dropped, and a smaller closed pore is filled
_TRIES = 20
_AROUND = np.ones((3, 3, 3), dtype=bool)


def resampled(phases: Array, shape: tuple[int, ...], loose: Array) -> Array:
    """Each phase takes the cubes that hold most of it. Solids are tied to the collector unless they are `loose`."""
    shares = np.array([_averaged(phases == phase, shape) for phase in (PORE, ACTIVE, BINDER)])
    is_loose = 2 * _averaged(loose, shape) > shares[ACTIVE] + shares[BINDER]
    if shape == phases.shape and shape[1] == 1:  # in a section, a pixel that made up a fraction could close a pore
        return _repaired(phases.copy(), shares, is_loose)
    ranks = {
        phase: np.argsort(-(shares[phase] + 1e-3 * _blurred(shares[phase])), axis=None, kind="stable")
        for phase in (ACTIVE, BINDER)
    }
    wanted = measures.fractions(phases) * np.prod(shape)
    counts, best, least = wanted.copy(), phases, np.inf
    for _ in range(_TRIES):
        cubes = np.full(np.prod(shape), PORE, dtype=np.uint8)
        cubes[ranks[ACTIVE][: round(counts[ACTIVE])]] = ACTIVE
        cubes[ranks[BINDER][cubes[ranks[BINDER]] == PORE][: round(counts[BINDER])]] = BINDER
        cubes = _repaired(cubes.reshape(shape), shares, is_loose)
        misses = wanted - np.bincount(cubes.ravel(), minlength=3)
        if np.abs(misses).max() < least:
            best, least = cubes, np.abs(misses).max()
        if least <= max(1.0, 2e-4 * cubes.size):
            break
        counts = np.maximum(0, counts + 0.8 * misses)
        if counts[BINDER] == 0:  # the ties alone are too much binder, and the porosity comes first
            counts[ACTIVE] += 0.8 * min(0.0, misses[BINDER])
    return best


def _blurred(share: Array) -> Array:
    """It breaks ties."""
    return ndimage.gaussian_filter(share, 1.0)


def _averaged(mask: Array, shape: tuple[int, ...]) -> Array:
    values = mask.astype(np.float32)
    for axis, count in enumerate(shape):
        size = mask.shape[axis]
        covered = np.clip(np.linspace(0, size, count + 1)[:, None] - np.arange(size), 0, 1)
        weights = (np.diff(covered, axis=0) * count / size).astype(np.float32)
        values = np.moveaxis(np.tensordot(weights, values, (1, axis)), 0, axis)
    return values.astype(float).round(5)  # so that no rank depends on round-off


def _repaired(cubes: Array, shares: Array, is_loose: Array) -> Array:
    """Opening a pore can cut a solid off, and the reverse. Filling one cuts nothing, so that comes last."""
    glue = BINDER if shares[BINDER].any() else ACTIVE
    wired = (cubes != PORE) & ~is_loose
    cubes[
        is_loose
        & ndimage.binary_dilation(np.pad(wired, ((0, 0), (0, 0), (1, 0)), constant_values=True), _AROUND)[..., 1:]
    ] = PORE
    for _ in range(2):
        _open_pores(cubes, shares)
        while _tie_solids(cubes, shares, is_loose, glue):
            pass
    filling = np.where(shares[ACTIVE] >= shares[BINDER], ACTIVE, BINDER)
    return np.where(measures.closed_pores(cubes) > 0, filling, cubes).astype(np.uint8)


def _open_pores(cubes: Array, shares: Array) -> None:
    closed = measures.closed_pores(cubes)
    sizes = np.bincount(closed.ravel())
    if len(large := 1 + np.flatnonzero(sizes[1:] >= _SPECK)):
        costs = np.where(cubes == PORE, 1e-3, 2 - shares[PORE])
        for part, path in zip(large, _paths(costs, closed, large, -1), strict=True):
            if _SPECK * np.count_nonzero(cubes.flat[path]) <= sizes[part]:
                cubes.flat[path] = PORE


def _tie_solids(cubes: Array, shares: Array, is_loose: Array, glue: int) -> bool:
    """Returns whether it changed any. A loose piece is cut back where it touches another by an edge, as a hinge."""
    pieces = measures.loose_solids(cubes)

    def by_piece(values: Array) -> Array:
        return np.bincount(pieces.ravel(), np.ravel(values), pieces.max() + 1) * (np.arange(pieces.max() + 1) > 0)

    sizes, has_active = by_piece(pieces > 0), by_piece(cubes == ACTIVE) > 0
    # In a 2-D section loose binder stays loose too: its struts would cut pores off, and wire isolated particles.
    free = (has_active | (cubes.shape[1] == 1)) & (2 * by_piece(is_loose) > sizes)
    specks = (sizes > 0) & (sizes < _SPECK) & ~has_active
    first = ndimage.minimum_filter(np.where(cubes == PORE, len(sizes), pieces), 3)
    if (dropped := specks[pieces] | (free[pieces] & (first < pieces))).any():
        cubes[dropped] = PORE
        return True
    tied = np.flatnonzero((sizes > 0) & ~free)
    costs = np.where(cubes == PORE, 1 + shares[PORE], np.where(free[pieces], 10.0, 1e-3))
    for path in _paths(costs, pieces, tied, 0) if len(tied) else ():
        cubes.flat[path[cubes.flat[path] == PORE]] = glue
    return bool(len(tied))


def _paths(costs: Array, parts: Array, chosen: Array, end: int) -> list[Array]:
    """The flat indices of the cheapest way from each chosen part to one end of the last axis."""
    first, second = (
        np.concatenate(ends) for ends in zip(*(voxel_faces(costs.shape, axis) for axis in range(3)), strict=True)
    )
    outside, entrances = costs.size, np.arange(costs.size).reshape(costs.shape)[..., end].ravel()
    starts, stops = (
        np.concatenate([first, second, np.full(len(entrances), outside)]),
        np.concatenate([second, first, entrances]),
    )
    graph = coo_array((costs.ravel()[stops], (starts.astype(np.int32), stops.astype(np.int32))), (outside + 1,) * 2)
    distances, before = dijkstra(graph.tocsr(), indices=outside, return_predecessors=True)
    paths = []
    for (node,) in ndimage.minimum_position(distances[:-1], parts.ravel(), chosen):
        path = []
        while node != outside:
            path.append(node)
            node = before[node]
        paths.append(np.array(path))
    return paths
