"""timeseries.csv as a run builds it. It holds eight bytes for a value, so that many cycles need little memory."""

from array import array
from collections.abc import Iterable, Mapping

import numpy as np

from particlecell.output.store.result import WHOLE_COLUMNS, Columns


class SeriesTable:
    def __init__(self, names: Iterable[str]) -> None:
        self._names, self._values = list(names), array("d")

    def __len__(self) -> int:
        return len(self._values) // len(self._names)

    def __getitem__(self, row: int) -> dict[str, float]:
        first = range(len(self))[row] * len(self._names)
        pairs = zip(self._names, self._values[first : first + len(self._names)], strict=True)
        return {name: int(value) if name in WHOLE_COLUMNS else value for name, value in pairs}

    def add(self, row: Mapping[str, float]) -> None:
        self._values.extend(row[name] for name in self._names)

    def columns(self, rows: slice = slice(None)) -> Columns:
        (first, end, _), width = rows.indices(len(self)), len(self._names)
        values = np.frombuffer(self._values[first * width : end * width]).reshape(-1, width)
        kinds = (int if name in WHOLE_COLUMNS else float for name in self._names)
        return {name: one.astype(kind) for name, one, kind in zip(self._names, values.T, kinds, strict=True)}

    def take(self, columns: Columns) -> None:
        """Hold just these rows. A column that they lack, as those of an earlier release may, is NaN."""
        unknown = np.full(len(columns["Time [s]"]), np.nan)
        self._values = array("d", np.column_stack([columns.get(name, unknown) for name in self._names]).tobytes())
