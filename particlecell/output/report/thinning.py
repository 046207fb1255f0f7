"""Fewer rows, for plots of long records."""

import numpy as np


def spread(count: int, most: int) -> np.ndarray:
    """The indices of at most so many of `count` things, evenly from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def extremes(values: np.ndarray, most: int) -> np.ndarray:
    """The indices of about so many rows: the lowest and the highest of each run of rows, so that no pulse is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    size = -(-2 * len(values) // most)
    runs = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts, missing = size * np.arange(len(runs)), np.isnan(runs)
    lowest, highest = np.where(missing, np.inf, runs).argmin(axis=1), np.where(missing, -np.inf, runs).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(values) - 1], starts + lowest, starts + highest]))
