"""Cut text into a header and columns of cells."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from particlecell.data import layouts
from particlecell.data.formats import recognise
from particlecell.data.headers import REQUIRED, count_required, with_unit
from particlecell.data.lines import columns_below, is_data, split, starts_with_digit
from particlecell.data.units import is_unit
from particlecell.errors import InputError

Cells = list[str] | NDArray[np.float64]

_SEPARATORS = "\t;,| "
_MOST_TITLE_LINES = 2000
_MOST_HEADER_LENGTH = 50_000
_SURE_ROWS = 10  # of numbers in a run, which no vendor's settings have


@dataclass(frozen=True)
class Table:
    headers: list[str]
    cells: Callable[[int], Cells]  # of the column with this index
    place: Callable[[int], str]  # of the row with this index, for a message
    title: str = ""


def from_text(text: str, chosen: Mapping[str, str], notices: list[str], first_line: int = 1) -> Table:
    lines = layouts.joined_curves(undo_spreadsheet(_in_chinese(text).split("\n")), notices)
    start, separator, headers = _declared_header(lines, chosen) or _find_header(lines, chosen)
    title = "\n".join(lines[:start])
    if layouts.flatten_layers(lines, start, separator):
        headers = header_cells(lines[start], separator)
    headers = _with_units(headers, lines[start + 1 : start + 4], separator)
    longer = recognise(headers, title).unnamed_cells
    numbers, columns = columns_below(lines, start + 1, separator, len(headers), longer, notices)
    if not len(numbers):
        raise InputError(f"has no rows of numbers below its header on line {start + 1}; export the data again")
    return Table(
        headers,
        lambda index: "\n".join(columns[index]).split("\n"),
        lambda row: f"line {numbers[row] + first_line - 1}",
        title,
    )


def _in_chinese(text: str) -> str:
    """What is not valid UTF-8 is read as Latin-1 at first. The Chinese word for voltage shows what it was."""
    for encoding in ("gb18030", "utf-8"):
        if "电压".encode(encoding).decode("latin-1") in text[:_MOST_HEADER_LENGTH]:
            return text.encode("latin-1", "replace").decode(encoding, "replace")
    return text


def undo_spreadsheet(lines: list[str]) -> list[str]:
    """Unquote lines that were each saved as one cell, and join a header whose cells wrap. Lines keep their numbers."""
    last = [line for line in lines[-5:] if 0 < len(line) < 1000]
    if last and all(re.fullmatch(r'"([^"]|"")*[,;\t]([^"]|"")*"', line) for line in last):
        return [line[1:-1].replace('""', '"') if line.startswith('"') else line for line in lines]
    for index in range(min(len(lines) - 1, _MOST_TITLE_LINES)):
        if lines[index].count('"') % 2 and re.match(r'[^"\d,;\t]{1,20}"([,;\t]|$)', lines[index + 1]):
            lines[index : index + 2] = "", f"{lines[index]} {lines[index + 1]}"
    return lines


def header_cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*(#|%|~|//)\s*(?=[^\W\d]|\")", "", line)  # as NumPy, MATLAB and BaSyTec write a header
    if separator != " " or '"' in line:
        return split(line, separator)
    if len(wide := re.split(r"\s{2,}", line.strip())) >= len(REQUIRED):
        return wide
    return re.findall(r"\S+(?: [\[(][^\])]*[\])]| / \S+)?", line)


def _declared_header(lines: list[str], chosen: Mapping[str, str]) -> tuple[int, str, list[str]] | None:
    """BioLogic says on which line the header is. Saving the file again can move it, so it must look like one."""
    match = re.search(r"Nb header lines\W+(\d{1,6})", "\n".join(line[:200] for line in lines[:5]))
    if not match or not 0 < int(match[1]) <= len(lines):
        return None
    index = int(match[1]) - 1
    for separator in "\t;,":
        cells = header_cells(lines[index][:_MOST_HEADER_LENGTH], separator)
        if count_required(cells, chosen) > 1:
            return index, separator, cells
    return None


def _find_header(lines: list[str], chosen: Mapping[str, str]) -> tuple[int, str, list[str]]:
    """The index, separator and cells of the line that names most of time, current and voltage above rows of numbers."""
    filled = list(islice((i for i, line in enumerate(lines) if line.strip(_SEPARATORS + '"')), _MOST_TITLE_LINES))
    best: tuple[tuple[int, bool, bool, bool, int], int, str, list[str]] | None = None
    run = 0
    for position, index in enumerate(filled):
        line, below = lines[index][:_MOST_HEADER_LENGTH], filled[position + 1 : position + 6]
        for separator in (separator for separator in _SEPARATORS if separator in line):
            cells = header_cells(line, separator)
            if len(cells) < 2 or sum(bool(starts_with_digit(cell)) for cell in cells) >= sum(map(bool, cells)) / 2:
                continue
            data = next((i for i in below if is_data(split(lines[i], separator))), None)
            if separator == " " and data is None and best and best[1] == index and best[0][1]:
                continue  # the words of a header that its rows show to have another separator
            whole = not any(cell.endswith(('"', ",", ";")) for cell in cells)  # Neware puts a tab in each cell
            score = (count_required(cells, chosen), data is not None, separator != " ", whole, index - (data or index))
            if (score[0] > 1 or score[1]) and (best is None or score > best[0]):
                best = score, index, separator, cells
        run = run + 1 if best and best[0][:2] == (len(REQUIRED), True) and is_data(split(line, best[2])) else 0
        if best and run >= (_SURE_ROWS if best[2] == " " else 1):
            break
    if best is None:
        raise InputError(
            "has no header above rows of numbers; give it a first line that names the columns, such as "
            "Time [s],Current [A],Voltage [V]"
        )
    return best[1:]


def _with_units(headers: list[str], below: list[str], separator: str) -> list[str]:
    """The headers, each with its unit if those stand in a row of their own."""
    for line in below:
        cells = header_cells(line, separator)
        if is_data(cells):
            break
        if sum(map(is_unit, cells)) >= min(2, sum(map(bool, cells))) > 0 and cells != headers:
            units = [cell.strip("[]()- ") for cell in cells] + [""] * len(headers)
            return [with_unit(name, unit) for name, unit in zip(headers, units, strict=False)]
    return headers
