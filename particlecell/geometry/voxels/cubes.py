"""Tetrahedra for a stack of layers: six to a cube in the electrodes, and coarser in steps outside them.

Blocks of cubes are cut into Kuhn's six tetrahedra, which are bisected in Maubach's order.
Three bisections halve a block, and the mesh stays conforming. In 2-D the same rules cut squares into triangles.
"""

from collections.abc import Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.voxels.lattice import BLOCK, Lattice

_HALVINGS = BLOCK.bit_length() - 1  # from a block to a cube
_TALLER = 1.5  # than wide, for a block in a uniform layer


class Layer(NamedTuple):
    top: float
    regions: Region | Array  # one, or one for each cube


def stacked(lattice: Lattice, layers: Sequence[Layer]) -> tuple[Array, Array, Array]:
    """Points, cells and regions."""
    rows, shares = zip(*map(_in_blocks, lattice.across), strict=True)
    dimension = len(rows) + 1
    heights, grids, fine = [np.zeros(1)], [], []
    for top, regions in layers:
        bottom = heights[-1][-1]
        if isinstance(regions, np.ndarray):
            slices, z = _in_blocks(regions.shape[-1])
            grids.append(regions[np.ix_(*rows, slices)])
        else:
            slices, z = _in_blocks(BLOCK * max(1, round((top - bottom) / (_TALLER * BLOCK * lattice.size))))
            grids.append(np.full((*map(len, rows), len(slices)), regions))
        heights.append(bottom * (1 - z[1:]) + top * z[1:])
        fine += [isinstance(regions, np.ndarray)] * len(slices)
    grid = np.concatenate(grids, axis=-1)
    corners = _bisected(grid.shape, np.array(fine))
    shape = tuple(count + 1 for count in grid.shape)
    used, cells = np.unique(np.ravel_multi_index(tuple(corners.reshape(-1, dimension).T), shape), return_inverse=True)
    axes = *(share * width for share, width in zip(shares, lattice.section, strict=True)), np.concatenate(heights)
    points = np.column_stack([along[index] for along, index in zip(axes, np.unravel_index(used, shape), strict=True)])
    within = tuple(corners.sum(axis=1).T // (dimension + 1))
    return points, cells.reshape(-1, dimension + 1).astype(np.int32), grid[within].astype(np.int32)


def _in_blocks(count: int) -> tuple[Array, Array]:
    """Halve a few rows to fill whole blocks. Returns the row that each new one is from, and their faces from 0 to 1."""
    extra = -count % BLOCK
    rows = np.sort(np.concatenate([np.arange(count), (np.arange(extra) * 2 + 1) * count // (2 * max(extra, 1))]))
    return rows, np.cumsum([0.0, *(1 / np.bincount(rows)[rows])]) / count


def _bisected(shape: tuple[int, ...], fine: Array) -> Array:
    """Whole coordinates at `[cell, vertex, axis]`. `fine` marks the rows along the last axis that become cubes."""
    dimension = len(shape)
    finest, steps = dimension * _HALVINGS, BLOCK * np.eye(dimension, dtype=np.int32)
    paths = np.array(
        [np.cumsum([0 * steps[0], *steps[list(order)]], axis=0) for order in permutations(range(dimension))]
    )
    origins = BLOCK * np.indices([count // BLOCK for count in shape]).reshape(dimension, -1).T
    corners = (origins[:, None, None] + paths).reshape(-1, dimension + 1, dimension).astype(np.int32)
    levels, present = np.zeros(len(corners), dtype=int), np.zeros([count + 1 for count in shape], dtype=bool)
    done: list[Array] = []
    while True:
        chosen = fine[corners[..., -1].sum(axis=1) // (dimension + 1)] & (levels < finest)
        for first, second in combinations(range(dimension + 1), 2):
            twice = corners[:, first] + corners[:, second]
            chosen |= ~(twice % 2).any(axis=1) & present[tuple(twice.T // 2)]
        if not chosen.any():
            return np.concatenate([*done, corners])
        new_corners, new_levels = [corners[~chosen]], [levels[~chosen]]
        for far in range(1, dimension + 1):  # the vertex whose edge to the first is cut
            cut = chosen & (dimension - levels % dimension == far)
            parents = corners[cut]
            middles = (parents[:, :1] + parents[:, far : far + 1]) // 2
            present[tuple(middles[:, 0].T)] = True
            for kept in (parents[:, :far], parents[:, 1 : far + 1]):
                new_corners.append(np.concatenate([kept, middles, parents[:, far + 1 :]], axis=1))
                new_levels.append(levels[cut] + 1)
        corners, levels = np.concatenate(new_corners), np.concatenate(new_levels)
        done.append(corners[levels == finest])
        corners, levels = corners[levels < finest], levels[levels < finest]
