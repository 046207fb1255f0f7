"""A run's folder: writing it as the run goes, and reading it again."""

import csv
import io
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from particlecell.case.reading import decode
from particlecell.errors import InputError
from particlecell.output.result import (
    COLUMNS,
    ELEMENT_COLUMNS,
    FORMAT_VERSION,
    OPTIONAL_COLUMNS,
    Columns,
    Result,
    to_columns,
)

TIMESERIES, ELEMENTS, SUMMARY, CASE, REPORT = (
    "timeseries.csv",
    "elements.csv",
    "summary.json",
    "case.toml",
    "report.html",
)
SENSITIVITY, CURVES = "sensitivity.json", "sensitivity.csv"
FIELD_INDEX, FIELD_FOLDER = "fields.pvd", "fields"
_FIELD_PIECES = f"{FIELD_FOLDER}/[0-9][0-9][0-9][0-9]*_[0-9]*.vtu"
_TABLES = {TIMESERIES: COLUMNS, ELEMENTS: ELEMENT_COLUMNS}


def stored_files(folder: Path) -> list[Path]:
    """The files in `folder` that a run would replace."""
    named = [folder / name for name in (TIMESERIES, ELEMENTS, SUMMARY, CASE, REPORT, FIELD_INDEX, SENSITIVITY, CURVES)]
    return [path for path in named if os.path.lexists(path)] + sorted(folder.glob(_FIELD_PIECES))


def check_free(folder: Path, overwrite: bool, stored_in: Callable[[Path], list[Path]] = stored_files) -> None:
    """Refuse a folder that cannot be written, or that holds results which are not to be replaced."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{folder}: cannot be a results folder, because {nearest} is a file; choose another")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: there is no permission to write in {nearest}; choose another folder")
    if not overwrite and (stored := stored_in(folder)):
        raise InputError(
            f"{folder}: already holds {stored[0].name}; choose another folder with -o, or replace its results with "
            "--overwrite (overwrite=True in Python)"
        )


def start(folder: Path, case_text: str, overwrite: bool) -> None:
    """Clear out earlier results, if asked to, and write the case and the tables' headers."""
    check_free(folder, overwrite)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in stored_files(folder) if overwrite else []:
            path.unlink()
        for name, columns in _TABLES.items():
            with (folder / name).open("x", newline="", encoding="utf-8") as file:
                file.write(_csv_text([columns]))
        replace_text(folder / CASE, case_text)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written: {error.strerror}; choose another folder"
        ) from None


def append(folder: Path, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    with (folder / name).open("a", newline="", encoding="utf-8") as file:
        file.write(_csv_text([row[column] for column in _TABLES[name]] for row in rows))


def _csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Numbers keep all their digits. A value that does not exist is left empty."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(["" if v != v else v for v in row] for row in rows)
    return text.getvalue()


def replace_text(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def write_columns(path: Path, columns: Columns) -> None:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    replace_text(path, _csv_text([columns, *rows]))


def read_json(path: Path, members: Mapping[str, type]) -> dict[str, Any]:
    """A stored object of this release's format, which must have these members."""
    try:
        stored = {"format_version": FORMAT_VERSION} | json.loads(decode(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: is damaged ({error}); restore it, or remove it") from None
    if stored["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {stored['format_version']!r}, and this release reads {FORMAT_VERSION}; "
            "upgrade particlecell"
        )
    for name, kind in members.items():
        if not isinstance(stored.get(name), (int, float) if kind is float else kind):
            raise InputError(f"{path}: is damaged (it has no valid {name!r}); restore it, or remove it")
    return stored


def read(folder: Path) -> Result:
    """The results in a folder. A run that is still going, or was killed, has no summary yet."""
    if not (folder / TIMESERIES).is_file():
        raise InputError(f"{folder}: holds no {TIMESERIES}; name a folder that `particlecell run` wrote")
    summary: dict[str, Any] = {"termination": "the run has not ended, or was killed", "format_version": FORMAT_VERSION}
    unfinished = not (folder / SUMMARY).exists()
    if not unfinished:
        summary |= read_json(folder / SUMMARY, {})
    series, elements = (read_table(folder / name, columns, unfinished) for name, columns in _TABLES.items())
    summary.setdefault("steps", max(0, len(series["Time [s]"]) - 1))
    return Result(series, elements, summary)


def read_table(path: Path, columns: Sequence[str], unfinished: bool = False) -> Columns:
    try:
        text = decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if unfinished:
        text = text[: text.rfind("\n") + 1]  # the last line may be half written
    reader = csv.DictReader(io.StringIO(text), skipinitialspace=True)
    present = reader.fieldnames or []
    columns = [name for name in columns if name in present or name not in OPTIONAL_COLUMNS]
    if missing := [name for name in columns if name not in present]:
        raise InputError(f"{path}: line 1 lacks the column {missing[0]!r}; restore the file as the run wrote it")
    rows = []
    for row in reader:
        if not any(row.values()):
            continue
        try:
            if None in row or None in row.values():
                raise ValueError("it has the wrong number of values")
            rows.append({name: _value(name, row[name]) for name in columns})
        except ValueError as error:
            raise InputError(f"{path}: line {reader.line_num} is damaged ({error}); restore the file") from None
    return to_columns(columns, rows)


def _value(column: str, text: str) -> str | int | float:
    if column == "Layer":
        return text.strip()
    return int(text) if column == "Element" else float(text) if text.strip() else math.nan
