"""Turn a measured current into few segments for the model to follow.

Across a jump, a row's current holds since the row before it. Elsewhere the current runs straight from row to row.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from particlecell.data import knots, noise
from particlecell.data.noise import FEW_ROWS, Values
from particlecell.data.recording import Recording

TOLERANCE = 0.005  # of a segment's peak current
_STEADY = 0.0125  # of its own mean: a current that stays this near is constant
_NEGLIGIBLE = 5e-4  # of the recording's peak current
_INSTANT = 1e-3  # s, for a first row that has a current of its own


@dataclass(frozen=True)
class MeasuredSegment:
    """A stretch with no jump in current."""

    start: float  # s on the recording's clock. Each segment starts where the last ended, and the first at 0.
    times: tuple[float, ...]  # of the knots, since `start`: at least two, rising strictly from 0
    currents: tuple[float, ...]  # A at the knots, joined by straight lines
    rows: slice  # those that were measured under this segment. The segments' rows tile the recording.


@dataclass(frozen=True)
class _Stretch:
    rows: slice
    sigma: float  # of its noise
    constant: bool


def segments(recording: Recording) -> list[MeasuredSegment]:
    time, current = recording.time, recording.current
    peak = float(np.abs(current).max())
    everything = slice(0, len(time))
    if _is_all_noise(recording):
        stretches = [_Stretch(everything, 0.0, True)]
    else:
        stretches = list(_split(time, current, _jump_sizes(time, current, peak), everything, 0.0, peak))
    found: list[MeasuredSegment] = []
    start, first = 0.0, 0
    for stretch in stretches:
        end = float(time[stretch.rows.stop - 1])
        if stretch.rows.stop == 1:
            end = min(_INSTANT, float(time[1]) / 2)
        if end > start:  # the rows of a stretch that lasts no time go to the next
            times, currents = _course(time[stretch.rows] - start, current[stretch.rows], end - start, stretch, peak)
            found.append(MeasuredSegment(start, times, currents, slice(first, stretch.rows.stop)))
            start, first = end, stretch.rows.stop
    return [*found[:-1], replace(found[-1], rows=slice(found[-1].rows.start, len(time)))]


def _is_all_noise(recording: Recording) -> bool:
    """A rest alone has no load beside which its noise is small. Unlike pulses, noise does not move the voltage."""
    current, step, change = recording.current, np.diff(recording.current), np.nan_to_num(np.diff(recording.voltage))
    if np.count_nonzero(step) < FEW_ROWS - 1 or len(np.unique(current)) < 3 or not noise.is_white(current):
        return False
    by_chance = np.clip(4 / np.sqrt(len(step)), 0.3, 0.8)
    return bool(abs(step @ change) <= by_chance * np.linalg.norm(step) * np.linalg.norm(change))


def _jump_sizes(time: Values, current: Values, peak: float) -> Values:
    """For each two rows, the change in current if it stands out from the noise and the slope around it, else 0."""
    step, interval = np.diff(current), np.diff(time)
    least = np.maximum(_STEADY * np.maximum(np.abs(current[:-1]), np.abs(current[1:])), _NEGLIGIBLE * peak)
    twin = (interval < 0.01 * np.append(0, interval[:-1])) & (np.abs(step) < least)  # Arbin writes some rows twice
    step, interval, least = step[~twin], interval[~twin], least[~twin]
    size = np.abs(step)
    around = [_expected(step, interval, shift) for shift in (-2, -1, 1, 2)]
    trend = np.max([np.minimum(one, other) for one, other in pairwise(around)], axis=0)
    rows = np.flatnonzero(size > np.maximum(4 * trend, least))
    scatter = np.median(sliding_window_view(np.pad(size, 16, mode="reflect"), 33)[rows], axis=1)
    rows = rows[size[rows] > np.minimum(10 * scatter, 0.15 * peak)]
    jumps = np.zeros(len(twin))
    jumps[np.flatnonzero(~twin)[rows]] = size[rows]
    return jumps


def _expected(step: Values, interval: Values, shift: int) -> Values:
    """How much of each step would follow from the slope `shift` rows away."""
    other, its_interval = (np.pad(values, 2)[2 + shift : 2 + shift + len(step)] for values in (step, interval))
    ratio = np.minimum(interval, 3 * its_interval) / np.where(its_interval > 0, its_interval, 1)
    return np.maximum(other * np.sign(step), 0) * ratio


def _split(time: Values, current: Values, jumps: Values, rows: slice, sigma: float, peak: float) -> Iterator[_Stretch]:
    """Cut at the largest jumps first, so that smaller ones are judged among currents of their own size."""
    values, inner = current[rows], jumps[rows.start : rows.stop - 1]
    if len(values) >= FEW_ROWS:
        sigma = noise.level(time[rows], values, peak)
    constant = len(values) == 1 or _is_constant(values, inner, sigma, peak)
    cuts = [] if constant else (rows.start + 1 + _cuts(values, inner, peak)).tolist()
    if not cuts:
        yield _Stretch(rows, sigma, constant)
        return
    for start, stop in pairwise([rows.start, *cuts, rows.stop]):
        yield from _split(time, current, jumps, slice(start, stop), sigma, peak)


def _cuts(values: Values, jumps: Values, peak: float) -> NDArray[np.intp]:
    """The largest jumps, but for those that are small both for their stretch and for the currents beside them."""
    beside = np.maximum(np.abs(values[:-1]), np.abs(values[1:]))
    least = np.maximum(np.minimum(_STEADY * beside.max(), 0.4 * beside), 2.5 * noise.last_digit(values, peak))
    sizes = np.where(jumps > least, jumps, 0)
    return np.flatnonzero(sizes > 0.3 * sizes.max())


def _is_constant(values: Values, jumps: Values, sigma: float, peak: float) -> bool:
    mean = values.mean()
    if np.ptp(values) <= _NEGLIGIBLE * peak:
        return True
    off, steps = np.abs(values - mean).max(), np.diff(values)
    if off <= _STEADY * abs(mean) and np.count_nonzero(jumps) != 1:
        return True
    if len(values) < FEW_ROWS and off <= 3 * _STEADY * abs(mean) and steps.all() and steps.min() < 0 < steps.max():
        return True
    runs = np.diff(np.flatnonzero(steps), prepend=-1, append=len(steps))
    in_steps = runs.min() > 2  # noise does not hold each of its values
    return not in_steps and noise.is_noise(values - mean, sigma, peak)


def _course(
    time: Values, current: Values, duration: float, stretch: _Stretch, peak: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The times and currents of a stretch's knots. `time` counts from the segment's start."""
    if stretch.constant:
        held = np.diff(time, prepend=0)
        mean = float(current[0] + (current - current[0]) @ held / duration)
        return (0.0, duration), (mean, mean)
    time, current = np.append(0, time), np.append(current[0], current)
    later = np.diff(time, prepend=-1) > 0
    tolerance = TOLERANCE * max(float(np.abs(current).max()), 0.2 * peak)
    times, currents = knots.fit(time[later], current[later], tolerance, stretch.sigma, peak)
    return tuple(times.tolist()), tuple(currents.tolist())
