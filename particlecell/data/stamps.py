"""Read times that are not plain numbers: durations such as 0d 00:01:02, times of day, and dates with times."""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from particlecell.data.words import quoted
from particlecell.errors import InputError

DAY = 86400.0

_CLOCK = re.compile(
    r"(?P<before>.*?)(?P<first>\d+):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?:[.,:](?P<fraction>\d+))?\s*"
    r"(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:(?P<east>[-+]\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_DAYS = re.compile(r"(\d+)\s*(?:d|days?,?|\.|-)", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def holds_stamps(cells: Sequence[str]) -> bool:
    return sum(":" in cell for cell in cells[:100]) > sum(bool(cell.strip()) for cell in cells[:100]) / 2


def parse(cells: Sequence[str], unit: str, notices: list[str]) -> NDArray[np.float64]:
    """Seconds, and NaN for a cell that is not a time. Dates count from the earliest."""
    split = [_split(cell, unit) for cell in cells]
    seconds = np.array([seconds for _, seconds in split])
    dates = [before for before, _ in split]
    if all(before == "" or _DAYS.fullmatch(before) for before in {d for d, s in split if not math.isnan(s)}):
        if not any(dates):
            return _past_midnight(seconds, notices)
        return seconds + DAY * np.array([int(m[1]) if (m := _DAYS.fullmatch(before)) else 0 for before in dates])
    month_first, day_first = (seconds + DAY * np.array([_day(d, order) for d in dates]) for order in (False, True))
    time = min(month_first, day_first, key=_oddness)
    if np.isnan(time).all():
        return time
    if _oddness(month_first)[0] == _oddness(day_first)[0] and _oddness(month_first) != _oddness(day_first):
        order = "day" if time is day_first else "month"
        notices.append(f"Dates are read with the {order} first, which leaves the shorter gaps between rows.")
    return np.round(time - np.nanmin(time), 5)


def _split(cell: str, unit: str) -> tuple[str, float]:
    """What stands before a cell's clock time, and that time in seconds."""
    cell = cell.strip(" \t'")
    match = _CLOCK.fullmatch(cell) if len(cell) < 80 else None
    if not match:
        return cell, math.nan if math.isnan(_day(cell, False)) and math.isnan(_day(cell, True)) else 0.0  # midnight
    before, first, second = match["before"].strip(), int(match["first"]), int(match["second"])
    fraction = float(f"0.{match['fraction'] or 0}")
    if match["third"] is None and not before and not match["half"]:
        if match["fraction"] or unit == "mmss":
            return "", 60 * first + second + fraction
        if unit != "hhmm":
            raise InputError(
                f"the time {quoted(cell)} may be hours and minutes, or minutes and seconds; give the column's unit, "
                'as in --column "time=HEADER [mm:ss]" or [hh:mm]'
            )
    hours = first % 12 + 12 * (match["half"].lower() == "p") if match["half"] else first
    east = (
        int(match["east"][0] + "1") * (60 * int(match["east"][1:]) + int(match["minutes"] or 0)) if match["east"] else 0
    )
    return before, 3600 * hours + 60 * (second - east) + int(match["third"] or 0) + fraction


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> float:
    """Days since 2000, or NaN for what is not a date."""
    parts = re.findall(r"\d+", text)
    month = next((number for number, name in enumerate(_MONTHS, 1) if name in text.lower()), None)
    if month and len(parts) == 2:
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
    elif len(parts) == 3 and len(parts[0]) == 4:
        year, month, day = parts
    elif len(parts) == 3:
        day, month, year = parts if day_first else (parts[1], parts[0], parts[2])
    else:
        return math.nan
    try:
        return (date(int(year) + 2000 * (len(year) <= 2), int(month or 0), int(day)) - date(2000, 1, 1)).days
    except (ValueError, OverflowError):
        return math.nan


def _oddness(time: NDArray[np.float64]) -> tuple[int, int]:
    known = time[~np.isnan(time)]
    return len(time) - len(known), round(np.abs(np.diff(known)).sum())


def _past_midnight(time: NDArray[np.float64], notices: list[str]) -> NDArray[np.float64]:
    rows = np.flatnonzero(~np.isnan(time))
    change = np.diff(time[rows], prepend=time[rows[:1]])
    wraps = (change < -DAY / 2) & (change + DAY <= 2 * change.max(initial=0))
    if wraps.any() and np.nanmax(time) < DAY:
        notices.append("The times are times of day, which pass midnight.")
        time[rows] += DAY * np.cumsum(wraps)
    return time
