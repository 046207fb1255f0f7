"""The charts of runs' tables. A run has the same colour in each."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from particlecell.case.ageing_columns import CHECK_UP, TO_DEAD, TO_PLATING, TO_SEI
from particlecell.materials.constants import FARADAY, SECONDS_PER_HOUR
from particlecell.output.display.time_axis import time_axis
from particlecell.output.report.charts import Chart, Line, colours, shades
from particlecell.output.store.result import Columns, Result
from particlecell.output.store.skipped_cycles import SOLVED

Runs = Mapping[str, Result]

LAYERS = {
    "Negative electrode": "Negative electrode thickness [m]",
    "Separator": "Separator thickness [m]",
    "Positive electrode": "Positive electrode thickness [m]",
}
# The titles of the columns that are drawn in MPa.
MECHANICAL = {
    "Stack pressure [Pa]": "Stack pressure [MPa]",
    "X-averaged negative particle surface tangential stress [Pa]": "Negative particles' surface stress [MPa]",
    "X-averaged positive particle surface tangential stress [Pa]": "Positive particles' surface stress [MPa]",
}
_LEAST_STRESS = 1.0  # Pa; less is round-off
_LAYER_STYLES = (("#2166ac", "dash"), ("#6b8e23", "dot"), ("#b2182b", "solid"))
_LAYER_HUES = {"negative": 0.59, "separator": 0.25, "positive": 0.99}


def percent_change(values: np.ndarray) -> np.ndarray:
    return 100 * (values / values[0] - 1)


def coloured(runs: Runs) -> Iterator[tuple[str, Result, str]]:
    return zip(runs, runs.values(), colours(len(runs)), strict=True)


def shared_time_axis(runs: Runs) -> tuple[float, str]:
    return time_axis(max(result["Time [s]"][-1] for result in runs.values()))


def usual(runs: Runs, voltage: bool = True, thermal: bool = True, mechanics: bool = True) -> list[Chart]:
    """Where the voltage is drawn elsewhere, the current takes its place. Physics that is off has no charts."""
    first = "Voltage [V]" if voltage else "Current [A]"
    charts = [_column(runs, first, first)]
    if thermal:
        charts.append(_column(runs, "Mean temperature [K]", "Volume-averaged cell temperature [K]"))
    charts.append(_column(runs, "Least plating margin [mV]", "Minimum plating margin [V]", 1e3))
    if mechanics:
        charts.append(_column(runs, "Cell thickness change [µm]", "Cell thickness change [m]", 1e6))
        charts += [_layers(runs), _column(runs, "Peak von Mises stress [MPa]", "Maximum von Mises stress [Pa]", 1e-6)]
    return charts


def _column(runs: Runs, title: str, column: str, factor: float = 1.0) -> Chart:
    unit, label = shared_time_axis(runs)
    lines = [
        Line(name, result["Time [s]"] / unit, factor * result[column], colour)
        for name, result, colour in coloured(runs)
        if column in result
    ]
    return Chart(title, label, lines, unit)


def _layers(runs: Runs) -> Chart:
    (unit, label), alone = shared_time_axis(runs), len(runs) == 1
    lines = [
        Line(
            layer if alone else f"{name}: {layer.lower()}",
            result["Time [s]"] / unit,
            percent_change(result[column]),
            *((own, "solid") if alone else (colour, dash)),
        )
        for name, result, colour in coloured(runs)
        for (layer, column), (own, dash) in zip(LAYERS.items(), _LAYER_STYLES, strict=True)
    ]
    return Chart("Layer thickness change [%]", label, lines, unit, key=[0, 1, 2], least_range=1e-4)


def mechanical_columns(runs: Runs) -> list[str]:
    """Those of `MECHANICAL` that a run has, and that are worth a chart: a load that is given needs none."""
    known = {
        name: [result[name][np.isfinite(result[name])] for result in runs.values() if name in result]
        for name in MECHANICAL
    }
    return [name for name, curves in known.items() if any(len(one) and np.ptp(one) > _LEAST_STRESS for one in curves)]


def further_columns(runs: Runs, names: Sequence[str]) -> list[Chart]:
    return [_column(runs, MECHANICAL.get(name, name), name, 1e-6 if name in MECHANICAL else 1.0) for name in names]


def cycles(runs: Runs) -> list[Chart]:
    def chart(title: str, column: str, factor: float = 1.0) -> Chart:
        having = [(name, result.cycles, colour) for name, result, colour in coloured(runs) if column in result.cycles]
        lines = [
            line for name, table, colour in having for line in _by_cycle(name, table, factor * table[column], colour)
        ]
        return Chart(title, "Cycle", lines, x_axis={"dtick": 1} if max(line.x[-1] for line in lines) < 9 else {})

    lost = [name for name in (TO_SEI, TO_PLATING, TO_DEAD) if any(name in result.cycles for result in runs.values())]
    return [
        chart("Discharge capacity [A.h]", "Discharge capacity [A.h]"),
        chart("Energy efficiency [%]", "Energy efficiency", 100.0),
        chart("Peak temperature [K]", "Maximum temperature [K]"),
        *(chart(name.replace("[mol]", "[A.h]"), name, FARADAY / SECONDS_PER_HOUR) for name in lost),
    ]


def _by_cycle(name: str, table: Columns, values: np.ndarray, colour: str) -> Iterator[Line]:
    """A point marks each cycle that was solved. Check-ups have a dashed line of their own."""
    cycles = table["Cycle"]
    is_check_up, is_solved = table.get(CHECK_UP, 0 * cycles) > 0, table.get(SOLVED, 1 + 0 * cycles) > 0
    if is_check_up.any():
        yield Line(f"{name}: check-ups", cycles[is_check_up], values[is_check_up], colour, "dash", "lines+markers")
    if not is_solved.all():
        yield Line(
            f"{name}: solved",
            cycles[is_solved & ~is_check_up],
            values[is_solved & ~is_check_up],
            colour,
            kind="markers",
        )
    if not is_check_up.all():
        yield Line(
            name,
            cycles[~is_check_up],
            values[~is_check_up],
            colour,
            kind="lines+markers" if is_solved.all() else "lines",
        )


def porosities(result: Result) -> list[Chart]:
    """Porosity of each volume element, a chart for each layer."""
    (unit, label), elements, found = time_axis(result["Time [s]"][-1]), result.elements, []
    for title, (layer, hue) in zip(LAYERS, _LAYER_HUES.items(), strict=True):
        numbers, lines = np.unique(elements["Element"][elements["Layer"] == layer]), []
        for number, colour in zip(numbers, shades(hue, len(numbers)), strict=True):
            rows = elements["Element"] == number
            time = elements["Time [s]"][rows] / unit
            lines.append(Line(f"Element {number}", time, elements["Porosity"][rows], colour, most=1000))
        key = [0, len(lines) - 1][: len(lines)]
        found.append(Chart(f"{title}: porosity", label, lines, unit, key, least_range=1e-4))
    return found


def voltage_derivatives(curves: Columns, values: Mapping[str, float]) -> list[Chart]:
    """A chart for each of these parameters, since their sizes differ by orders of magnitude."""
    unit, label = time_axis(curves["Time [s]"][-1])
    return [
        Chart(
            f"{name}: {'p ∂V/∂p [mV]' if value else '∂V/∂p [V per SI unit]'}",
            label,
            [Line(name, curves["Time [s]"] / unit, (1e3 * value or 1.0) * curves[name])],
            unit,
        )
        for name, value in values.items()
    ]
