"""report.html: one page, with everything in it, for one run or for several side by side."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from particlecell.case.ageing_columns import CHECK_UP, LOST
from particlecell.case.changes import flat
from particlecell.case.composition import paper_sections
from particlecell.case.keys import is_extension_key
from particlecell.case.messages import show
from particlecell.case.protocol.cycles import in_words
from particlecell.case.reading import read_toml
from particlecell.case.registry import is_mirrored
from particlecell.errors import InputError
from particlecell.output.report import histories, materials, page_fields
from particlecell.output.report.charts import MOST_POINTS
from particlecell.output.report.losses import breakdown
from particlecell.output.report.pages import write_page
from particlecell.output.report.particles import spread_of
from particlecell.output.report.plating import onset_charts
from particlecell.output.report.thinning import extremes, spread
from particlecell.output.store import derivatives, losses, snapshots
from particlecell.output.store import folder as files
from particlecell.output.store.result import COLUMNS, WHOLE_COLUMNS, Result
from particlecell.output.store.skipped_cycles import SOLVED

_MOST_CURVES = 12
_MOST_CYCLES = 30
_STACK_THICKNESS, _RESERVOIR = "Stack thickness change [m]", "Total lithium in reservoir [mol]"
_SHOWN_ELSEWHERE = (*COLUMNS, *histories.MECHANICAL, _STACK_THICKNESS, _RESERVOIR, "X-averaged separator porosity")
_HEADLINES = ("Duration", "Net discharged capacity", "Mean voltage", "Least plating margin")
# For each switch: what its physics is called, and its headline.
_SWITCHES = {"thermal": ("heat", "Greatest temperature rise"), "mechanics": ("mechanics", "Cell thickness change")}
_OF_CYCLES = (
    "Cycle",
    "Duration [s]",
    "Discharge capacity [A.h]",
    "Charge capacity [A.h]",
    "Coulombic efficiency",
    "Energy efficiency",
    "Maximum temperature [K]",
    "Minimum plating margin [V]",
)


@dataclass(frozen=True)
class _Run:
    folder: Path
    result: Result
    case: dict[str, Any]  # by dotted key

    @property
    def steps(self) -> str:
        steps, check_up = in_words(self.case.get("protocol.steps", [])), self.case.get("protocol.check_up")
        every = self.case.get("protocol.check_up_every")
        return f"{steps}, but once in {every} cycles: {in_words(check_up)}" if check_up else steps

    @property
    def has_check_ups(self) -> bool:
        return CHECK_UP in self.result

    @property
    def left_out(self) -> list[str]:
        return [physics for switch, (physics, _) in _SWITCHES.items() if not self.has(switch)]

    def has(self, switch: str) -> bool:
        return self.case.get(f"physics.{switch}", True)


def write_run_report(folders: Sequence[Path], path: Path) -> None:
    runs = {name: _read(folder) for name, folder in zip(short_names(folders), folders, strict=True)}
    started = {name: run for name, run in runs.items() if len(run.result["Time [s]"])}
    results = {name: run.result for name, run in started.items()}
    cycled = [name for name, result in results.items() if len(result.cycles.get("Cycle", ())) > 1]
    paper = flat(paper_sections().model_dump(mode="json"))
    keys = [key for key in paper if any(run.case.get(key, paper[key]) != paper[key] for run in runs.values())]
    keys += dict.fromkeys(
        key for run in runs.values() for key in run.case if is_extension_key(key) or ".materials." in key
    )
    names = dict.fromkeys(name for result in results.values() for name in result)
    by_cause = {name: breakdown(result, *histories.shared_time_axis(results)) for name, result in results.items()}
    of_materials = materials.columns(names)
    shown = {*_SHOWN_ELSEWHERE, *losses.HYSTERESIS, losses.FILM, *WHOLE_COLUMNS, *chain(*of_materials.values())}
    further = [name for name in names if name not in shown and not _is_a_loss(name, results)]
    on = {switch: any(run.has(switch) for run in runs.values()) for switch in _SWITCHES}
    context = {
        "runs": runs,
        "started": started,
        "assumptions": _assumptions(runs),
        "headlines": [*_HEADLINES, *(headline for switch, (_, headline) in _SWITCHES.items() if on[switch])],
        "outcome": _table([_outcome(run.result) for run in started.values()]),
        "checks": _table([_checks(run) for run in started.values()]),
        "case": {key: [show(run.case.get(key, "default")) for run in runs.values()] for key in keys},
        "sensitivities": {
            name: _sensitivity(found)
            for name, run in runs.items()
            if (found := derivatives.read(run.folder, run.result))
        },
        "most_curves": _MOST_CURVES,
        "clock": started and _clock(started),
        "losses": by_cause,
        "cells": {
            name: page_fields.read(run.folder, is_mirrored(run.case.get("geometry.kind", "chain")), len(started))
            for name, run in started.items()
        },
        "histories": started and histories.usual(results, len(runs) > 1 or not all(by_cause.values()), **on),
        "mechanical": histories.further_columns(results, histories.mechanical_columns(results)),
        "materials": started and materials.charts(results, of_materials),
        "further": histories.further_columns(results, further),
        "cycles": {name: _cycles(result) for name, result in results.items() if name in cycled},
        "cycle_charts": cycled and histories.cycles(results),
        "ages": any(name in names for name in LOST),
        "skips": any(not result.cycles.get(SOLVED, np.ones(1)).all() for result in results.values()),
        "onsets": {name: maps for name, run in started.items() if (maps := onset_charts(run.folder)) is not None},
        "spreads": {name: one for name, result in results.items() if (one := spread_of(result))},
        "porosities": {name: histories.porosities(result) for name, result in results.items()},
    }
    write_page("report.html.jinja", context, path)


def _is_a_loss(name: str, results: Mapping[str, Result]) -> bool:
    """In the results of an earlier release, a column with such a name is an extension's."""
    return name in losses.COLUMNS and all(set(losses.COLUMNS) <= set(one) for one in results.values() if name in one)


def _assumptions(runs: Mapping[str, _Run]) -> dict[tuple[str, ...], list[str]]:
    """Each sentence once, by the runs that share it."""
    said = {name: run.result.summary.get("assumptions") or () for name, run in runs.items()}
    found: dict[tuple[str, ...], list[str]] = {}
    for sentence in dict.fromkeys(sentence for sentences in said.values() for sentence in sentences):
        found.setdefault(tuple(name for name in said if sentence in said[name]), []).append(sentence)
    return found


def _clock(runs: Mapping[str, _Run]) -> dict[str, Any]:
    """The times that the slider rests on, and what it shows of each run."""
    shown = []
    for name, result, colour in histories.coloured({name: run.result for name, run in runs.items()}):
        with_fields = np.flatnonzero(np.isin(result["Time [s]"], list(snapshots.read_index(runs[name].folder))))
        rows = np.union1d(extremes(result["Voltage [V]"], MOST_POINTS), with_fields)
        columns = {"time": "Time [s]", "voltage": "Voltage [V]", "charge": "State of charge"}
        shown.append({key: result[column][rows] for key, column in columns.items()} | {"colour": colour})
    return {"times": np.unique(np.concatenate([run["time"] for run in shown])), "runs": shown}


def short_names(folders: Sequence[Path]) -> list[str]:
    """The shortest names that tell the folders apart."""
    paths = [folder.resolve() for folder in folders]
    if len(set(paths)) < len(paths):
        raise InputError("the same folder is named twice; name each run once")
    common = os.path.commonpath([path.parent for path in paths])
    return [os.fsencode(path.relative_to(common)).decode(errors="replace") for path in paths]


def _read(folder: Path) -> _Run:
    return _Run(folder, files.read(folder), flat(read_toml(folder / files.CASE)))


def _table(columns: list[dict[str, str]]) -> dict[str, list[str]]:
    labels = dict.fromkeys(label for column in columns for label in column)
    return {label: [column.get(label, "") for column in columns] for label in labels}


def _outcome(result: Result) -> dict[str, str]:
    temperature = result["Volume-averaged cell temperature [K]"]
    rows = {
        "Duration": f"{result['Time [s]'][-1]:.1f} s",
        "Net discharged capacity": f"{result['Discharge capacity [A.h]'][-1]:.5g} A.h",
        "Final state of charge": f"{result['State of charge'][-1]:.3f}",
        "Final voltage": f"{result['Voltage [V]'][-1]:.4f} V",
    }
    if result.summary.get("mean_voltage") is not None:
        rows["Mean voltage"] = f"{result.summary['mean_voltage']:.4f} V"
    rows["Greatest temperature rise"] = f"{temperature.max() - temperature[0]:.2f} K"
    rows["Cell thickness change"] = f"{result['Cell thickness change [m]'][-1] * 1e6:+.4f} µm"
    if _STACK_THICKNESS in result and result[_STACK_THICKNESS][-1] != result["Cell thickness change [m]"][-1]:
        rows["Thickness change of all layers"] = f"{result[_STACK_THICKNESS][-1] * 1e6:+.2f} µm"
    for layer, column in histories.LAYERS.items():
        rows[f"{layer} thickness change"] = f"{histories.percent_change(result[column])[-1]:+.3f} %"
    rows["Least plating margin"] = f"{result['Minimum plating margin [V]'].min() * 1e3:.1f} mV"
    return rows


def _cycles(result: Result) -> list[Sequence[str]]:
    """A header, and rows that are spread evenly from the first cycle to the last."""
    rows = spread(len(result.cycles["Cycle"]), _MOST_CYCLES)
    names = [*_OF_CYCLES, *(name for name in (CHECK_UP, SOLVED) if name in result.cycles)]
    values = zip(*(result.cycles[name][rows] for name in names), strict=True)
    return [names, *(["" if np.isnan(value) else f"{value:.6g}" for value in row] for row in values)]


def _checks(run: _Run) -> dict[str, str]:
    def drift(values: np.ndarray) -> str:
        return f"{np.abs(values / values[0] - 1).max():.1e}"

    result, summary = run.result, run.result.summary
    inside = result["Total lithium in particles [mol]"] + result["Total lithium in electrolyte [mol]"]
    lithium = drift(inside + sum(np.nan_to_num(result.get(name, 0.0)) for name in (_RESERVOIR, *LOST)))
    if run.case.get("physics.formulation") == "published":
        lithium += ", as the published formulation does not conserve it"
    rows = {
        "Relative drift of lithium": lithium,
        "Relative drift of electrolyte volume": drift(result["Electrolyte volume [m3]"]),
        "Time steps": str(summary["steps"]),
    }
    if "wall_seconds" in summary:
        rows["Unknowns"] = f"{summary['dofs']:,}"
        rows["Wall time"] = f"{summary['wall_seconds']:.0f} s"
        rows["MPI ranks"] = str(summary["ranks"])
        rows["Versions"] = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    return rows


def _sensitivity(found: derivatives.Sensitivity) -> dict[str, Any]:
    ranked = derivatives.ranked(found)
    first = {name: found.parameters[name] for name in list(ranked)[:_MOST_CURVES]}
    charts = [] if found.curve is None else histories.voltage_derivatives(found.curve, first)
    return {"found": found, "ranked": ranked, "charts": charts}
