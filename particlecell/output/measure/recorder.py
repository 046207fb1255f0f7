"""Collects a run's rows, and writes them to its folder as they come, so that a stop loses nothing."""

import json
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from particlecell.case.ageing import has_plating
from particlecell.case.ageing_columns import EXTRAPOLATED
from particlecell.geometry.simplices import Array
from particlecell.output.measure import columns, snapshot_fields
from particlecell.output.measure.measures import Instruments, Measurement
from particlecell.output.measure.merging import Merging
from particlecell.output.measure.onsets import OnsetLog
from particlecell.output.measure.particle_log import ParticleLog
from particlecell.output.store import folder as files
from particlecell.output.store import snapshots, vtkhdf, vtu
from particlecell.output.store.checkpoint import Checkpoint
from particlecell.output.store.element_table import ElementTable
from particlecell.output.store.result import PARTICLE_COLUMNS, Columns, Result, to_columns
from particlecell.output.store.series_table import SeriesTable
from particlecell.parallel import on_each, on_root
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.stepping.moment import Moment

_PLATING = "plating"
_FEW_RANKS = 4  # which may each write a file for every snapshot


class Recorder:
    """With no folder it keeps the tables in memory alone."""

    def __init__(self, cell: DiscreteCell, folder: Path | None, case_text: str, overwrite: bool) -> None:
        self.claim: Callable[[Path], None] | None = None  # for `files.start`, in a run that writes checkpoints
        self._comm, self._folder = cell.domain.comm, folder
        self._case_text, self._overwrite, self._started = case_text, overwrite, False
        self._instruments, self._columns = Instruments(cell), columns.columns_of(cell.model)
        self.sampler = self._instruments.sampler
        self.rows = SeriesTable(self._columns)
        self._onsets = OnsetLog(self._instruments) if has_plating(cell.case) else None
        self._elements = ElementTable(cell.domain.layout.layers)
        self._particles = (
            ParticleLog(self._instruments, self._append_particles) if cell.case.output.particle_rows else None
        )
        self.particle_origins = dict(self._particles.meter.origins) if self._particles else {}  # by side
        self._in_cycles = 0  # the rows that cycles.csv covers, if it holds whole cycles alone
        self.warnings = {f"mesh {number}": note for number, note in enumerate(cell.domain.notes)}  # by their subjects

        self._wanted = cell.case.output.fields if folder else 0
        by_ranks = self._comm.size > _FEW_RANKS
        self._prefers_hdf5 = {"vtu": False, "hdf5": True}.get(cell.case.output.field_format, by_ranks)
        self._snapshots: list[snapshots.Entry] = []
        self._next_slot, self._writer = 0, vtu.Writer()
        self._unsaved: Measurement | None = None

    def add(self, moment: Moment) -> None:
        with self._instruments.integrals.of_one_state():
            measurement = Measurement(self._instruments, moment)
            row, elements = {name: value(measurement) for name, value in self._columns.items()}, measurement.elements()
            particles = self._particles.read(measurement) if self._particles else None
        self._start()
        self.rows.add(row)
        if self._onsets:
            self._onsets.add(measurement)
        self._elements.add(moment.time, elements)
        self._write(self._append)
        if self._particles and particles:
            self._particles.add(particles)

        # Snapshots are spread evenly over the expected time, and one is kept for the last state.
        self._unsaved = measurement
        slot = math.floor(moment.progress * (self._wanted - 1) + 1e-9)
        if self._next_slot <= slot < self._wanted - 1:
            self._next_slot = slot + 1
            self._save_fields()

    def finish(self, summary: dict[str, Any], keep_checkpoint: bool = False) -> Result:
        """A paused run keeps its checkpoint, and its last snapshot for later."""
        self._start()
        if self._wanted and not summary["paused"]:
            self._save_fields()
        if self._particles and not summary["paused"]:
            self._particles.end()
        self._write(files.write_cycles, self.rows.columns())
        if self._onsets:
            onsets = self._onsets.columns()
            self._write(lambda folder: files.write_columns(folder / files.PLATING, onsets))
        self._write(files.end, json.dumps(summary, indent=2) + "\n", keep_checkpoint or summary["paused"])
        return self.result(summary)

    def result(self, summary: dict[str, Any]) -> Result:
        return Result(self.rows.columns(), self._elements.columns(), summary, self._particle_columns())

    def stored(self) -> Checkpoint:
        """This part of a checkpoint."""
        tables = {
            "series": self.rows.columns(),
            "onsets": self._onsets.columns() if self._onsets else {},
            "elements": self._elements.columns(),
            "particles": self._particles.table.stored() if self._particles else {},
        }
        header = {
            "snapshots": self._snapshots,
            "next_snapshot": self._next_slot,
            "first_top": self._instruments.first_top,
        }
        arrays = {f"{table}/{name}": values for table, held in tables.items() for name, values in held.items()}
        return Checkpoint(header | {"warnings": self.warnings}, arrays)

    def go_on_from(self, stored: Checkpoint, moment: Moment) -> None:
        """Put the folder back as it was at a checkpoint, whose state the cell must hold."""
        header = stored.header
        self.rows.take(stored.group("series"))
        self._elements.take(stored.group("elements"))
        self._snapshots = [snapshots.Entry(*entry) for entry in header["snapshots"]]
        self._next_slot, self.warnings = header["next_snapshot"], header["warnings"]
        self._instruments.first_top, self._started = header["first_top"], True
        measurement = Measurement(self._instruments, moment)
        if not self._snapshots or self._snapshots[-1].time != moment.time:
            self._unsaved = measurement
        if self._onsets:
            self._onsets.go_on_from(stored.group("onsets"), measurement)
        if self._particles:
            self._particles.table.take(stored.group("particles"))
            self._particles.go_on_from(measurement)
        self._write(snapshots.write_index, self._snapshots)
        tables = {files.ELEMENTS: self._elements.columns(), files.PARTICLES: self._particle_columns()}
        self._write(files.rewind, self._case_text, self.rows.columns(), tables, len(self._snapshots))

    def plating_warnings(self) -> Iterator[tuple[str, str]]:
        """By subject, as the other warnings are."""
        if self._onsets and _PLATING not in self.warnings and math.isfinite((first := self._onsets.first())[0]):
            yield (
                _PLATING,
                f"lithium plates. That began at {first[0]:.6g} s, {first[1] * 1e6:.3g} µm from the separator",
            )

    def _particle_columns(self) -> Columns:
        return self._particles.table.columns() if self._particles else to_columns(PARTICLE_COLUMNS, [])

    def _append_particles(self, lines: Callable[[], str]) -> None:
        self._write(lambda folder: files.append(folder, files.PARTICLES, lines()))

    def _write(self, write: Callable[..., None], *arguments: Any) -> None:
        if (folder := self._folder) is not None:
            on_root(self._comm, lambda: write(folder, *arguments))

    def _append(self, folder: Path) -> None:
        """The last row, and the cycle before it if that has ended."""
        rows = self.rows
        files.append(folder, files.TIMESERIES, files.rows_text([last := rows[-1]]))
        files.append(folder, files.ELEMENTS, self._elements.last_lines())
        if len(rows) > 1 and rows[-2]["Cycle"] != last["Cycle"]:
            if self._in_cycles and EXTRAPOLATED not in last:  # skipped cycles are filled in from later ones
                files.append_cycle(folder, rows.columns(slice(self._in_cycles - 1, -1)))
            else:
                files.write_cycles(folder, rows.columns(slice(-1)))
            self._in_cycles = len(rows) - 1

    def _start(self) -> None:
        """Earlier results are replaced as late as can be: once this run has some of its own."""
        if not self._started:
            self._write(files.start, self._case_text, self._overwrite, list(self._columns), self.claim)
            self._started = True

    @cached_property
    def _merging(self) -> Merging:
        return Merging(self.sampler)

    @cached_property
    def _undeformed_points(self) -> Array:
        return self._merging(self.sampler.corners)

    def _save_fields(self) -> None:
        if self._unsaved is None or self._folder is None:
            return
        measurement, self._unsaved = self._unsaved, None
        sampler, comm = self.sampler, self._comm
        merged = self._merging
        fields = {name: merged(values) for name, values in snapshot_fields.of(measurement).items()}
        points = self._undeformed_points + merged(measurement.shape.displacement)
        numbers = self._particles.meter.numbers if self._particles else None
        grid = snapshots.Snapshot(points, merged.cells, sampler.regions, fields, numbers).to_grid()
        in_hdf5 = self._snapshots[0].in_hdf5 if self._snapshots else self._prefers_hdf5  # one index must list them all
        path = self._folder / snapshots.piece_name(len(self._snapshots), comm.rank)

        def write() -> None:
            path.parent.mkdir(exist_ok=True)
            self._writer.write(path, grid)
            files.to_disk(path)

        if in_hdf5:
            vtkhdf.write(self._folder / snapshots.shared_name(len(self._snapshots)), grid, comm)
        else:
            on_each(comm, write)
        self._snapshots.append(snapshots.Entry(measurement.moment.time, comm.size, in_hdf5))
        self._write(snapshots.write_index, self._snapshots)
