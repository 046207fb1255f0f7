"""SciPy's bounded trust-region least squares, with the rules for a failed trial and for when to stop."""

import math
from collections.abc import Sequence
from typing import Literal, Protocol

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from particlecell.geometry.simplices import Array
from particlecell.studies.fitting.ranges import Range

Outcome = Literal["converged", "stalled", "out of trials"]

SMALL_STEP = 1e-3  # in a coordinate
_SMALL_GAIN = 0.25  # of the residuals' variance: a step of half a standard error
_LEAST_MISFIT = 0.01  # of the noise: about the error of the time steps


class Problem(Protocol):
    def residuals(self, values: Sequence[float]) -> Array | None:
        """None if the trial failed."""

    def jacobian(self) -> Array:
        """At the latest trial, with respect to the coordinates. It is asked for at each point that is accepted."""


class _Converged(Exception):
    pass


def search(problem: Problem, ranges: Sequence[Range], start: Sequence[float], trials: int) -> Outcome:
    """The first trial must not fail."""
    # SciPy takes its first radius and its step tolerance from the size of x, so x starts at 1.
    origin = np.array([each.coordinate(value) for each, value in zip(ranges, start, strict=True)]) - 1
    low, high = (np.array([r.coordinate(getattr(r, end)) for r in ranges]) - origin for end in ("low", "high"))
    latest, far = np.zeros(0), False

    def residuals(x: Array) -> Array:
        nonlocal latest
        values = [each.value(coordinate) for each, coordinate in zip(ranges, origin + x, strict=True)]
        found = problem.residuals(start if (x == 1).all() else values)
        latest = np.full(len(latest), math.nan) if found is None else found  # on NaN SciPy shrinks its radius
        return latest

    def jacobian(x: Array) -> Array:
        nonlocal far
        matrix = problem.jacobian()
        step = lsq_linear(matrix, -latest, bounds=(low - x, high - x), method="bvls").x
        misfit = float(latest @ latest)
        gain = misfit - np.sum((latest + matrix @ step) ** 2)
        if np.abs(step).max() < SMALL_STEP or gain < _SMALL_GAIN * max(misfit / len(latest), _LEAST_MISFIT**2):
            raise _Converged
        far = np.abs(step).max() > 30 * SMALL_STEP and gain > 0.05 * misfit
        return matrix

    tolerances = {"xtol": SMALL_STEP / 2, "ftol": 1e-5, "gtol": None}
    try:
        done = least_squares(residuals, np.ones(len(origin)), jacobian, (low, high), max_nfev=trials, **tolerances)
    except _Converged:
        return "converged"
    return "out of trials" if done.status == 0 else "stalled" if far else "converged"
