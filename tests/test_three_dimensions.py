"""The forms, solvers and measures know no dimension: a planar cell of tetrahedra gives the 2-D results."""

from itertools import permutations

import numpy as np
from helpers import PLANAR, simulate

from particlecell.geometry.cell_mesh import CellMesh, Layout, Region

FACES = np.array([0, 16, 22, 45, 50, 59]) * 1e-6
LAYERS = (Region.NEGATIVE_COLLECTOR, Region.NEGATIVE, Region.ELECTROLYTE, Region.POSITIVE, Region.POSITIVE_COLLECTOR)


def tetrahedral_column():
    heights = np.interp(np.arange(12 * 5 + 1) / 12, np.arange(6), FACES)
    across = np.linspace(0, 3e-6, 3)
    grid = np.stack(np.meshgrid(across, across, heights, indexing="ij"), axis=-1)
    numbers = np.arange(grid.size // 3).reshape(grid.shape[:3])
    # Each path along a box's edges, from one corner to the opposite one, is a tetrahedron.
    paths = [np.cumsum([(0, 0, 0), *np.eye(3, dtype=int)[list(order)]], axis=0) for order in permutations(range(3))]
    boxes = np.ndindex(*(size - 1 for size in numbers.shape))
    cells = np.array([numbers[tuple((box + path).T)] for box in boxes for path in paths], dtype=np.int32)
    points = grid.reshape(-1, 3)
    regions = np.array(LAYERS, dtype=np.int32)[np.searchsorted(FACES, points[cells, 2].mean(axis=1)) - 1]
    return CellMesh(points, cells, regions, Layout(tuple(FACES[1:3]), tuple(FACES[3:5])))


def test_a_column_of_tetrahedra_matches_the_plane(monkeypatch):
    values = {"protocol.steps": ["Discharge at 1C for 4 minutes"], "solver.time_step": 60.0}
    plane = simulate(PLANAR, values | {"geometry.mesh_size": 0.5e-6})
    monkeypatch.setattr("particlecell.studies.run.build_mesh", lambda case: tetrahedral_column())
    column = simulate(PLANAR, values | {"solver.linear": "iterative"})
    for name in plane:
        change = plane[name][-1] - plane[name][0]
        assert abs(column[name][-1] - plane[name][-1]) <= 2e-3 * abs(change) + 1e-8 * abs(plane[name][0]), name
