"""The rows of cycles.csv for cycles that were not solved. They are interpolated between those that were."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from particlecell.case.ageing_columns import CHECK_UP

Table = dict[str, NDArray[Any]]
SOLVED = "Solved"
_START, _DURATION = "Start time [s]", "Duration [s]"


def filled_in(table: Table, totals: list[str], last_is_whole: bool) -> Table:
    """A row that is not `SOLVED` stands for all the cycles since the row before it, and is replaced by theirs.

    `totals` name the columns that count from the start of the run. Those are known at the end of such a stretch.
    """
    cycles, is_solved = table["Cycle"], table[SOLVED] > 0
    counts = np.where(is_solved, 1, np.diff(cycles, prepend=0))
    found = {name: np.repeat(column, counts) for name, column in table.items()}
    found["Cycle"] = found["Cycle"] + np.concatenate([np.arange(1 - count, 1) for count in counts])
    gaps = found[SOLVED] == 0

    is_check_up = table.get(CHECK_UP, np.zeros(len(cycles))) > 0
    # The first cycle, and one after a check-up, start from another state than the others.
    is_typical = is_solved & ~is_check_up & ~np.append(True, is_check_up[:-1])
    is_typical[-1] &= last_is_whole
    for name in table.keys() - {"Cycle", SOLVED, CHECK_UP, _START}:
        known = np.isfinite(table[name]) & (is_typical | (name in totals))
        found[name][gaps] = _between(cycles[known], table[name][known], found["Cycle"][gaps])

    for row, end in zip(np.flatnonzero(~is_solved), np.cumsum(counts)[~is_solved], strict=True):
        rows = slice(end - counts[row], end)
        shares = np.nan_to_num(found[_DURATION][rows], nan=1.0)
        found[_DURATION][rows] = durations = table[_DURATION][row] * shares / shares.sum()
        found[_START][rows] += np.cumsum(durations) - durations
    return found


def _between(cycles: NDArray[Any], values: NDArray[Any], wanted: NDArray[Any]) -> NDArray[Any]:
    """By cubics that do not overshoot. It is NaN beyond the last that is known."""
    from scipy.interpolate import PchipInterpolator  # it is slow to import

    return PchipInterpolator(cycles, values, extrapolate=False)(wanted) if len(cycles) > 1 else wanted * np.nan
