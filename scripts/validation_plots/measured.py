"""Discharges beside measured ones, with nothing fitted. PyBaMM's DFN shows what the same parameters give there."""

import json
from pathlib import Path

import bpx_reference
import comparisons
import numpy as np
from helpers import TIME, VOLTAGE, real_file, simulate
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import particlecell as pc

from .store import Store
from .style import BLUE, ORANGE, OURS, THEIRS, legend_above, page_wide

Curve = tuple[np.ndarray, np.ndarray]


def compare(voltage: Axes, error: Axes, name: str, result: pc.Result, dfn: Curve, curve: Curve) -> None:
    """Both models' voltages beside the measured curve, and their errors."""
    hours = curve[0] / 3600
    voltage.plot(hours, curve[1], **THEIRS, markevery=0.025 if len(hours) > 50 else 1, label="measured")
    models = {OURS: (result, BLUE, "-"), "PyBaMM's DFN": ({TIME: dfn[0], VOLTAGE: dfn[1]}, ORANGE, "--")}
    for label, (model, colour, line) in models.items():
        print(f"{name}, {label}: {comparisons.rms_millivolts(model, curve):.1f} mV RMS")
        voltage.plot(model[TIME] / 3600, model[VOLTAGE], line, color=colour, label=label)
        error.plot(hours, 1e3 * comparisons.errors(model, curve), line, color=colour)
    voltage.set(ylabel=VOLTAGE)
    error.set(xlabel="Time [h]", ylabel="Model less measured [mV]")
    error.sharex(voltage)


def pouch_cell(store: Store) -> Figure:
    import pybamm_runs  # noqa: F401 - it switches PyBaMM's telemetry off

    content = json.loads(real_file(comparisons.POUCH_FILE).read_text())
    figure = page_wide(4.8)
    grid = figure.subplots(2, 2, height_ratios=[3, 2])
    for (voltage, error), (name, rate) in zip(grid.T, comparisons.POUCH_RATES.items(), strict=True):
        result, curve = store.solved(f"pouch {name}", lambda _, name=name: comparisons.pouch_discharge(name))
        dfn = store.solved(f"pouch {name} DFN", lambda _, rate=rate: bpx_reference.discharge(content, rate, 2000))
        compare(voltage, error, name, result, dfn, curve)
        voltage.set_title(name)
    legend_above(figure, grid[0, 0])
    return figure


def lg_m50(store: Store) -> Figure:
    from pybamm_runs import PLAIN, pybamm

    # The file's first discharge, at 2.5 A, and the rest after it.
    rows = pc.read_data(pc.Data(real_file("cyclers/Cell785_0p5C_25degC.csv"), cycle=1, step=(13, 14)))
    times, read = rows[TIME], np.isfinite(rows[VOLTAGE])
    end = times[rows["Current [A]"] > 1][-1]
    steps = [f"Discharge at 2.5 A for {end} seconds", f"Rest for {times[-1] - end} seconds"]

    def solve(_: Path) -> tuple[pc.Result, Curve]:
        values = pybamm.ParameterValues("Chen2020")
        result = simulate(pc.Case.from_pybamm(values), PLAIN | {"protocol.steps": steps})
        experiment = pybamm.Experiment(steps, period="2 seconds")
        run = pybamm.Simulation(pybamm.lithium_ion.DFN(), parameter_values=values, experiment=experiment).solve()
        return result, (run.t, run[VOLTAGE].entries)

    figure = page_wide(3.2)
    voltage, error = figure.subplots(1, 2)
    compare(voltage, error, "LG M50", *store.solved("LG M50", solve), (times[read], rows[VOLTAGE][read]))
    voltage.set_xlabel("Time [h]")
    legend_above(figure, voltage)
    return figure
