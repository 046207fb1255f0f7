"""What a run returns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from particlecell.case.ageing_columns import CHECK_UP, EXTRAPOLATED
from particlecell.html_summary import html_table
from particlecell.output.display.overview import overview
from particlecell.output.store.cycles import by_cycle

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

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
WHOLE_COLUMNS = ("Cycle", "Step", CHECK_UP, EXTRAPOLATED)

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

PARTICLE_COLUMNS = (
    "Time [s]",
    "Electrode",
    "Material",
    "Particle",
    "Equivalent diameter [m]",
    "Scaled volume [m3]",
    "Depth [m]",
    "Cut",
    "Mean stoichiometry",
    "Surface stoichiometry",
    "Scaled current [A]",
    "C-rate",
    "Surface tangential stress [Pa]",
    "Mean hydrostatic stress [Pa]",
    "Mean von Mises stress [Pa]",
    "Maximum von Mises stress [Pa]",
    "Maximum principal stress [Pa]",
)

ONSET_COLUMNS = ("Depth [m]", "X [m]", "Y [m]", "Onset time [s]")

Columns = dict[str, NDArray[Any]]


def to_columns(names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {name: np.array([row[name] for row in rows]) for name in names}


class Result(Mapping[str, NDArray[Any]]):
    """The columns of timeseries.csv by name, as in `result["Voltage [V]"]`.

    `elements`, `particles` and `cycles` hold the columns of elements.csv, particles.csv and cycles.csv, and `summary`
    what summary.json holds.

    >>> result = pc.simulate(pc.Case())
    >>> final_voltage = result["Voltage [V]"][-1]
    >>> ending = result.summary["termination"]
    """

    def __init__(
        self, series: Columns, elements: Columns, summary: dict[str, Any], particles: Columns | None = None
    ) -> None:
        self._series, self.elements, self.summary = series, elements, summary
        self.particles = particles or to_columns(PARTICLE_COLUMNS, [])

    @cached_property
    def cycles(self) -> Columns:
        """The columns of cycles.csv, with a row for each cycle."""
        return by_cycle(self._series)

    def plot(self, columns: str | Iterable[str] | None = None) -> "Figure":
        """Draw curves against time, a panel for each, and return the Matplotlib figure.

        The usual curves are voltage, current, temperature, plating margin, thickness change and stress. Name `columns`
        to draw those instead. A notebook shows the figure at once. In a script, save it or call `pyplot.show()`.

        >>> result.plot().savefig("curves.png")
        >>> figure = result.plot(["Voltage [V]", "State of charge"])
        """
        from particlecell.output.display.curves import curves  # Matplotlib is slow to import

        named = [columns] if isinstance(columns, str) else None if columns is None else list(columns)
        return curves(self._series, named)

    def to_dataframe(self) -> "pandas.DataFrame":
        """A copy of the columns as a pandas DataFrame, with a row for each time. It needs pandas to be installed.

        >>> table = result.to_dataframe()
        >>> first_minute = table[table["Time [s]"] <= 60]
        """
        try:
            import pandas
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError("to_dataframe needs pandas; install it with: pip install pandas") from error
        return pandas.DataFrame(self._series, copy=True)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._series:
            raise KeyError(f"no column is named {name!r}; the columns are: {', '.join(self._series)}")
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __repr__(self) -> str:
        rows = "".join(f"\n  {label}: {text}" for label, text in overview(self._series, self.summary))
        return f"<{self._title()}{rows}>"

    def _repr_html_(self) -> str:
        return html_table(self._title(), overview(self._series, self.summary))

    def _title(self) -> str:
        return f"Result of {len(self._series.get('Time [s]', ()))} rows and {len(self)} columns"
