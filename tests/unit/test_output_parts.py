"""The quick ways of slicing, storing and drawing, each against a plain one."""

import meshio
import numpy as np
import pytest

from particlecell.geometry import simplices
from particlecell.output.store import vtu


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_slices_integrate_as_splitting_by_each_level_does(axes):
    data, levels = np.random.default_rng(0).random((50, axes + 1, axes + 1)), np.array([0.2, 0.5, 0.55, 0.9])
    data[:9, 0, 0] = 0.5
    origin, slabs, weights = simplices.slices(data[..., 0].T, levels)
    sizes = np.abs(simplices.signed_measure(data[..., :axes]))
    found = np.bincount(slabs, sizes[origin] * (weights.T * data[origin, :, -1]).sum(axis=1))
    for level in levels:
        data = simplices.split(data, 0, level)[0]
    centres = data.mean(axis=1)
    plain = np.bincount(np.searchsorted(levels, centres[:, 0]), simplices.measure(data[..., :axes]) * centres[:, -1])
    assert found == pytest.approx(plain, rel=1e-11)


@pytest.mark.parametrize("count", [7, 1 << 17])  # the latter fills its blocks exactly
def test_meshio_reads_our_files_and_we_read_its(tmp_path, count):
    random, writer, name = np.random.default_rng(0), vtu.Writer(), 'a "<µ>" & b'
    points, cells = np.arange(3.0 * count).reshape(-1, 3), random.integers(count, size=(5, 6))
    for values in (np.zeros(count), np.where(np.arange(count) % 2, np.nan, 1.5)):
        writer.write(tmp_path / "a.vtu", vtu.Grid(points, cells, {name: values}, {"Region": np.arange(5)}))
    mesh = meshio.read(tmp_path / "a.vtu")
    np.testing.assert_array_equal(mesh.point_data.pop(name), values)
    np.testing.assert_array_equal(vtu.read(tmp_path / "a.vtu").point_data[name], values)
    mesh.write(tmp_path / "b.vtu")
    mesh.write(tmp_path / "c.vtu", compression=None)
    for grid in map(vtu.read, tmp_path.iterdir()):
        np.testing.assert_array_equal(grid.points, points)
        np.testing.assert_array_equal(grid.cells, cells)
        np.testing.assert_array_equal(grid.cell_data["Region"], np.arange(5))
