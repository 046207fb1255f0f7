"""The weights of variable-step BDF2, and of the extrapolation that predicts each step."""

import math
from collections.abc import Sequence

import numpy as np

from particlecell.geometry.simplices import Array


def backward_difference(times: Sequence[float], new_time: float) -> tuple[float, float]:
    """`step` and `weight` such that du/dt = (u - u1 - weight (u1 - u2)) / step.

    `times` holds the earlier times, latest first. With only one, this is backward Euler.
    """
    size = new_time - times[0]
    ratio = size / (times[0] - times[1]) if len(times) > 1 else 0.0
    return size * (1 + ratio) / (1 + 2 * ratio), ratio**2 / (1 + 2 * ratio)


def extrapolation(times: Sequence[float], new_time: float) -> list[float]:
    """The Lagrange weights of values at `times` for the value at `new_time`."""
    return [math.prod((new_time - other) / (time - other) for other in times if other != time) for time in times]


def slopes(times: Array, values: Array) -> Array:
    """The rate of `values[time, ...]` at each of two or more times, from the parabola through its neighbours."""
    return np.gradient(values, times, axis=0, edge_order=2 if len(times) > 2 else 1)
