"""The paper's method, and the accuracy at which it is compared with the default one."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from probe import Run, measure

TIME, VOLTAGE = "Time [s]", "Voltage [V]"
MONOLITHIC = {"solver.coupling": "monolithic", "solver.linear": "direct"}
REFINED = {"solver.tolerance": 2e-5}


class Errors(NamedTuple):
    voltage: float  # V, from 60 s down to 3.3 V
    cut_off: float  # of its time
    thickness: float  # of the largest change, in the electrode that is worse

    @classmethod
    def of(cls, run: Run, refined: Run) -> "Errors":
        """Rows are joined by straight lines."""
        window = (refined[TIME] >= 60) & (refined[VOLTAGE] >= 3.3)

        def gap(column: str) -> np.ndarray:
            return np.abs(np.interp(refined[TIME], run[TIME], run[column]) - refined[column])

        layers = [f"{side} electrode thickness [m]" for side in ("Negative", "Positive")]
        thickness = max(gap(layer).max() / (np.ptp(refined[layer]) or np.inf) for layer in layers)
        return cls(
            float(gap(VOLTAGE)[window].max()), float(abs(run[TIME][-1] / refined[TIME][-1] - 1)), float(thickness)
        )

    @property
    def excess(self) -> float:
        """At most 1 where the accuracy is met."""
        return max(self.voltage / 1e-3, self.cut_off / 1e-3, self.thickness / 0.02)

    def __str__(self) -> str:
        return f"{self.voltage * 1e3:.2f} mV, {self.cut_off:.3%}, {self.thickness:.2%}"


def largest_step(values: Mapping[str, Any], tries: int) -> float:
    """Of backward Euler, to meet the accuracy. It is sought with mechanics off, which is quick and errs no more."""
    values = {**values, "physics.mechanics": False}
    refined, step = measure(values | REFINED), 30.0
    for _ in range(tries):
        excess = Errors.of(measure(values | MONOLITHIC | {"solver.time_step": step}), refined).excess
        if 0.95 <= excess <= 1:
            break
        step *= 0.975 / excess  # the method is of first order
    return round(step, 2)
