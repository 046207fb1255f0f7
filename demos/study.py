"""What the demos share: their runs, their table, and their command line."""

import argparse
import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from rich.console import Console
from rich.table import Table

import particlecell as pc

TEMPERATURE, SALT = "Volume-averaged cell temperature [K]", "Electrolyte concentration [mol.m-3]"
REGIONS = {"electrolyte": 1, "negative": 2, "positive": 3, "binder": 4, "fibres": 5}
ELECTRODES = ("negative", "positive")

# The paper's pictures are at state of charge 0.5. A protocol step that ends there puts a snapshot on it.
DISCHARGE = {"protocol.steps": ["Discharge at 1C for 30 minutes", "Discharge at 1C until 3.0 V"], "output.fields": 3}

Figures = dict[str, float]


@dataclass
class Run:
    case: pc.Case
    folder: Path
    result: pc.Result

    @cached_property
    def halfway(self) -> meshio.Mesh:
        return pc.read_fields(self.folder, time=1800)

    @property
    def height(self) -> float:
        """Of the whole cell at the start, with its collectors."""
        return np.ptp(pc.read_fields(self.folder, time=0).points[:, 1])

    def nodes(self, region: str) -> np.ndarray:
        return np.unique(self.halfway.cells[0].data[self.halfway.cell_data["Region"][0] == REGIONS[region]])

    def field(self, name: str, region: str) -> np.ndarray:
        """Its values in one region, at state of charge 0.5."""
        return self.halfway.point_data[name][self.nodes(region)]

    def by_element(self, column: str, layer: str) -> np.ndarray:
        """`[time, element]`."""
        elements = self.result.elements
        return elements[column][elements["Layer"] == layer].reshape(len(self.result["Time [s]"]), -1)

    def at(self, state_of_charge: float, values: np.ndarray) -> float:
        return float(np.interp(-state_of_charge, -self.result["State of charge"], values))

    def percent_change(self, values: np.ndarray) -> float:
        """From the start to state of charge 0.3, where the paper's table stands."""
        return 100 * (self.at(0.3, values) / values[0] - 1)


def discharge(base: pc.Case, folder: Path, variants: Mapping[str, tuple[str, Any]]) -> dict[str, Run]:
    """One run for each label, with one key's value changed."""
    runs = {}
    for label, (key, value) in variants.items():
        print(f"{label}: {key} = {value}", flush=True)
        case, place = base.with_values(DISCHARGE | {key: value}), folder / f"{key.partition('.')[2]}={value}"
        runs[label] = Run(case, place, pc.simulate(case, place))
    return runs


def discharge_file(text: str, folder: Path, values: Mapping[str, Any] | None) -> pc.Result:
    """Save a case file and run it, as `particlecell run` would."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "cell.toml").write_text(text, encoding="utf-8")
    result = pc.simulate(pc.Case.load(folder / "cell.toml").with_values(values or {}), folder / "run")
    print(f"After {result['Time [s]'][-1]:.0f} s {result.summary['termination']}.")
    print(f"Open {folder / 'run' / 'report.html'}, and try: particlecell check {folder / 'cell.toml'}")
    return result


def _overview(run: Run) -> Figures:
    result = run.result
    figures = {
        "Time to 3.0 V [s]": result["Time [s]"][-1],
        "Temperature rise [K]": result[TEMPERATURE][-1] - result[TEMPERATURE][0],
        "Voltage at SOC 0.5 [V]": run.at(0.5, result["Voltage [V]"]),
        "Spread of salt at SOC 0.5 [mol/m³]": np.ptp(run.field(SALT, "electrolyte")),
    }
    for side in ELECTRODES:
        porosity = run.by_element("Porosity", side).mean(axis=1)
        figures[f"Spread of x at SOC 0.5, {side}"] = np.ptp(run.field("Stoichiometry", side))
        figures[f"Porosity change at SOC 0.3, {side}"] = run.at(0.3, porosity) - porosity[0]
    return figures


def print_table(columns: Mapping[str, Figures], path: Path) -> None:
    """Print the figures side by side, and save them as CSV."""
    rows = [[name, *(column[name] for column in columns.values())] for name in next(iter(columns.values()))]
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file).writerows([["Quantity", *columns], *rows])
    table = Table("", *columns, box=None)
    for name, *values in rows:
        table.add_row(name, *(f"{value:.4g}" for value in values))
    Console(markup=False).print(table)


def tabulate(runs: Mapping[str, Run], folder: Path, more: Callable[[Run], Figures]) -> dict[str, Figures]:
    """Print each run's figures, and save them as table.csv."""
    columns = {label: _overview(run) | more(run) for label, run in runs.items()}
    print_table(columns, folder / "table.csv")
    print(f"The figures and this table are in {folder}")
    return columns


def set_aside(folder: Path) -> None:
    """Keep an earlier demo's results under another name."""
    if folder.exists():
        names = (folder.with_name(f"{folder.name}-{number}") for number in count(1))
        print(f"Earlier results are now in {folder.rename(next(name for name in names if not name.exists()))}")


def command(main: Callable[[pc.Case, Path], object], name: str, description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--formulation", choices=["published", "conservative"], default="published")
    formulation = parser.parse_args().formulation
    folder = Path("results", formulation, name)
    set_aside(folder)
    main(pc.Case().with_values({"physics.formulation": formulation}), folder)
