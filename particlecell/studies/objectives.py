"""The objectives that have names. Each is written as a user's own would be."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from particlecell.case.schema import Sections
from particlecell.errors import InputError
from particlecell.materials.constants import SECONDS_PER_HOUR

if TYPE_CHECKING:
    from particlecell.output.measure.taped_run import TapedRun

Functional = Callable[["TapedRun"], Any]

_STRESS_POWER = 8


class Objective(NamedTuple):
    name: str
    function: Functional
    unit: str = ""
    needs: str | None = None  # a switch in the case's physics


def mean_voltage(run: TapedRun) -> float:
    return run.average(run["Voltage [V]"])


def final_voltage(run: TapedRun) -> float:
    return run["Voltage [V]"][-1]


def capacity(run: TapedRun) -> float:
    return run["Discharge capacity [A.h]"][-1]


def energy(run: TapedRun) -> float:
    return run.average(run["Voltage [V]"] * run["Current [A]"]) * run["Time [s]"][-1] / SECONDS_PER_HOUR


def temperature_rise(run: TapedRun) -> float:
    temperature = run["Volume-averaged cell temperature [K]"]
    return temperature[-1] - temperature[0]


def thickness_change(run: TapedRun) -> float:
    return run["Cell thickness change [m]"][-1]


def peak_stress(run: TapedRun) -> float:
    """A power mean of von Mises stress over the particles and over time. A maximum would have no derivative."""
    import ufl

    def power(fields: Any) -> Any:
        deviator = ufl.dev(fields["Cauchy stress [Pa]"])
        return (1.5 * ufl.inner(deviator, deviator)) ** (_STRESS_POWER // 2)

    mean = run.average(run.mean(power, over="particles"))
    return mean ** (1 / _STRESS_POWER) if mean > 0 else mean


OBJECTIVES = {
    function.__name__: Objective(function.__name__, function, *rest)
    for function, *rest in (
        (mean_voltage, "V", None),
        (final_voltage, "V", None),
        (capacity, "A.h", None),
        (energy, "W.h", None),
        (temperature_rise, "K", "thermal"),
        (thickness_change, "m", "mechanics"),
        (peak_stress, "Pa", "mechanics"),
    )
}


def objective_of(given: str | Functional, case: Sections) -> Objective:
    if callable(given):
        name = getattr(given, "__name__", "")
        return Objective(name if name.isidentifier() else "objective", given)
    if given not in OBJECTIVES:
        raise InputError(f"--objective: {given!r} is not an objective; use one of {', '.join(OBJECTIVES)}")
    objective = OBJECTIVES[given]
    if objective.needs and not getattr(case.physics, objective.needs):
        raise InputError(f"--objective: {given} is always zero with physics.{objective.needs} = false; turn that on")
    return objective
