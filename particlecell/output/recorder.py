"""Collects a run's rows, and writes them to its folder as they come, so that a stop loses nothing."""

import json
import math
from pathlib import Path
from typing import Any

from particlecell.output import folder as files
from particlecell.output import snapshots
from particlecell.output.measures import Measurement, Measures
from particlecell.output.result import COLUMNS, ELEMENT_COLUMNS, Result, to_columns
from particlecell.parallel import on_each, on_root
from particlecell.solvers.coupled import CoupledCell
from particlecell.solvers.cycling import Moment


class Recorder:
    """With no folder it keeps the tables in memory alone."""

    def __init__(self, cell: CoupledCell, folder: Path | None, case_text: str, overwrite: bool) -> None:
        self._comm, self._folder = cell.domain.comm, folder
        self._case_text, self._overwrite, self._started = case_text, overwrite, False
        self._measures = Measures(cell)
        self.rows: list[dict[str, float]] = []
        self._elements: list[dict[str, Any]] = []

        self._wanted = cell.case.output.fields if folder else 0
        self._snapshot_times: list[float] = []
        self._next_slot = 0
        self._unsaved: tuple[Moment, Measurement] | None = None

    def add(self, moment: Moment) -> None:
        measurement = self._measures.measure(moment)
        self._start()
        self.rows.append(measurement.row)
        self._elements += measurement.elements
        if (folder := self._folder) is None:
            return
        on_root(self._comm, lambda: files.append(folder, files.TIMESERIES, [measurement.row]))
        on_root(self._comm, lambda: files.append(folder, files.ELEMENTS, measurement.elements))

        # Snapshots are spread evenly over the expected time, and one is kept for the last state.
        self._unsaved = moment, measurement
        slot = math.floor(moment.progress * (self._wanted - 1) + 1e-9)
        if self._next_slot <= slot < self._wanted - 1:
            self._next_slot = slot + 1
            self._save_fields(folder)

    def finish(self, summary: dict[str, Any]) -> Result:
        self._start()
        if (folder := self._folder) is not None:
            if self._wanted:
                self._save_fields(folder)
            on_root(
                self._comm, lambda: files.replace_text(folder / files.SUMMARY, json.dumps(summary, indent=2) + "\n")
            )
        return Result(to_columns(COLUMNS, self.rows), to_columns(ELEMENT_COLUMNS, self._elements), summary)

    def _start(self) -> None:
        """Earlier results are replaced as late as can be: once this run has some of its own."""
        if (folder := self._folder) is not None and not self._started:
            on_root(self._comm, lambda: files.start(folder, self._case_text, self._overwrite))
            self._started = True

    def _save_fields(self, folder: Path) -> None:
        if self._unsaved is None:
            return
        (moment, measurement), self._unsaved = self._unsaved, None
        sampler, comm = self._measures.sampler, self._comm
        fields = self._measures.fields(moment.state, measurement.stress)
        positions = sampler.to_nodes(sampler.corners) + fields["Displacement [m]"]
        path = folder / snapshots.piece_name(len(self._snapshot_times), comm.rank)

        def write() -> None:
            path.parent.mkdir(exist_ok=True)
            snapshots.Snapshot.from_cells(sampler.nodes, sampler.regions, positions, fields).to_meshio().write(path)

        on_each(comm, write)
        self._snapshot_times.append(moment.time)
        index = snapshots.index_text(self._snapshot_times, comm.size)
        on_root(comm, lambda: files.replace_text(folder / files.FIELD_INDEX, index))
