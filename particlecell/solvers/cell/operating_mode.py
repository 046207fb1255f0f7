"""What a protocol's step asks of the forms: a current, or an equation for it."""

import numpy as np

from particlecell.case.protocol.steps import Step
from particlecell.physics.fields import Fields
from particlecell.solvers.algebra.functions import values_of
from particlecell.solvers.cell.state import State
from particlecell.solvers.tape.taping import assign, guess, set_number


class OperatingMode:
    """Keeps to voltage V + current i + power V i = target, per electrode area. Its numbers may be taped."""

    def __init__(self, fields: Fields, step: Step, nominal_capacity: float, area: float) -> None:
        self._fields, self._step, self._capacity, self._area = fields, step, nominal_capacity, area
        laws = {"V": (1.0, 0.0, 0.0), "W": (0.0, 0.0, 1.0), "Ohm": (1.0, -step.value * area, 0.0)}
        self._weights = laws.get(step.unit, (0.0, 1.0, 0.0))
        self._density = fields["current_density"]
        self._everywhere = np.ones_like(values_of(self._density))

    def target(self, time: float) -> float:
        step = self._step
        if step.regulated:
            return {"V": step.value, "W": step.value / self._area, "Ohm": 0.0}[step.unit]
        return step.current(self._capacity, time) / self._area

    def kept_by(self, state: State) -> float:
        """The target that a state meets."""
        voltage, density = float(state.voltage), float(state.current) / float(self._area)
        return float(np.dot([float(weight) for weight in self._weights], [voltage, density, voltage * density]))

    def aim_at(self, target: float) -> None:
        if self._step.regulated:
            for function, number in zip(self._fields.control, (*self._weights, target), strict=True):
                set_number(function, number)
        else:
            assign(self._density, (target, self._everywhere))

    def guess(self, current: float) -> None:
        """Where an unknown current starts from, in A."""
        if self._step.regulated:
            guess(self._density, (float(current) / float(self._area), self._everywhere))
