"""The potential against lithium at each node of the negative's reacting surface, and when it first falls below 0."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.output.store.result import ONSET_COLUMNS, Columns
from particlecell.physics.side_reactions import DROP

if TYPE_CHECKING:
    from particlecell.output.measure.measures import Instruments, Measurement


class NegativeWall:
    """This rank's part of it. Other ranks may have some of its nodes too."""

    def __init__(self, instruments: Instruments) -> None:
        cell, sampler, corners = instruments.cell, instruments.sampler, instruments.wet_corners[Region.NEGATIVE]
        self._own, first = np.unique(sampler.cell_nodes(cell.domain.active)[corners], return_index=True)
        vertices = sampler.vertices[corners].ravel()[first]
        self._solid, self._liquid = (
            sampler.vertex_nodes(mesh)[vertices] for mesh in (cell.domain.conductor, cell.domain.liquid)
        )
        points = sampler.corners[corners].reshape(-1, cell.domain.dimension)[first]
        across = np.pad(points[:, :-1], ((0, 0), (0, 3 - cell.domain.dimension)))
        self.places = np.column_stack([cell.domain.layout.faces("negative")[1] - points[:, -1], across])

    def margins(self, m: Measurement) -> Array:
        """Beneath any SEI."""
        drop = m.values(DROP)[self._own] if DROP in m.cell.model.fields else 0.0
        return m.values("phi_s")[self._solid] - m.values("phi_e")[self._liquid] - drop


class OnsetLog:
    def __init__(self, instruments: Instruments) -> None:
        self._wall, self._domain = instruments.negative_wall, instruments.cell.domain
        self._times = np.full(len(self._wall.places), np.nan)
        self._last: tuple[float, Array] | None = None

    def add(self, m: Measurement) -> None:
        time, margins = m.moment.time, self._wall.margins(m)
        new = np.isnan(self._times) & (margins < 0)
        if self._last is None:
            self._times[new] = time
        else:
            earlier, above = self._last[0], np.maximum(self._last[1][new], 0.0)
            self._times[new] = earlier + (time - earlier) * above / (above - margins[new])
        self._last = time, margins

    def first(self) -> tuple[float, float]:
        """The time at which lithium first plated, which is infinite if it has not, and the depth of that place."""
        time, place = self._domain.least(np.nan_to_num(self._times, nan=np.inf), self._wall.places)
        return time, place[0] if place else 0.0

    def columns(self) -> Columns:
        """Of plating.csv. A node that has not plated has no time."""
        rows = np.concatenate(self._domain.comm.allgather(np.column_stack([self._wall.places, self._times])))
        rows = rows[np.lexsort(rows.T[::-1])]
        return dict(zip(ONSET_COLUMNS, rows[np.unique(rows[:, :-1], axis=0, return_index=True)[1]].T, strict=True))

    def go_on_from(self, stored: Columns, m: Measurement) -> None:
        *places, times = (stored[name] for name in ONSET_COLUMNS)
        self._times = times[KDTree(np.column_stack(places)).query(self._wall.places)[1]]
        self._last = m.moment.time, self._wall.margins(m)
