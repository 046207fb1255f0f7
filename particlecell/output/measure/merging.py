"""From values in each cell to values at a snapshot's points."""

import numpy as np
from scipy.sparse import coo_array

from particlecell.geometry.simplices import Array
from particlecell.output.measure.sampling import Sampler


class Merging:
    """A node on a boundary between regions or materials gives a point for each. `cells` is `[cell, node]`."""

    def __init__(self, sampler: Sampler) -> None:
        parts = sampler.regions * sampler.domain.layers + sampler.domain.cell_layers[: sampler.count]
        keys = sampler.nodes.astype(np.int64) * (parts.max() + 1) + parts[:, None]
        points = np.unique(keys.ravel(), return_inverse=True)[1]
        self.cells, self._counts = points.reshape(keys.shape), np.bincount(points).astype(float)
        corners = sampler.corners.shape[1]
        ends = (corners * np.arange(sampler.count)[:, None, None] + sampler.ends).ravel()
        self._sums = {
            keys.shape[1]: coo_array((np.ones(len(points)), (points, np.arange(len(points))))).tocsr(),
            corners: coo_array((np.full(len(ends), 0.5), (np.repeat(points, 2), ends))).tocsr(),
        }

    def __call__(self, values: Array) -> Array:
        """Of values at `[cell, node]`, or linear ones at `[cell, vertex]`. A jump within a region is averaged."""
        sums = self._sums[values.shape[1]] @ values.reshape(-1, *values.shape[2:])
        return (sums.T / self._counts).T
