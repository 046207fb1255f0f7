"""Discharges beside those of other solvers: the two of tests/reference, and PyBaMM's DFN."""

from pathlib import Path

import comparisons
import numpy as np
from helpers import TEMPERATURE, TIME, VOLTAGE, reference_gaps, simulate
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import particlecell as pc

from .store import Store
from .style import BLUE, OURS, THEIRS, legend_above, page_wide


def difference(axes: Axes, times: np.ndarray, volts: np.ndarray, least: float) -> None:
    """In mV, on an axis that reaches at least `least` to each side of zero."""
    reach = max(least, 1.1e3 * np.abs(volts).max())
    axes.plot(times, 1e3 * volts, color=BLUE, linewidth=1)
    axes.set_ylim(-reach, reach)


def independent_solvers(store: Store) -> Figure:
    figure = page_wide(5)
    rows = figure.subplots(2, 3)
    cases = {"chain": ("The paper's cell", comparisons.CHAIN), "planar": ("Two flat slabs", comparisons.PLATES)}
    for (voltage, temperature, gap), (name, (title, case)) in zip(rows, cases.items(), strict=True):
        result = store.solved(name, lambda _, case=case: simulate(case))
        times, volts, kelvins = comparisons.reference(f"{name}.csv")
        print(f"{name}: largest gaps of {reference_gaps(result, f'{name}.csv')} V and K; ends at {result[TIME][-1]} s")
        for axes, column, values in ((voltage, VOLTAGE, volts), (temperature, TEMPERATURE, kelvins)):
            axes.plot(result[TIME], result[column], color=BLUE, label=OURS)
            axes.plot(times, values, **THEIRS, markevery=0.06, label="independent solver")
        window = (times >= 60) & (volts >= 3.3)
        difference(gap, times[window], comparisons.errors(result, (times, volts))[window], least=1)
        voltage.set(ylabel="Voltage [V]")
        temperature.set(ylabel="Temperature [K]", title=title)
        gap.set(ylabel="Difference in voltage [mV]")
    for axes in rows[-1]:
        axes.set_xlabel(TIME)
    legend_above(figure, rows[0, 0])
    return figure


def pybamm_sets(store: Store) -> Figure:
    from pybamm_runs import PLAIN, dfn, gap_to, pybamm

    figure = page_wide(6.6)
    grid = figure.subplots(4, 3, height_ratios=[2, 1, 2, 1])
    pairs = zip(grid[0::2].flat, grid[1::2].flat, strict=True)
    # The last set misses the tests' limit, and is drawn so that the page shows by how much.
    for name, (voltage, gap) in zip((*comparisons.PYBAMM_SETS, "ORegan2022"), pairs, strict=True):

        def solve(_: Path, name: str = name) -> tuple:
            values = pybamm.ParameterValues(name)
            return simulate(pc.Case.from_pybamm(values), PLAIN), dfn(values, 60)

        result, reference = store.solved(name, solve)
        times, volts = reference
        print(f"{name}: {gap_to(result, reference):.2f} mV RMS; ends {result[TIME][-1] / times[-1] - 1:+.2%} later")
        voltage.plot(result[TIME] / 60, result[VOLTAGE], color=BLUE, label=OURS)
        voltage.plot(times / 60, volts, **THEIRS, markevery=0.08, label="PyBaMM's DFN")
        window = times <= 0.95 * times[-1]
        difference(gap, times[window] / 60, comparisons.errors(result, reference)[window], least=5)
        gap.sharex(voltage)
        gap.set(xlabel="Time [min]")
        voltage.set_title(name)
        voltage.tick_params(labelbottom=False)
    for axes, label in zip(grid[:, 0], ("Voltage [V]", "Difference [mV]") * 2, strict=True):
        axes.set_ylabel(label)
    legend_above(figure, grid[0, 0])
    return figure
