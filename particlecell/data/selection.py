"""Choose the rows of a cycle, a step or a range of time."""

import numpy as np
from numpy.typing import NDArray

from particlecell.data.description import Data
from particlecell.data.quantities import Series, Values, take
from particlecell.data.words import listed
from particlecell.errors import InputError


def select(series: Series, data: Data, notices: list[str]) -> Series:
    time = series["time"]
    rows = np.ones(len(time), dtype=bool)
    asked: list[str] = []
    for quantity, wanted in (("cycle", data.cycle), ("step", data.step), ("time", data.time)):
        if wanted is None:
            continue
        if quantity not in series:
            raise InputError(f"has no {quantity} column; name one with --column {quantity}=HEADER, or choose by --time")
        first, last = wanted if isinstance(wanted, tuple | list) else (wanted, wanted)
        low, high = -np.inf if first is None else first, np.inf if last is None else last
        values, slack = series[quantity], 1e-6  # a time in hours is rarely a whole number of seconds
        inside = rows & (values >= low - slack) & (values <= high + slack)
        if not inside.any():
            there = f"runs from {_span(time[rows])}" if quantity == "time" else _numbers(quantity, values[rows])
            raise InputError(f"has no {_phrase(quantity, low, high)}; {' in '.join(asked[::-1]) or 'it'} {there}")
        rows = inside
        asked.append(_phrase(quantity, low, high))
    if asked:
        _refuse_separate(series, rows, " in ".join(asked[::-1]))
        notices.append(f"Chose {' in '.join(asked[::-1])}: {rows.sum()} of {len(rows)} rows, from {_span(time[rows])}.")
    return take(series, rows)


def _refuse_separate(series: Series, rows: NDArray[np.bool_], asked: str) -> None:
    stretches = [slice(*ends) for ends in np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2)]
    if len(stretches) == 1:
        return
    spans = [_span(series["time"][stretch]) for stretch in stretches]
    cure = "--time START:END"
    if "cycle" in series and len(set(cycles := [series["cycle"][s.start] for s in stretches])) > 1:
        spans = [f"{span} in cycle {cycle:g}" for span, cycle in zip(spans, cycles, strict=True)]
        cure = f"--cycle N or {cure}"
    raise InputError(f"{asked} is {len(spans)} separate stretches: {listed(spans, most=6)}; choose one with {cure}")


def _span(time: Values) -> str:
    return f"{time[0]:.10g} to {time[-1]:.10g} s"


def _phrase(quantity: str, low: float, high: float) -> str:
    if quantity == "time":
        return (
            "time" + (f" from {low:.10g} s" if low > -np.inf else "") + (f" to {high:.10g} s" if high < np.inf else "")
        )
    return f"{quantity} {low}" if low == high else f"{quantity}s {low} to {high}"


def _numbers(quantity: str, values: Values) -> str:
    known = np.unique(values[~np.isnan(values)])
    if not known.size:
        return f"has no {quantity} numbers"
    runs = np.split(known, np.flatnonzero(np.diff(known) != 1) + 1)
    spans = (f"{run[0]:g}" if len(run) == 1 else f"{run[0]:g} to {run[-1]:g}" for run in runs)
    return f"has {quantity}{'s' if len(known) > 1 else ''} {listed(spans)}"
