"""What a run returns."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from particlecell.output.store.cycles import by_cycle

FORMAT_VERSION = 1

# The columns of format 1, in their order. Any that the model adds come after them.
COLUMNS = (
    "Time [s]",
    "Current [A]",
    "Voltage [V]",
    "Discharge capacity [A.h]",
    "State of charge",
    "Volume-averaged cell temperature [K]",
    "Cell thickness change [m]",
    "Negative electrode thickness [m]",
    "Separator thickness [m]",
    "Positive electrode thickness [m]",
    "Total lithium in particles [mol]",
    "Total lithium in electrolyte [mol]",
    "Electrolyte volume [m3]",
    "Maximum von Mises stress [Pa]",
    "Minimum plating margin [V]",
    "Electrolyte pressure [Pa]",
    "Throughput capacity [A.h]",
    "Discharge energy [W.h]",
    "Throughput energy [W.h]",
    "Cycle",
    "Step",
)
OPTIONAL_COLUMNS = COLUMNS[COLUMNS.index("Electrolyte pressure [Pa]") :]  # a stored result may lack these

ELEMENT_COLUMNS = (
    "Time [s]",
    "Element",
    "Layer",
    "Porosity",
    "Electrolyte volume [m3]",
    "Active volume [m3]",
    "Binder volume [m3]",
    "Fibre volume [m3]",
    "Active-electrolyte specific area [m-1]",
    "Active-binder specific area [m-1]",
    "Mean stoichiometry",
    "Mean electrolyte concentration [mol.m-3]",
)

Columns = dict[str, NDArray[Any]]


def to_columns(names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {name: np.array([row[name] for row in rows]) for name in names}


def to_rows(names: Sequence[str], columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(names, row, strict=True)) for row in zip(*(columns[name].tolist() for name in names), strict=True)]


class Result(Mapping[str, NDArray[Any]]):
    """The columns of timeseries.csv by name, as in `result["Voltage [V]"]`.

    `elements` and `cycles` hold the columns of elements.csv and cycles.csv, and `summary` what summary.json holds.
    """

    def __init__(self, series: Columns, elements: Columns, summary: dict[str, Any]) -> None:
        self._series, self.elements, self.summary = series, elements, summary

    @cached_property
    def cycles(self) -> Columns:
        return by_cycle(self._series)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._series:
            raise KeyError(f"no column is named {name!r}; the columns are: {', '.join(self._series)}")
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __repr__(self) -> str:
        return f"<Result of {self.summary['steps']} steps: {self.summary['termination']}>"
