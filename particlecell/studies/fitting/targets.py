"""A measurement as a fit uses it: the case and the currents to run, and the series to meet."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from particlecell.case.case import Case, sections_of
from particlecell.case.protocol import profiles
from particlecell.case.variables import Variable, variables
from particlecell.data.description import Data
from particlecell.data.measurements import read
from particlecell.data.recording import Recording
from particlecell.data.segments import MeasuredSegment, segments
from particlecell.errors import InputError
from particlecell.geometry.simplices import Array

QUANTITIES = ("voltage", "temperature", "thickness", "pressure", "force")
IMPEDANCE = "impedance"  # whose misfit is relative
_LOADS = ("pressure", "force")

_NOISE = {"voltage": 1e-3, "temperature": 0.1}
_RELATIVE_NOISE = 0.01  # of the range of any other quantity
_HEADROOM = 0.1  # V, from the data to the cell's limits
_MANY_PIECES = 200


@dataclass(frozen=True)
class Series:
    """One quantity of one measurement. A misfit of `noise` counts as 1."""

    quantity: str
    measured: Array  # at every row, with NaN gaps
    noise: float
    has_offset: bool  # whether only its changes count
    factor: float  # from the model's reading, which is of one layer and per area, to what was measured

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
    def name(self) -> str:
        return self.recording.name

    @property
    def steps(self) -> list[profiles.Segment]:
        return [
            profiles.Segment.through(f"the current from {segment.start:g} s", segment.times, segment.currents)
            for segment in self.segments
        ]


def check_noise(noise: Mapping[str, float]) -> None:
    for quantity, size in noise.items():
        if quantity not in (*QUANTITIES, IMPEDANCE):
            raise InputError(f"--noise: {quantity!r} is not fitted; use one of {', '.join(QUANTITIES)}, {IMPEDANCE}")
        if not (isinstance(size, Real) and 0 < size < math.inf):
            raise InputError(f"--noise: {quantity} = {size!r} must be a number above 0, in SI units")


def own_case(case: Case, data: Data, varied: Sequence[Variable], name: str) -> Case:
    """With the values that hold for one measurement alone."""
    try:
        own = case.with_values(data.values or {})
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for variable in varied:
        if own[variable.key] != case[variable.key] or variable.key in (data.values or {}):
            raise InputError(f"{name}: {variable.key} is fitted, so it cannot be set for one file too")
    return own


def target(case: Case, data: Data, varied: Sequence[Variable], noise: Mapping[str, float]) -> Target:
    recording = read(data)
    own = own_case(case, data, varied, recording.name)
    variables(own, [variable.name for variable in varied], recording.name)
    limits = {
        "cell.lower_voltage": min(own["cell.lower_voltage"], np.nanmin(recording.voltage) - _HEADROOM),
        "cell.upper_voltage": max(own["cell.upper_voltage"], np.nanmax(recording.voltage) + _HEADROOM),
    }

    series, notices, pieces = [], list(recording.notices), segments(recording)
    keys = [variable.key for variable in varied]
    if recording.format == "BPX":
        recording = _as_validation(own, data, recording, notices)
    for quantity in QUANTITIES:
        if (measured := getattr(recording, quantity)) is None:
            continue
        if reason := _unused(own, quantity, measured):
            if quantity in _LOADS and (quantity in noise or (data.columns or {}).get(quantity)):
                raise InputError(f"{recording.name}: its {quantity} cannot be fitted, since {reason}")
            notices.append(f"Its {quantity} is not fitted, since {reason}.")
            continue
        usual = _NOISE.get(quantity) or _RELATIVE_NOISE * float(np.nanmax(measured) - np.nanmin(measured))
        if quantity == "force" and "cell.electrode_area" in keys:
            raise InputError(
                f"{recording.name}: its force acts on the area that is fitted; give cell.electrode_area, or leave the "
                "force out with --column force="
            )
        factor = _factor(own, quantity, recording)
        series.append(Series(quantity, measured, noise.get(quantity, usual), _has_offset(quantity, keys), factor))
        notices += _comparison(own, series[-1], recording)
    notices += _doubts(own, recording, pieces)
    return Target(recording, own.with_values(limits), pieces, series, notices)


def _as_validation(case: Case, data: Data, recording: Recording, notices: list[str]) -> Recording:
    """A BPX curve's first row often pairs the load's current with the voltage at rest."""
    if not case["bpx"]:
        notices.append(f"The case has no BPX file; --set bpx={data.source} would start from this one's cell.")
    if not recording.current[0] or (data.time and data.time[0]) or np.isfinite(recording.voltage[1:]).sum() < 2:
        return recording
    notices.append("Its first voltage is not fitted, since it may have been read before the current began.")
    return replace(recording, voltage=np.append(np.nan, recording.voltage[1:]))


def _has_offset(quantity: str, varied: Sequence[str]) -> bool:
    """A thickness gauge has no zero, a load cell may be tared, and a thermocouple errs by more than its noise.

    A preload shows in the load's level, so that counts where the preload is fitted.
    """
    return quantity != "voltage" and not (quantity in _LOADS and "boundary.stack_pressure" in varied)


def _factor(case: Case, quantity: str, recording: Recording) -> float:
    """The layers lie on each other: their thicknesses add up, and each bears the whole force."""
    if quantity == "force":
        return case["cell.electrode_area"] / case["cell.layers"]
    return case["cell.layers"] if quantity == "thickness" and recording.whole_stack else 1.0


def _comparison(case: Case, series: Series, recording: Recording) -> Iterator[str]:
    layers = case["cell.layers"]
    if series.quantity == "thickness" and recording.whole_stack:
        yield f"Its thickness is taken to be the whole cell's, with cell.layers = {layers}."
    elif series.quantity == "thickness" and layers > 1:
        yield (
            f"Its thickness is taken to be that of one of the {layers} layers; if it is the whole cell's, name it with "
            '--column "stack thickness=HEADER".'
        )
    if series.quantity == "force":
        yield f"Its force acts on {series.factor:.4g} m², which is cell.electrode_area over cell.layers = {layers}."
    if series.quantity in _LOADS:
        pressure, preload = series.measured[series.rows] / series.factor, case["boundary.stack_pressure"]
        if pressure.max() < -np.ptp(pressure):
            yield f"Its {series.quantity} is negative throughout, and compression is taken to be positive."
        elif series.has_offset and abs(pressure[0] - preload) > 0.1 * max(preload, np.ptp(pressure)):
            yield (
                f"Its load starts at {pressure[0]:.4g} Pa, and boundary.stack_pressure is {preload:g}; only the "
                "changes are compared."
            )


def _unused(case: Case, quantity: str, measured: Array) -> str | None:
    if quantity == "temperature" and not case["physics.thermal"]:
        return "physics.thermal is false"
    if quantity in ("thickness", *_LOADS) and not case["physics.mechanics"]:
        return "physics.mechanics is false"
    if quantity == "thickness" and case["boundary.top"] == "clamped":
        return "the top is clamped"
    if quantity != "voltage" and np.nanmin(measured) == np.nanmax(measured):
        return "it never changes"
    if quantity in _LOADS and case["boundary.top"] == "free":
        return 'a free top bears the given boundary.stack_pressure; use boundary.top = "spring" or "clamped"'
    return None


def _doubts(case: Case, recording: Recording, pieces: Sequence[MeasuredSegment]) -> Iterator[str]:
    if (count := sum(len(segment.times) - 1 for segment in pieces)) > _MANY_PIECES:
        yield f"Its current has {count} pieces, so each trial is slow; --cycle, --step or --time choose less."
    if recording.temperature is not None:
        first, initial = recording.temperature[np.isfinite(recording.temperature)][0], sections_of(case).cell
        if abs(first - initial.initial_temperature) > 2:
            yield f"It starts at {first:.1f} K, and cell.initial_temperature is {initial.initial_temperature:g}."
