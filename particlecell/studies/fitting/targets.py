"""A measurement as a fit uses it: the case and the currents to run, and the series to meet."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from particlecell.case.case import Case, sections_of
from particlecell.case.protocol import profiles
from particlecell.case.variables import Variable, variables
from particlecell.data.description import Data
from particlecell.data.recording import Recording, read
from particlecell.data.segments import MeasuredSegment, segments
from particlecell.errors import InputError
from particlecell.geometry.simplices import Array

QUANTITIES = ("voltage", "temperature", "thickness")

_NOISE = {"voltage": 1e-3, "temperature": 0.1}
_THICKNESS_NOISE = 0.01  # of its range
_HEADROOM = 0.1  # V, from the data to the cell's limits
_MANY_PIECES = 200


@dataclass(frozen=True)
class Series:
    """One quantity of one measurement. A misfit of `noise` counts as 1."""

    quantity: str
    measured: Array  # at every row, with NaN gaps
    noise: float

    @property
    def has_offset(self) -> bool:
        """A thickness gauge has no zero, and a thermocouple's errs by more than its noise. So only changes count."""
        return self.quantity != "voltage"

    @property
    def rows(self) -> Array:
        return np.isfinite(self.measured)

    def aligned(self, model: Array) -> Array:
        """The model's values at every row, on the sensor's zero."""
        return model - np.mean((model - self.measured)[self.rows]) if self.has_offset else model

    def residuals(self, model: Array) -> Array:
        return (self.aligned(model) - self.measured)[self.rows] / self.noise

    def jacobian(self, rates: Array) -> Array:
        rates = rates[self.rows]
        return (rates - rates.mean(axis=0) if self.has_offset else rates) / self.noise


@dataclass(frozen=True)
class Target:
    recording: Recording
    case: Case
    segments: list[MeasuredSegment]
    series: list[Series]
    notices: list[str]

    @property
    def steps(self) -> list[profiles.Segment]:
        return [
            profiles.Segment.through(f"the current from {segment.start:g} s", segment.times, segment.currents)
            for segment in self.segments
        ]


def check_noise(noise: Mapping[str, float]) -> None:
    for quantity, size in noise.items():
        if quantity not in QUANTITIES:
            raise InputError(f"--noise: {quantity!r} is not fitted; use one of {', '.join(QUANTITIES)}")
        if not (isinstance(size, Real) and 0 < size < math.inf):
            raise InputError(f"--noise: {quantity} = {size!r} must be a number above 0, in SI units")


def target(case: Case, data: Data, varied: Sequence[Variable], noise: Mapping[str, float]) -> Target:
    recording = read(data)
    try:
        own = case.with_values(data.values or {})
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from None
    for variable in varied:
        if own[variable.key] != case[variable.key] or variable.key in (data.values or {}):
            raise InputError(f"{recording.name}: {variable.key} is fitted, so it cannot be set for one file too")
    variables(own, [variable.name for variable in varied], recording.name)
    limits = {
        "cell.lower_voltage": min(own["cell.lower_voltage"], np.nanmin(recording.voltage) - _HEADROOM),
        "cell.upper_voltage": max(own["cell.upper_voltage"], np.nanmax(recording.voltage) + _HEADROOM),
    }

    series, notices, pieces = [], list(recording.notices), segments(recording)
    for quantity in QUANTITIES:
        if (measured := getattr(recording, quantity)) is None:
            continue
        if reason := _unused(own, quantity, measured):
            notices.append(f"Its {quantity} is not fitted, since {reason}.")
            continue
        usual = _NOISE.get(quantity) or _THICKNESS_NOISE * float(np.nanmax(measured) - np.nanmin(measured))
        series.append(Series(quantity, measured, noise.get(quantity, usual)))
    notices += _doubts(own, recording, pieces)
    return Target(recording, own.with_values(limits), pieces, series, notices)


def _unused(case: Case, quantity: str, measured: Array) -> str | None:
    if quantity == "temperature" and not case["physics.thermal"]:
        return "physics.thermal is false"
    if quantity == "thickness" and not case["physics.mechanics"]:
        return "physics.mechanics is false"
    if quantity == "thickness" and case["boundary.top"] == "clamped":
        return "the top is clamped"
    if quantity != "voltage" and np.nanmin(measured) == np.nanmax(measured):
        return "it never changes"
    return None


def _doubts(case: Case, recording: Recording, pieces: Sequence[MeasuredSegment]) -> Iterator[str]:
    if (count := sum(len(segment.times) - 1 for segment in pieces)) > _MANY_PIECES:
        yield f"Its current has {count} pieces, so each trial is slow; --cycle, --step or --time choose less."
    if recording.temperature is not None:
        first, initial = recording.temperature[np.isfinite(recording.temperature)][0], sections_of(case).cell
        if abs(first - initial.initial_temperature) > 2:
            yield f"It starts at {first:.1f} K, and cell.initial_temperature is {initial.initial_temperature:g}."
