"""Read the current that a step runs: a table of times and currents, or a cycler's whole export."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from particlecell.cyclers import files, headers, recording, table
from particlecell.cyclers.columns import read_series
from particlecell.cyclers.data import Data
from particlecell.cyclers.legs import legs
from particlecell.errors import InputError

_MAX_BYTES = 100_000_000
_NUMBER = r'"?[-+−]?[.,]?\d[\d.,]*?(?:[eE][-+]?\d+)?"?'
_BARE_ROW = re.compile(rf"\s*{_NUMBER}[ ,;\t]+{_NUMBER}[\s,;]*").fullmatch


def read_currents(path: Path) -> dict[str, list[float]]:
    """The times in s, and the currents in A with discharge positive."""
    try:
        if path.is_file() and path.stat().st_size > _MAX_BYTES:
            raise InputError(f"is over {_MAX_BYTES // 10**6} MB, too large for a profile; check the path")
        cells = _table(text := files.read_text(path))
        if not headers.candidates("voltage", cells.headers):
            return _as_written(cells, text)
    except InputError as error:
        cure = "head the two columns Time [s] and Current [A], or with other units in the brackets"
        raise InputError(f"{path}: {re.sub(r'; [^;]*--column.*', f'; {cure}', str(error))}") from None

    # A measurement is read as a fit reads it. Its voltage settles the current's sign, and its noise is left out.
    pieces = legs(recording.read(Data(path)))
    time = np.concatenate([leg.start + np.array(leg.times) for leg in pieces])
    ends = np.cumsum([len(leg.times) for leg in pieces[:-1]], dtype=int)
    time[ends - 1] = time[ends]
    return {"time": time.tolist(), "current": [current for leg in pieces for current in leg.currents]}


def _table(text: str) -> table.Table:
    """Two bare columns, with only comments above them, are seconds and amperes."""
    lines = [line for line in text.split("\n", 2000)[:2000] if line.strip(' \t,;"')]
    comments = list(takewhile(table.is_comment, lines))
    named = any(headers.count_required(re.split("[,;\t]", line.strip("#%/ ")), {}) for line in comments)
    row = lines[len(comments)][:200] if len(lines) > len(comments) else ""
    if named or not _BARE_ROW(row):
        return table.from_text(text + "\n", {}, [])
    separator = next(mark for mark in (";", "\t", ",", " ") if mark in row.strip())
    return table.from_text(f'"Time [s]"{separator}"Current [A]"\n{text}\n', {}, [], first_line=0)


def _as_written(cells: table.Table, text: str) -> dict[str, list[float]]:
    """Nothing is repaired, since a row that is left out would change the current."""
    series = read_series(cells, {}, [], required=("time", "current"))
    used, title = {cells.place(int(row)) for row in series["row"]}, cells.title.count("\n") + bool(cells.title)
    for number, line in enumerate(text.split("\n")[title:], title + 1):
        is_header = number == title + 1 and not _BARE_ROW(line[:200])
        if re.search(r"\d", line) and not (is_header or table.is_comment(line) or f"line {number}" in used):
            raise InputError(f"line {number} needs a number for both the time and the current; correct it")
    time = series["time"]
    if len(falls := np.flatnonzero(np.diff(time) < 0)):
        raise InputError(f"the time goes back at {cells.place(int(falls[0]) + 1)}; put the rows in order")
    return {"time": time.tolist(), "current": series["current"].tolist()}
