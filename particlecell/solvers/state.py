"""The cell at one time."""

from dataclasses import dataclass

import firedrake as fd


@dataclass(frozen=True)
class State:
    """Its functions are never changed."""

    time: float  # since the current last changed
    voltage: float
    chemistry: fd.Function
    shape: fd.Function  # the displacement that `chemistry` was solved on
    displacement: fd.Function
    velocity: fd.Function
    relative_velocity: fd.Function
    viscous_pressure: fd.Function
    static_pressure: fd.Function
