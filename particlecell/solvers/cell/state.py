"""The cell at one time."""

from dataclasses import dataclass

import firedrake as fd


@dataclass(frozen=True)
class State:
    """Its functions are never changed."""

    time: float  # since the current last jumped
    voltage: float
    current: float  # A
    charge: float  # A.s, over that time
    chemistry: fd.Function
    shape: fd.Function  # the displacement that `chemistry` was solved on
    displacement: fd.Function
    velocity: fd.Function
    relative_velocity: fd.Function
    viscous_pressure: fd.Function
    static_pressure: fd.Function

    @property
    def functions(self) -> dict[str, fd.Function]:
        return {name: member for name, member in vars(self).items() if isinstance(member, fd.Function)}
