"""The charts of a run's voltage and of its losses by cause."""

from typing import NamedTuple

import numpy as np

from particlecell.output.report.charts import MOST_POINTS, Chart, Line
from particlecell.output.report.thinning import extremes
from particlecell.output.store import losses
from particlecell.output.store.result import Result

# Each cause's column and colour, and the sign that makes it a loss in discharge.
_CAUSES = {
    "Kinetics, negative": (losses.KINETICS.negative, "#2166ac", 1),
    "Kinetics, positive": (losses.KINETICS.positive, "#b2182b", -1),
    "Solid diffusion, negative": (losses.PARTICLE_DIFFUSION.negative, "#8fbfe0", 1),
    "Solid diffusion, positive": (losses.PARTICLE_DIFFUSION.positive, "#f2a58a", -1),
    "Salt gradient": (losses.SALT, "#3a9d7c", -1),
    "Ohmic, electrolyte": (losses.ELECTROLYTE_OHMIC, "#e9c046", -1),
    "Ohmic, solid": (losses.SOLID_OHMIC.cell, "#6b7480", -1),
    "Stress": (losses.STRESS.cell, "#8e63b8", -1),
    "Hysteresis": (losses.HYSTERESIS.cell, "#c77c3a", -1),
    "SEI": (losses.FILM, "#7a5c3e", -1),
}
_ROUNDING = 1e-6  # V, as in a file that a spreadsheet has saved again


class Breakdown(NamedTuple):
    """`start` is the time of the first row that has losses, if earlier rows lack them."""

    voltage: Chart
    losses: Chart
    start: float | None


def breakdown(result: Result, unit: float, time_label: str) -> Breakdown | None:
    """Of the rows that have losses which add up. An earlier release stored none."""
    if any(name not in result for name in losses.COLUMNS):
        return None
    time, voltage, open_circuit = result["Time [s]"] / unit, result["Voltage [V]"], result[losses.OPEN_CIRCUIT.cell]
    causes = {label: sign * result[column] for label, (column, _, sign) in _CAUSES.items() if column in result}
    known = np.flatnonzero(np.abs(open_circuit - voltage - sum(causes.values())) < _ROUNDING)
    if not len(known):
        return None
    rows = known[extremes((open_circuit - voltage)[known], MOST_POINTS)]
    thinned = len(rows) < len(known)
    bands = [
        Line(label, time[rows], 1e3 * values[rows], _CAUSES[label][1], kind="band", thinned=thinned)
        for label, values in causes.items()
        if values[rows].any()
    ]
    total = Line("Total", time[rows], 1e3 * (open_circuit - voltage)[rows], "#1d232a", most=len(rows), thinned=thinned)
    curves = [Line("Voltage", time, voltage), Line("Bulk open-circuit", time, open_circuit, "#6b7480", "dash")]
    return Breakdown(
        Chart("Voltage [V]", time_label, curves, unit, key=[0, 1]),
        Chart("Losses by cause [mV]", time_label, [*bands, total], unit),
        float(result["Time [s]"][known[0]]) if known[0] else None,
    )
