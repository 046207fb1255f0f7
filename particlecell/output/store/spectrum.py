"""What `impedance` returns, and its folder."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from particlecell.errors import InputError
from particlecell.output.store import fitted, optimum
from particlecell.output.store import folder as files
from particlecell.output.store.result import FORMAT_VERSION, Columns

TABLE, SUMMARY = "impedance.csv", "impedance.json"
FREQUENCY, REAL, IMAGINARY = COLUMNS = "Frequency [Hz]", "Real impedance [Ohm]", "Imaginary impedance [Ohm]"
_STORED = {"state": str, "voltage": float, "parameters": dict, "notes": list, "assumptions": list}


def derivative_columns(name: str) -> tuple[str, str]:
    return f"d(Real impedance)/d({name})", f"d(Imaginary impedance)/d({name})"


class Spectrum(Mapping[str, NDArray[Any]]):
    """The columns of impedance.csv by name. `summary` is what impedance.json holds."""

    def __init__(self, columns: Columns, summary: dict[str, Any]) -> None:
        self._columns, self.summary = columns, summary

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            raise KeyError(f"no column is named {name!r}; the columns are: {', '.join(self._columns)}")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        frequencies = self[FREQUENCY]
        return f"<Spectrum of {len(frequencies)} frequencies from {frequencies.min():g} to {frequencies.max():g} Hz>"


def stored_files(folder: Path) -> list[Path]:
    return [folder / name for name in (SUMMARY, TABLE, files.CASE, files.REPORT) if os.path.lexists(folder / name)]


def check_free(folder: Path, overwrite: bool) -> None:
    others = {files.TIMESERIES: "the results of a run", fitted.FIT: "a fit", optimum.OPTIMUM: "an optimisation"}
    for name, work in others.items():
        if (folder / name).exists():
            raise InputError(f"{folder}: holds {work}; give the spectrum a folder of its own with -o")
    files.check_free(folder, overwrite, stored_files)


def write(folder: Path, spectrum: Spectrum, case_text: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / files.REPORT).unlink(missing_ok=True)
        files.write_columns(folder / TABLE, dict(spectrum))
        files.replace_text(folder / files.CASE, case_text)
        summary = spectrum.summary | {"format_version": FORMAT_VERSION}
        files.replace_text(folder / SUMMARY, json.dumps(summary, indent=2) + "\n")
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}") from None


def read(folder: Path) -> Spectrum:
    return Spectrum(files.read_table(folder / TABLE, COLUMNS, further=True), files.read_json(folder / SUMMARY, _STORED))
