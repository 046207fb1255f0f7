"""Tell a measured current's noise from its course."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

FEW_ROWS = 12  # too few to judge noise by
_MOST_NOISE = 0.025  # of the peak current; a wider scatter is the current's course
_FLICKER = 0.02  # of the peak current: a last digit may flip by this much, however rarely


def level(time: Values, current: Values, peak: float) -> float:
    """The standard deviation of the noise. Slopes inflate the first estimate and jumps the second, so take the less."""
    if len(current) < 6:
        return 0.0
    from_steps = np.median(np.abs(np.diff(current))) / 0.954
    share = (time[1:-1] - time[:-2]) / np.maximum(time[2:] - time[:-2], np.finfo(float).tiny)
    bends = current[1:-1] - current[:-2] - share * (current[2:] - current[:-2])
    from_bends = np.median(np.abs(np.diff(bends, 2))) / 2.82
    least = float(min(from_steps, from_bends))
    return least if least < _MOST_NOISE * peak else 0.0


def is_noise(residual: Values, sigma: float, peak: float) -> bool:
    """Whether what a line leaves of a current is small, and without a course of its own."""
    worst = np.abs(residual).max()
    if len(residual) < FEW_ROWS:
        return bool(worst <= 4 * sigma)
    return bool(worst <= max(8 * sigma, _FLICKER * peak)) and is_white(residual)


def is_white(values: Values) -> bool:
    """Whether values neither swing slowly nor stay on one side of their mean for long."""
    centred, rows = values - values.mean(), len(values)
    rough = np.sqrt(np.mean(np.diff(values, 2) ** 2) / 6)  # the standard deviation, if they are independent
    slack = 1 + 4 / np.sqrt(rows)
    return bool(
        centred.std() <= 1.3 * slack * rough and np.abs(np.cumsum(centred)).max() <= 2.2 * rough * np.sqrt(rows)
    )
