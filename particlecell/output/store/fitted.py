"""What `fit` returns, and its folder."""

import json
import math
import os
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from particlecell.case.assumptions import to_commented_toml
from particlecell.case.case import Case, to_toml
from particlecell.errors import InputError
from particlecell.output.store import folder as files
from particlecell.output.store.result import FORMAT_VERSION, Columns

FIT, SERIES, SPECTRA, CASE = "fit.json", "fit.csv", "fit-impedance.csv", "fitted.toml"
_UNITS = {"voltage": "V", "temperature": "K", "thickness": "m", "pressure": "Pa", "force": "N"}
SERIES_COLUMNS = {name: (f"Measured {name} [{unit}]", f"Fitted {name} [{unit}]") for name, unit in _UNITS.items()}
ALWAYS_STORED = ("voltage", "temperature", "thickness")  # fit.csv has the other quantities where they were fitted
SPECTRUM_COLUMNS = (
    "Data",
    "Frequency [Hz]",
    *(f"{whose} {part} impedance [Ohm]" for whose in ("Measured", "Fitted") for part in ("real", "imaginary")),
)


@dataclass(frozen=True)
class Fit:
    """`case` has the fitted values, `series` the columns of fit.csv, and `spectra` those of any fit-impedance.csv.

    The rest are the members of fit.json.
    """

    parameters: dict[str, float]
    rmse: float
    standard_errors: dict[str, float]
    correlations: dict[str, dict[str, float]] = field(repr=False)
    misfits: dict[str, float] = field(repr=False)
    converged: bool
    evaluations: int
    warnings: list[str]
    ranges: dict[str, dict[str, Any]] = field(repr=False)
    data: list[dict[str, Any]] = field(repr=False)
    case: Case = field(repr=False)
    series: Columns = field(repr=False)
    assumptions: list[str] = field(default_factory=list, repr=False)
    spectra: Columns = field(default_factory=dict, repr=False)


_STORED = {
    "parameters": dict,
    "rmse": object,  # a fit of spectra alone has none
    "standard_errors": dict,
    "correlations": dict,
    "misfits": dict,
    "converged": bool,
    "evaluations": int,
    "warnings": list,
    "ranges": dict,
    "data": list,
}


def stored_files(folder: Path) -> list[Path]:
    return [folder / name for name in (FIT, SERIES, SPECTRA, CASE, files.REPORT) if os.path.lexists(folder / name)]


def check_free(folder: Path, overwrite: bool) -> None:
    if (folder / files.TIMESERIES).exists():
        raise InputError(f"{folder}: holds the results of a run; give the fit a folder of its own with -o")
    if (folder / "optimum.json").exists():
        raise InputError(f"{folder}: holds an optimisation; give the fit a folder of its own with -o")
    if not overwrite and (folder / FIT).exists():
        raise InputError(
            f"{folder}: already holds a fit; go on from it with --resume, replace it with --overwrite, or choose "
            "another folder with -o (resume=True or overwrite=True in Python)"
        )
    files.check_free(folder, overwrite, stored_files)


def write(folder: Path, fit: Fit, fingerprint: str, start: Case) -> None:
    """fit.json comes last, so the others are never older than it."""
    stored = {name: _without_nan(getattr(fit, name)) for name in (*_STORED, "assumptions")}
    stored |= {"fingerprint": fingerprint, "format_version": FORMAT_VERSION}
    stored["case"] = {name: keys for name, keys in tomllib.loads(to_toml(start)).items() if name != "protocol"}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / files.REPORT).unlink(missing_ok=True)
        files.write_columns(folder / SERIES, fit.series)
        if fit.spectra:
            files.write_columns(folder / SPECTRA, fit.spectra)
        else:
            (folder / SPECTRA).unlink(missing_ok=True)
        files.replace_text(folder / CASE, to_commented_toml(fit.case))
        files.replace_text(folder / FIT, json.dumps(stored, indent=2) + "\n")
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}") from None


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_nan(member) for name, member in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read(folder: Path) -> dict[str, Any]:
    """The members of fit.json."""
    stored = files.read_json(folder / FIT, _STORED | {"fingerprint": str})
    names = set(stored["parameters"])
    numbers = all(isinstance(value, int | float) for value in stored["parameters"].values())
    if not numbers or any(set(stored[name]) != names for name in ("standard_errors", "correlations", "ranges")):
        raise InputError(f"{folder / FIT}: is damaged (its parameters do not match); restore it, or remove it")
    return stored


def read_series(folder: Path) -> Columns:
    pairs = (name for quantity in ALWAYS_STORED for name in SERIES_COLUMNS[quantity])
    return files.read_table(folder / SERIES, ["Data", "Time [s]", "Current [A]", *pairs], further=True)


def read_spectra(folder: Path) -> Columns:
    return files.read_table(folder / SPECTRA, SPECTRUM_COLUMNS) if (folder / SPECTRA).exists() else {}
