"""Discharge a real pouch cell at three rates, beside its measurements and PyBaMM, into results/enertech.

The voltage and the temperature are predicted with nothing fitted. One number, negative.swelling_alignment, is then set
from the last measured thickness at 0.5C, and the thicknesses at 1C and 2C are predicted. See docs/real-cell.md.
"""

import argparse
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from study import ELECTRODES, REGIONS, TEMPERATURE, Figures, Run, print_table, set_aside

import particlecell as pc

TIME, VOLTAGE, THICKNESS = "Time [s]", "Voltage [V]", "Stack thickness change [m]"
ALIGNMENT = "negative.swelling_alignment"
RATES = (0.5, 1.0, 2.0)
OWN_DATA = Path(__file__).resolve().parent / "data" / "enertech"
CURVES = [f"{rate:g}C_discharge_{kind}.txt" for rate in RATES for kind in "UT"]

# The values of Ai et al., J. Electrochem. Soc. 167 (2020) 013512, for which BPX has no field.
BEYOND_BPX = {
    "electrolyte.thermodynamic_factor": (
        "(0.601 - 0.24 * sqrt(c / 1000) + 0.982 * (1 - 0.0052 * (T - 298.15)) * (c / 1000)^1.5) / 0.62"
    ),
    "negative_collector.thickness": 10e-6,
    "positive_collector.thickness": 15e-6,
}

# By rate: the time of the last measured thickness in s, and the whole cell's change by then in µm.
# They are read from the figure of Rieger et al., J. Electrochem. Soc. 163 (2016) A1566.
LAST_THICKNESS = {0.5: (7200.0, -154.0), 1.0: (3600.0, -152.1), 2.0: (1750.0, -139.8)}

VARIANTS: dict[str, dict[str, Any]] = {
    "soft binder": {"binder.youngs_modulus": 1e6},
    "stress coupling": {"physics.stress_coupling": True},
}


class Curves(NamedTuple):
    """One model's discharge, in s, V, K above the start, and µm."""

    time: np.ndarray
    voltage: np.ndarray
    warming: np.ndarray
    thickness: np.ndarray

    @classmethod
    def of(cls, run: Run) -> "Curves":
        result = run.result
        return cls(result[TIME], result[VOLTAGE], result[TEMPERATURE] - result[TEMPERATURE][0], 1e6 * result[THICKNESS])

    @classmethod
    def of_pybamm(cls, rate: float) -> "Curves":
        """As scripts/enertech_reference.py stored it."""
        path = Path(__file__).with_name("enertech_pybamm.csv")
        rows = np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8")
        return cls(*rows[rows[:, 0] == rate, 1:].T)

    def last_thickness(self, rate: float) -> float:
        return float(np.interp(LAST_THICKNESS[rate][0], self.time, self.thickness, right=np.nan))


@dataclass
class Measured:
    """One measured discharge. `voltage` and `warming` each have a row of times and a row of values."""

    rate: float
    voltage: np.ndarray
    warming: np.ndarray

    @classmethod
    def read(cls, data: Path, rate: float) -> "Measured":
        """From the whole measurements if the folder has them, and else from the thinned ones."""
        if not (data / f"{rate:g}C_discharge_U.txt").exists():
            rows = np.loadtxt(OWN_DATA / "measured.csv", delimiter=",", skiprows=1)
            columns = rows[rows[:, 0] == rate].T
            return cls(rate, columns[[1, 2]], columns[[1, 3]])
        voltage, warming = (np.loadtxt(data / f"{rate:g}C_discharge_{kind}.txt") for kind in "UT")
        # The first voltage was read before the current began, and the temperature goes on into the rest afterwards.
        return cls(rate, voltage[1:].T, warming[warming[:, 0] <= voltage[-1, 0]].T)

    def compare(self, model: Curves) -> Figures:
        end = self.voltage[0, -1]
        early = self.voltage[:, self.voltage[0] <= 0.9 * end]
        thickness = model.last_thickness(self.rate)
        return {
            "Voltage error, first 90% [mV RMS]": 1e3 * rms_error(early, model.time, model.voltage),
            "Voltage error, whole [mV RMS]": 1e3 * rms_error(self.voltage, model.time, model.voltage),
            "Time to 3.0 V, over the measured": model.time[-1] / end,
            "Temperature error [K RMS]": rms_error(self.warming, model.time, model.warming),
            "Last thickness change [µm]": thickness,
            "Its error [µm]": thickness - LAST_THICKNESS[self.rate][1],
        }


def rms_error(measured: np.ndarray, times: np.ndarray, values: np.ndarray) -> float:
    return float(np.sqrt(np.mean((np.interp(measured[0], times, values) - measured[1]) ** 2)))


def load(data: Path) -> pc.Case:
    """The cell as its sources give it, with nothing fitted."""
    return pc.Case.load(data / "cell.toml").with_values(BEYOND_BPX)


def drawn_at(case: pc.Case, state: str) -> pc.Case:
    """The cell whose thicknesses and porosities are the file's, and which is free of stress, when "full" or "empty"."""
    return case.with_values(
        {f"{side}.reference_stoichiometry": case[f"{side}.{state}_stoichiometry"] for side in ELECTRODES}
    )


def solve(case: pc.Case, folder: Path) -> Run:
    print(f"Solving into {folder}", flush=True)
    case = case.with_values({"output.fields": 1})
    return Run(case, folder, pc.simulate(case, folder))


def discharge(case: pc.Case, rate: float, folder: Path) -> Run:
    return solve(case.with_values({"protocol.steps": [f"Discharge at {rate:g}C until 3 V"]}), folder / f"{rate:g}C")


def calibrate(at_0: float, at_1: float) -> float:
    """The alignment that best gives the last thickness at 0.5C, from those with 0 and 1. It is nearly linear."""
    wanted = (LAST_THICKNESS[0.5][1] - at_0) / (at_1 - at_0)
    if not 0 <= wanted <= 1:
        print(f"The thickness at 0.5C asks for an alignment of {wanted:.3f}, so the nearer of 0 and 1 is taken.")
    return round(float(np.clip(wanted, 0, 1)), 3)


def stresses(run: Run) -> Figures:
    """In the particles at the cut-off. The median is by volume."""
    mesh, found = pc.read_fields(run.folder), {}
    for side in ELECTRODES:
        corners = mesh.cells[0].data[mesh.cell_data["Region"][0] == REGIONS[side], :3]
        areas = np.abs(np.linalg.det(mesh.points[corners[:, 1:], :2] - mesh.points[corners[:, :1], :2]))
        values = mesh.point_data["von Mises stress [Pa]"][corners].mean(axis=1)
        order = np.argsort(values)
        median = np.interp(areas.sum() / 2, np.cumsum(areas[order]), values[order])
        surface = run.result[f"X-averaged {side} particle surface tangential stress [Pa]"][-1]
        found[f"Median von Mises stress, {side} [MPa]"] = median / 1e6
        found[f"Surface tangential stress, {side} [MPa]"] = surface / 1e6
    return found


def draw(measured: Mapping[float, Measured], models: Mapping[str, Mapping[float, Curves]], folder: Path) -> None:
    """A picture for each quantity, with a panel for each rate. Only the thickness shows the calibrated model."""
    styles = {"PyBaMM": "C1--", "nothing fitted": "C0-", "calibrated": "C2-"}
    for name, quantity, label in (
        ("voltage", "voltage", VOLTAGE),
        ("temperature", "warming", "Temperature rise [K]"),
        ("thickness", "thickness", "Thickness change of the cell [µm]"),
    ):
        figure = Figure(figsize=(10, 3.2), layout="constrained")
        panels = figure.subplots(1, len(measured), sharey=name != "temperature", squeeze=False)[0]
        for axes, (rate, curves) in zip(panels, measured.items(), strict=True):
            if name == "thickness":
                axes.plot(*LAST_THICKNESS[rate], "ko", markersize=5, label="measured", zorder=3)
            else:
                axes.plot(*getattr(curves, quantity), color="0.6", linewidth=2.5, label="measured")
            for model, by_rate in models.items():
                if model != "calibrated" or name == "thickness":
                    legend = model if model == "PyBaMM" else f"particlecell, {model}"
                    axes.plot(by_rate[rate].time, getattr(by_rate[rate], quantity), styles[model], label=legend)
            role = ": sets the alignment" if rate == 0.5 else ": predicted"
            axes.set(xlabel=TIME, title=f"{rate:g}C{role if name == 'thickness' else ''}")
            axes.grid(alpha=0.25)
        panels[0].set_ylabel(label)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
        figure.savefig(folder / f"{name}.png", dpi=100)


class Study(NamedTuple):
    """The calibrated alignment, each model's figures by rate, and the runs with nothing fitted."""

    alignment: float
    figures: dict[str, dict[float, Figures]]
    runs: dict[float, Run]


def main(case: pc.Case, data: Path, folder: Path, rates: tuple[float, ...] = RATES) -> Study:
    """`rates` must include 0.5."""
    measured = {rate: Measured.read(data, rate) for rate in rates}
    runs = {rate: discharge(case, rate, folder / "nothing-fitted") for rate in rates}
    trial = discharge(case.with_values({ALIGNMENT: 1.0}), 0.5, folder / "alignment=1")
    alignment = calibrate(*(Curves.of(run).last_thickness(0.5) for run in (runs[0.5], trial)))
    aligned, place = case.with_values({ALIGNMENT: alignment}), folder / f"alignment={alignment:g}"
    calibrated = {rate: trial if (alignment, rate) == (1, 0.5) else discharge(aligned, rate, place) for rate in rates}
    models = {
        "PyBaMM": {rate: Curves.of_pybamm(rate) for rate in rates},
        "nothing fitted": {rate: Curves.of(run) for rate, run in runs.items()},
        "calibrated": {rate: Curves.of(run) for rate, run in calibrated.items()},
    }
    draw(measured, models, folder)
    figures = {name: {rate: measured[rate].compare(model[rate]) for rate in rates} for name, model in models.items()}
    for rate in rates:
        print(f"\nAt {rate:g}C")
        print_table({name: by_rate[rate] for name, by_rate in figures.items()}, folder / f"{rate:g}C.csv")
    print(f"\nCalibrated, from the last thickness at 0.5C alone: {ALIGNMENT} = {alignment}")
    return Study(alignment, figures, runs)


def vary(plain: Run, measured: Measured, folder: Path, variants: Mapping[str, dict] = VARIANTS) -> dict[str, Figures]:
    """The errors and the particles' stresses of one discharge, and of its variants."""
    runs = {"nothing fitted": plain}
    for name, values in variants.items():
        runs[name] = discharge(plain.case.with_values(values), measured.rate, folder / name.replace(" ", "-"))
    columns = {name: measured.compare(Curves.of(run)) | stresses(run) for name, run in runs.items()}
    print(f"\nVariants at {measured.rate:g}C")
    print_table(columns, folder / f"{measured.rate:g}C-variants.csv")
    return columns


def drawn_empty(case: pc.Case, folder: Path, rates: tuple[float, ...] = RATES, steps: int = 20) -> Figures:
    """A variant that takes the file's dimensions as those of the empty cell, and is calibrated afresh."""
    case = drawn_at(case, "empty")

    def last_thickness(alignment: float, rate: float) -> float:
        time = LAST_THICKNESS[rate][0]
        protocol = {"protocol.steps": [f"Discharge at {rate:g}C for {time:g} s"], "solver.time_step": time / steps}
        run = solve(case.with_values(protocol | {ALIGNMENT: alignment}), folder / f"drawn-empty/{rate:g}C-{alignment}")
        return 1e6 * run.result[THICKNESS][-1]

    found = {ALIGNMENT: calibrate(last_thickness(0.0, 0.5), last_thickness(1.0, 0.5))}
    found |= {f"Last thickness change at {rate:g}C [µm]": last_thickness(found[ALIGNMENT], rate) for rate in rates}
    print_table({"drawn empty": found}, folder / "drawn-empty.csv")
    return found


def default_data() -> Path:
    """enertech/ in the folder that PARTICLECELL_DATA names, or in data/. Without it, the copy beside the demos."""
    whole = Path(os.environ.get("PARTICLECELL_DATA") or "data", "enertech")
    return whole if whole.is_dir() else OWN_DATA


def check_data(data: Path) -> None:
    """Refuse a folder without the cell, and say so if thinned curves will stand in for missing ones."""
    if not (data / "cell.toml").is_file():
        raise SystemExit(
            f"{data} lacks cell.toml, which holds the values of PyBaMM's Ai2020. Name no folder to use the copy in "
            'demos/data/enertech, or see "The data" in docs/real-cell.md.'
        )
    if not all((data / name).is_file() for name in CURVES):
        print("The measured curves are the thinned ones in demos/data/enertech/measured.csv.")


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("data", nargs="?", type=Path, default=default_data(), help="the cell's folder")
    command.add_argument("--variants", action="store_true", help="also run the variants of docs/real-cell.md")
    arguments, results = command.parse_args(), Path("results", "enertech")
    check_data(arguments.data)
    set_aside(results)
    study = main(load(arguments.data), arguments.data, results)
    vary(study.runs[1], Measured.read(arguments.data, 1), results, VARIANTS if arguments.variants else {})
    if arguments.variants:
        drawn_empty(load(arguments.data), results)
    print(f"The plots and these tables are in {results}")
