"""What a run has added up so far."""

from typing import NamedTuple

from particlecell.materials.constants import SECONDS_PER_HOUR
from particlecell.solvers.cell.state import State


class Totals(NamedTuple):
    """Charges are in A.h and energies in W.h. Each is net discharge, or the throughput in either direction."""

    voltage_integral: float = 0.0
    throughput: float = 0.0
    energy: float = 0.0
    energy_throughput: float = 0.0

    def after(self, last: State, state: State) -> "Totals":
        """With one more time step, by the trapezoid rule."""
        seconds = state.time - last.time
        hours, powers = seconds / SECONDS_PER_HOUR, (last.voltage * last.current, state.voltage * state.current)
        passed = abs(state.charge - last.charge) / SECONDS_PER_HOUR
        if last.current * state.current < 0:
            passed = max(passed, hours * _mean_size(last.current, state.current))
        return Totals(
            self.voltage_integral + seconds * (state.voltage + last.voltage) / 2,
            self.throughput + passed,
            self.energy + hours * sum(powers) / 2,
            self.energy_throughput + hours * _mean_size(*powers),
        )


def _mean_size(first: float, last: float) -> float:
    """The mean absolute value along a straight line."""
    return abs(first + last) / 2 if first * last >= 0 else (first**2 + last**2) / (2 * abs(first - last))
