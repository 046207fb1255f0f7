"""Read a measured impedance spectrum, from any source that cycling data may come from."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from particlecell.data import numbers
from particlecell.data.description import Data
from particlecell.data.lines import columns_below, is_data, split
from particlecell.data.sources import table_or_text
from particlecell.data.table import Table, header_cells, undo_spreadsheet
from particlecell.data.words import count, key, quoted
from particlecell.errors import InputError

_OWN_TABLE = "impedance.csv"  # of a folder that `impedance` wrote
_MOST_TITLE_LINES = 5000
# Each quantity's names, as `words.key` spells them once a prime is a p.
_NAMES = {
    "frequency": r"f|freq|frequency|frequenz",
    "real": r"re|real|realpart|(re|real)z|z(re|real|r|p|1)|realimpedance|impedance(real|re|p)",
    "imaginary": r"im|imag|imaginary(part|impedance)?|(im|imag)z|z(im|img|imag|i|pp|2)|impedance(imag|im|pp)",
    "modulus": r"z|z(mod|abs|mag)|(mod|abs)z|modulus|magnitude|impedance",
    "phase": r"phase|phasez|z(phz|phase)|phaseangle|theta",
}
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_UNIT = re.compile(r"(?:[\s_/\[(,]+|^)([mkKMuµμ]?)\s?((?i:ohms?|hz|deg(?:rees?)?|rad)|[ΩΩ°])([^)\]]*)[)\]]?\s*$")
_WANTED = {"frequency": ("hz",), "phase": ("deg", "°", "rad")}  # and else ohms


@dataclass(frozen=True)
class MeasuredSpectrum:
    name: str
    frequency: NDArray[np.float64]  # Hz
    impedance: NDArray[np.complex128]  # Ohm; a capacitor's imaginary part is negative
    notices: list[str]


def read_spectrum(data: Data) -> MeasuredSpectrum | None:
    """None if the source holds no spectrum, or cannot be opened. The reader of cycling data then says why."""
    source, notices = data.source, list[str]()
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the data"
    if isinstance(source, str | os.PathLike) and os.path.isfile(Path(source, _OWN_TABLE)):
        data = replace(data, source=Path(source, _OWN_TABLE))
    try:
        found = table_or_text(data, notices, sheet_as_text=True)
    except InputError:
        return None
    try:
        table = _from_text(found, notices) if isinstance(found, str) else found
        if table is None or not (columns := _columns(table.headers)):
            return None
        return _spectrum(name, table, columns, data, notices)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _columns(headers: Sequence[str]) -> dict[str, int]:
    """The place of the frequency, and of the real and imaginary parts or else the modulus and phase. Or none."""
    found: dict[str, int] = {}
    for index, header in enumerate(headers):
        name = re.sub(r"(?i)\([ab]\)$|[\[(/]\s*\?*[\])]?$", "", _UNIT.sub("", header.strip()))  # as in ZView's Z'(a)
        name = key(re.sub("['’′]", "p", re.sub('["”″]', "pp", name)))
        if quantity := next((one for one, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None):
            found.setdefault(quantity, index)
    for names in (("frequency", "real", "imaginary"), ("frequency", "modulus", "phase")):
        if found.keys() >= set(names):
            return {name: found[name] for name in names}
    return {}


def _from_text(text: str, notices: list[str]) -> Table | None:
    if not re.search(r"(?i)freq|hz|\bf\b", text[:1_000_000]):
        return None
    lines = undo_spreadsheet(text.split("\n"))
    for start, line in enumerate(islice(lines, _MOST_TITLE_LINES)):
        if not re.search("[fF]", line[:5000]):
            continue
        for separator in (one for one in "\t;, " if one in line and _columns(header_cells(line[:5000], one))):
            headers = header_cells(line, separator)
            below = split(lines[start + 1], separator) if start + 1 < len(lines) else []
            if not is_data(below):  # units may stand in a row of their own
                units = [f" [{unit.strip('[]()')}]" if _UNIT.search(unit) else "" for unit in below]
                pairs = zip(headers, units + [""] * len(headers), strict=False)
                headers = [name if _UNIT.search(name) else name + unit for name, unit in pairs]
            rows, blocks = columns_below(lines, start + 1, separator, len(headers), False, notices)
            if not len(rows):
                raise InputError(f"has no rows of numbers below its header on line {start + 1}; export it again")
            cells, places = ["\n".join(column).split("\n") for column in blocks], [f"line {row}" for row in rows]
            return Table(headers, cells.__getitem__, places.__getitem__)
    return None


def _factor(quantity: str, header: str, notices: list[str]) -> float:
    """To Hz, Ohm or radians, with the sign of a header such as -Im(Z)."""
    sign, match = -1.0 if header.lstrip(" '").startswith(("-", "−")) else 1.0, _UNIT.search(header.strip())
    usual = np.pi / 180 if quantity == "phase" else 1.0
    if match is None:
        notices.append(
            f"{quoted(header)} has no unit, and is read in {_WANTED.get(quantity, ('Ohm',))[0].replace('hz', 'Hz')}."
        )
        return sign * usual
    prefix, unit, rest = match.groups()
    if rest.strip() or not unit.lower().startswith(_WANTED.get(quantity, ("ohm", "ω"))):
        raise InputError(f"the unit of {quoted(header)} cannot be used; give Hz, degrees, and Ohm for the whole cell")
    return sign * _PREFIXES[prefix] * (1.0 if unit.lower() == "rad" else usual)


def _spectrum(
    name: str, table: Table, columns: dict[str, int], data: Data, notices: list[str]
) -> MeasuredSpectrum | None:
    cells = [table.cells(index) for index in columns.values()]
    mark = numbers.decimal_mark([cell for one in cells if isinstance(one, list) for cell in one]) or "."
    values = [numbers.parse(one, mark) if isinstance(one, list) else one for one in cells]
    is_text = np.isnan(values[0]).all() and isinstance(cells[0], list) and not all(map(numbers.is_missing, cells[0]))
    if 2 * np.count_nonzero(values[0] > 0) <= len(values[0]) and not is_text:
        return None  # a cycler's export that has these columns too
    for one, parsed, index in zip(cells, values, columns.values(), strict=True):
        for row in np.flatnonzero(np.isnan(parsed)).tolist() if isinstance(one, list) else ():
            if not numbers.is_missing(one[row]):
                where = f"{table.place(row)}: {quoted(one[row])} under {quoted(table.headers[index])}"
                raise InputError(f"{where} is not a number; correct it")
    if given := [option for option in ("step", "time", "discharge", "columns") if getattr(data, option)]:
        raise InputError(f"is an impedance spectrum, which has no use for the option {given[0]}")
    frequency, first, second = (
        one * _factor(quantity, table.headers[index], notices)
        for one, (quantity, index) in zip(values, columns.items(), strict=True)
    )
    impedance = first + 1j * second if "real" in columns else first * np.exp(1j * second)
    if not (usable := (frequency > 0) & np.isfinite(impedance) & (impedance != 0)).all():
        notices.append(f"Left out {count(int((~usable).sum()), 'row')} without a frequency or an impedance.")
    if not usable.any():
        raise InputError("has no row with a frequency and an impedance; export it again")
    rows = _sweep(frequency[usable], data.cycle)
    frequency, impedance = frequency[usable][rows], impedance[usable][rows]
    lowest = impedance[np.argsort(frequency)[: -(-len(frequency) // 3)]]
    if (lowest.imag > 0).all() and frequency.min() < 100:
        notices.append("Its imaginary part is positive at the lowest frequencies, so it is taken to be -Im Z.")
        impedance = impedance.conj()
    return MeasuredSpectrum(name, frequency, impedance, notices)


def _sweep(frequency: NDArray[np.float64], chosen: int | tuple[int, int] | None) -> NDArray[np.bool_]:
    """The rows of one sweep. Another begins wherever the frequency jumps back over half of its range."""
    steps, span = np.diff(np.log(frequency)), np.ptp(np.log(frequency))
    is_back = steps * np.sign(np.median(steps)) < -span / 2 if len(steps) > 2 else np.zeros(len(steps), dtype=bool)
    sweeps = 1 + np.cumsum(np.append(False, is_back))
    if np.bincount(sweeps)[1:].min() < 3 and len(np.unique(frequency)) == len(frequency):
        sweeps[:] = 1  # the rows are in no order
    if chosen is None and sweeps[-1] == 1:
        return sweeps == 1
    if not isinstance(chosen, int | np.integer) or not 1 <= chosen <= sweeps[-1]:
        raise InputError(f"holds {count(int(sweeps[-1]), 'sweep')} of the frequency; choose one with --cycle, from 1")
    return sweeps == chosen
