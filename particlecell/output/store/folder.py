"""A run's folder: writing it as the run goes, and reading it again."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from particlecell.errors import InputError
from particlecell.output.store.cycles import by_cycle
from particlecell.output.store.result import (
    COLUMNS,
    ELEMENT_COLUMNS,
    FORMAT_VERSION,
    OPTIONAL_COLUMNS,
    PARTICLE_COLUMNS,
    WHOLE_COLUMNS,
    Columns,
    Result,
    to_columns,
)
from particlecell.text import decode

TIMESERIES, ELEMENTS, SUMMARY, CASE, REPORT = (
    "timeseries.csv",
    "elements.csv",
    "summary.json",
    "case.toml",
    "report.html",
)
CYCLES, PARTICLES, PLATING, FINAL_STATE = "cycles.csv", "particles.csv", "plating.csv", "state.h5"
CHECKPOINT, EARLIER_CHECKPOINT = CHECKPOINTS = "checkpoint.h5", "checkpoint.npz"
SENSITIVITY, CURVES = "sensitivity.json", "sensitivity.csv"
FIELD_INDEX, FIELD_SERIES, FIELD_FOLDER = "fields.pvd", "fields.hdf.series", "fields"
STATE_FOLDER = "checkpoint-states"  # of a sensitivity, which needs every state of its run
_STATES = f"{STATE_FOLDER}/[0-9][0-9][0-9][0-9]*.h5"
_TABLES: dict[str, Sequence[str]] = {TIMESERIES: COLUMNS, ELEMENTS: ELEMENT_COLUMNS, PARTICLES: PARTICLE_COLUMNS}
# How the columns that hold no real numbers are read. A further column may have any name, and holds real numbers.
_KINDS: dict[str, Callable[[str], Any]] = dict.fromkeys(("Layer", "Electrode", "Material"), str.strip)
_KINDS |= dict.fromkeys(("Element", *WHOLE_COLUMNS, "Particle", "Cut"), int)

Rows = Sequence[Mapping[str, Any]]  # each with the table's columns, in their order


def stored_files(folder: Path) -> list[Path]:
    """The files in `folder` that a run would replace. Removed in this order, the rest never look like a whole run."""
    names = (
        SUMMARY,
        *CHECKPOINTS[::-1],
        *_TABLES,
        CYCLES,
        PLATING,
        FINAL_STATE,
        CASE,
        REPORT,
        FIELD_INDEX,
        FIELD_SERIES,
        SENSITIVITY,
        CURVES,
    )
    pieces = [*_field_files(folder), *sorted(folder.glob(_STATES))]
    return [folder / name for name in names if os.path.lexists(folder / name)] + pieces


def _field_files(folder: Path) -> list[Path]:
    endings = ("_[0-9]*.vtu", ".hdf")
    return sorted(path for ending in endings for path in folder.glob(f"{FIELD_FOLDER}/{'[0-9]' * 4}*{ending}"))


def checkpoint_in(folder: Path) -> Path | None:
    return next((folder / name for name in CHECKPOINTS if os.path.exists(folder / name)), None)


def check_free(folder: Path, overwrite: bool, stored_in: Callable[[Path], list[Path]] = stored_files) -> None:
    """Refuse a folder that cannot be written, or that holds results which are not to be replaced."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{folder}: cannot be a results folder, because {nearest} is a file; choose another")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: there is no permission to write in {nearest}; choose another folder")
    if not overwrite and (stored := stored_in(folder)):
        unended = "a run that has not ended; go on with --resume," if checkpoint_in(folder) in stored else ""
        raise InputError(
            f"{folder}: already holds {unended or stored[0].name + ';'} choose another folder with -o, or replace its "
            "results with --overwrite (overwrite=True in Python)"
        )


def start(
    folder: Path,
    case_text: str,
    overwrite: bool,
    series: Sequence[str] = COLUMNS,
    claim: Callable[[Path], None] | None = None,
) -> None:
    """Clear out earlier results, if asked to, and write the case and the tables' headers.

    `claim` writes a checkpoint of the case alone. It comes first, so that a run that is killed here can be resumed.
    """
    check_free(folder, overwrite)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if claim:
            (folder / SUMMARY).unlink(missing_ok=True)
            claim(folder)
        if overwrite:
            clear(folder, kept=(CASE, CHECKPOINT) if claim else (CASE,))
        for name, columns in (_TABLES | {TIMESERIES: series}).items():
            with (folder / name).open("x", newline="", encoding="utf-8") as file:
                file.write(_csv_text([columns]))
        replace_text(folder / CASE, case_text)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written: {error.strerror}; choose another folder"
        ) from None


def clear(folder: Path, kept: Sequence[str] = (CASE,)) -> None:
    """Remove a run's results, and leave its case."""
    for path in stored_files(folder):
        if path.name not in kept:
            path.unlink()


def append(folder: Path, name: str, lines: str) -> None:
    """On return the lines are with the system, so a kill does not lose them."""
    with open(os.path.join(folder, name), "ab") as file:
        file.write(lines.encode())


def write_cycles(folder: Path, rows: Columns) -> None:
    write_columns(folder / CYCLES, by_cycle(rows))


def append_cycle(folder: Path, rows: Columns) -> None:
    """`rows` are those of one cycle, after the last row of the cycle before."""
    table = by_cycle(rows)
    append(folder, CYCLES, _csv_text([[column[-1].item() for column in table.values()]]))


def rewind(folder: Path, case_text: str, series: Columns, tables: Mapping[str, Columns], snapshots: int) -> None:
    """Leave just these rows and this many snapshots, as a run that is still going would have them.

    `tables` are the others, by their files' names.
    """
    later = [path for path in _field_files(folder) if int(re.split(r"\D", path.name)[0]) >= snapshots]
    later += folder.glob(f"{FIELD_FOLDER}/.*.partial")
    for path in (folder / SUMMARY, folder / REPORT, partial_of(folder / CHECKPOINT), *later):
        path.unlink(missing_ok=True)
    write_columns(folder / TIMESERIES, series)
    for name, columns in tables.items():
        write_columns(folder / name, columns)
    write_cycles(folder, series)
    replace_text(folder / CASE, case_text)


def end(folder: Path, summary_text: str, goes_on: bool) -> None:
    """Write the summary. Only once that and the tables are safe does the checkpoint go."""
    for name in _TABLES:
        to_disk(folder / name)
    with replacing(folder / SUMMARY, durable=True) as file:
        file.write(summary_text.encode())
    if not goes_on:
        remove_checkpoint(folder)


def remove_checkpoint(folder: Path) -> None:
    states = [*folder.glob(_STATES), *folder.glob(f"{STATE_FOLDER}/.*.partial")]
    for path in (folder / EARLIER_CHECKPOINT, folder / CHECKPOINT, *states):
        path.unlink(missing_ok=True)
    with suppress(OSError):  # there is none, or it holds the user's own files
        (folder / STATE_FOLDER).rmdir()


def has_begun(folder: Path) -> bool:
    return any(path.name != CASE for path in stored_files(folder))


def has_ended(folder: Path) -> bool:
    """Whether a run finished or stopped early, so that nothing is left to solve."""
    if checkpoint_in(folder) or not (folder / SUMMARY).exists():
        return False
    return not read_json(folder / SUMMARY, {"finished": bool, "termination": str}).get("paused")


def count_rows(folder: Path) -> int:
    with suppress(OSError):
        return (folder / TIMESERIES).read_bytes().count(b"\n") - 1
    return 0


def rows_text(rows: Rows) -> str:
    return _csv_text(row.values() for row in rows)


def _csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Numbers keep all their digits. A value that does not exist is left empty."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, but for an apostrophe before it."""
    if isinstance(value, str):
        text = " ".join(value.splitlines())
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return "" if value != value else value


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[BinaryIO]:
    """Write a file whole or not at all. A `durable` one is so even if the machine then fails."""
    partial = partial_of(path)
    try:
        with partial.open("wb") as file:
            yield file
        if durable:
            to_disk(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def partial_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


def to_disk(path: Path) -> None:
    with path.open("ab") as file:
        os.fsync(file.fileno())


def replace_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="replace"))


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
    series = read_table(folder / TIMESERIES, COLUMNS, unfinished, further=True)
    elements = read_table(folder / ELEMENTS, ELEMENT_COLUMNS, unfinished)
    summary.setdefault("steps", max(0, len(series["Time [s]"]) - 1))
    particles = None  # earlier releases wrote none, and a user may have removed them to save space
    if (folder / PARTICLES).exists():
        particles = read_table(folder / PARTICLES, PARTICLE_COLUMNS, unfinished)
    return Result(series, elements, summary, particles)


def read_table(path: Path, columns: Sequence[str], unfinished: bool = False, further: bool = False) -> Columns:
    """The given columns and, if asked for, any `further` ones that hold numbers alone."""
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
    rows, others = [], {name: list[str]() for name in present if further and name and name not in columns}
    kinds = {name: _KINDS.get(name, _real) for name in columns}
    with suppress(ValueError):  # only a file that was edited or damaged is read row by row
        return _plain_table(text, present, kinds | {name: int if name in WHOLE_COLUMNS else _real for name in others})
    for row in reader:
        if not any(row.values()):
            continue
        try:
            if None in row or None in row.values():
                raise ValueError("it has the wrong number of values")
            rows.append({name: kind(row[name]) for name, kind in kinds.items()})
        except ValueError as error:
            raise InputError(f"{path}: line {reader.line_num} is damaged ({error}); restore the file") from None
        for name, texts in others.items():
            texts.append(row[name])
    table = to_columns(columns, rows)
    for name, texts in others.items():
        with suppress(ValueError):
            table[name] = np.array([_real(text) for text in texts])
    return table


def _plain_table(text: str, present: Sequence[str], kinds: Mapping[str, Callable[[str], Any]]) -> Columns:
    """Of a file just as a run writes it, a column at a time. Any other raises ValueError."""
    lines = text.splitlines()[1:]
    if '"' in text or not lines or any(line.count(",") != len(present) - 1 for line in lines):
        raise ValueError
    cells, table = ",".join(lines).split(","), {}
    places = {name: place for place, name in enumerate(present)}
    for name, kind in kinds.items():
        texts = cells[places[name] :: len(present)]
        values = {one: kind(one) for one in set(texts)}  # many repeat
        table[name] = np.array(list(map(values.__getitem__, texts)))
    if "Time [s]" not in table or np.isnan(table["Time [s]"]).any():
        raise ValueError
    return table


def _real(text: str) -> float:
    return float(text) if text.strip() else math.nan
