"""Follow a current that has no jumps with few straight pieces that pass the same charge."""

from itertools import pairwise

import numpy as np

from particlecell.cyclers import noise
from particlecell.cyclers.noise import Values

_LONG = 5000  # rows


def fit(time: Values, current: Values, tolerance: float, sigma: float, peak: float) -> tuple[Values, Values]:
    """The times and currents of the knots. `time` rises strictly."""
    knots = _place(time, current, tolerance, sigma, peak)
    if len(knots) == len(time):
        return time, current
    held = np.full(len(knots), np.nan)
    for piece, (first, last) in enumerate(pairwise(knots)):
        if last - first > 1 and np.ptp(current[first : last + 1]) == 0:
            held[piece : piece + 2] = current[first]
    return time[knots], _project(time, current, knots, held)


def _place(time: Values, current: Values, tolerance: float, sigma: float, peak: float) -> list[int]:
    """Split at the row farthest from the chord until each piece is straight, as Douglas and Peucker do."""
    knots, ends = [0], [len(time) - 1]
    while ends:
        rows = slice(knots[-1], ends[-1] + 1)
        t, values = time[rows] - time[rows.start], current[rows]
        off = values - values[0] - (values[-1] - values[0]) * t / t[-1]
        if np.abs(off).max() <= tolerance or (sigma > 0 and noise.is_noise(_less_line(t, off), sigma, peak)):
            knots.append(ends.pop())
        else:
            margin = len(t) // 20 if len(t) > _LONG else 1  # a long sine would be split one wave at a time
            ends.append(rows.start + margin + int(np.argmax(np.abs(off[margin:-margin]))))
    return knots


def _less_line(time: Values, values: Values) -> Values:
    time, values = time - time.mean(), values - values.mean()
    return values - time * (time @ values) / (time @ time)


def _project(time: Values, current: Values, knots: list[int], held: Values) -> Values:
    """The currents at the knots that are nearest in least squares, but for those that `held` gives."""
    from scipy.linalg import solve_banded

    lengths, interval = np.diff(time[knots]), np.diff(time)
    piece = np.repeat(np.arange(len(lengths)), np.diff(knots))
    start, end = ((t - time[knots][piece]) / lengths[piece] for t in (time[:-1], time[1:]))
    charge = np.bincount(piece, interval * (current[:-1] + current[1:]) / 2)
    late = np.bincount(piece, interval * (current[:-1] * (2 * start + end) + current[1:] * (start + 2 * end)) / 6)
    weight = (np.append(lengths, 0) + np.append(0, lengths)) / 2
    free = np.isnan(held)
    bands = [np.append(0, lengths * free[:-1]) / 6, weight * 2 / 3, np.append(lengths * free[1:], 0) / 6]
    load = np.where(free, np.append(charge - late, 0) + np.append(0, late), held * bands[1])
    values = np.where(free, solve_banded((1, 1), np.array(bands), load), held)
    if free.any():
        values[free] += (charge.sum() - weight @ values) / weight[free].sum()
    return values
