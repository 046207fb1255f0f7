"""A fit's trials: it keeps the best, and stores it at once, so that an interruption loses only the trial at hand."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from particlecell.case.assumptions import assumptions
from particlecell.case.case import Case, sections_of
from particlecell.case.variables import with_numbers
from particlecell.errors import InputError, SolveError
from particlecell.geometry.simplices import Array
from particlecell.materials.constants import SECONDS_PER_HOUR
from particlecell.output.store.fitted import ALWAYS_STORED, SERIES_COLUMNS, SPECTRUM_COLUMNS, Fit
from particlecell.output.store.result import Columns
from particlecell.studies.fitting.ranges import Range
from particlecell.studies.fitting.search import Outcome
from particlecell.studies.fitting.spectrum_targets import Complex, SpectrumTarget
from particlecell.studies.fitting.targets import IMPEDANCE
from particlecell.studies.fitting.uncertainty import uncertainty
from particlecell.studies.shape_notes import shape_notes

if TYPE_CHECKING:
    from particlecell.studies.fitting.predictions import Answer, Simulations

_MOST_OF_IT = 0.9
_SHOWN = {"voltage": (1e3, " mV"), IMPEDANCE: (100.0, "% of the impedance")}
_ENDINGS = {
    None: "The fit has not ended. These are its best values so far, and --resume goes on from them.",
    "out of trials": "The fit used up its trials before it converged. --resume goes on from these values.",
    "stalled": "The fit stalled: better values seem to lie further on, but each step towards them failed or was worse.",
}


@dataclass(frozen=True)
class _Trial:
    values: list[float]
    residuals: list[Array]  # of each series of each target, and then of each spectrum's two parts
    curves: list[list[Array]]  # the model at each target's rows
    endings: list[str | None]
    failed: bool
    share: float  # the least, of a measurement's time, that the model lasts
    impedances: list[Complex]
    jacobian: Array | None = None

    @property
    def misfit(self) -> float:
        return float(sum(part @ part for part in self.residuals))


class Trials:
    """A `search.Problem`. `count` starts from the trials of earlier calls."""

    def __init__(
        self,
        case: Case,
        ranges: Sequence[Range],
        model: Simulations,
        say: Callable[[str], None],
        store: Callable[[Fit], None],
        count: int,
    ) -> None:
        self._case, self._ranges, self._model = case, ranges, model
        self._targets, self._spectra = model.targets, model.spectra
        self._say, self._store, self._count = say, store, count
        self._best: _Trial | None = None

    def residuals(self, values: Sequence[float]) -> Array | None:
        self._count += 1
        numbers = {each.variable: value for each, value in zip(self._ranges, values, strict=True)}
        title, point = f"Trial {self._count}", ", ".join(f"{v.name} = {number:.5g}" for v, number in numbers.items())
        try:
            answers = self._model.run(numbers, title)
        except (InputError, SolveError) as error:
            if self._best is None:
                raise
            self._say(f"{title} failed, so the fit steps back: {error}; {point}")
            return None
        if self._best is None:
            for answer in answers:
                for doubt in _doubts(answer):
                    self._say(f"Note: {answer.target.recording.name}: {doubt}")
            for one, found in zip(self._spectra, self._model.impedances, strict=True):
                if sign := one.doubt(found):
                    self._say(f"Note: {one.name}: {sign}")

        trial = _trial(values, answers, self._spectra, self._model.impedances)
        # While even the best run stops early, one that does so too may still be better.
        if trial.failed and self._best is not None and not self._best.failed:
            ending = next(answer.ending for answer in answers if answer.failed)
            self._say(f"{title} failed, so the fit steps back: {ending}; {point}")
            return None
        misfits = self._rmse(trial)
        shown = (f"{factor * misfits[name]:.3f}{unit}" for name, (factor, unit) in _SHOWN.items() if name in misfits)
        self._say(f"{title}: {' and '.join(shown)} RMS at {point}")
        if self._best is None or trial.misfit < self._best.misfit:
            self._best = trial
            self._store(self.fit(None))
        return np.concatenate(trial.residuals)

    def jacobian(self) -> Array:
        assert self._best is not None  # a point is accepted just when it is the best
        parts = [
            series.jacobian(rates)
            for target, of_target in zip(self._targets, self._model.rates(), strict=True)
            for series, rates in zip(target.series, of_target, strict=True)
        ]
        for one, rates in zip(self._spectra, self._model.impedance_rates(), strict=True):
            parts += one.jacobian(rates)
        scales = [each.rate(value) for each, value in zip(self._ranges, self._best.values, strict=True)]
        matrix = np.concatenate(parts) * scales
        self._best = replace(self._best, jacobian=matrix)
        self._store(self.fit(None))
        return matrix

    def fit(self, outcome: Outcome | None) -> Fit:
        best, ranges, targets = self._best, self._ranges, self._targets
        assert best is not None
        names = [each.variable.name for each in ranges]
        warnings = [_ENDINGS[outcome]] if outcome in _ENDINGS else []
        warnings += [
            f"The model ends before the data of {target.recording.name} do: {ending}."
            for target, ending in zip(targets, best.endings, strict=True)
            if ending
        ]
        errors, correlations = np.full(len(names), np.nan), np.full((len(names),) * 2, np.nan)
        if best.jacobian is not None:
            offsets = sum(series.has_offset for target in targets for series in target.series)
            errors, correlations, more = uncertainty(ranges, best.values, best.jacobian, best.residuals, offsets)
            warnings += more
        misfits = self._rmse(best)
        return Fit(
            parameters=dict(zip(names, best.values, strict=True)),
            rmse=misfits.get("voltage", math.nan),
            standard_errors=dict(zip(names, errors.tolist(), strict=True)),
            correlations={
                a: dict(zip(names, row, strict=True)) for a, row in zip(names, correlations.tolist(), strict=True)
            },
            misfits=misfits,
            converged=outcome == "converged" and best.share > _MOST_OF_IT,
            evaluations=self._count,
            warnings=warnings,
            ranges={
                name: {"start": each.start, "low": each.low, "high": each.high, "factor": each.variable.kind == "scale"}
                for name, each in zip(names, ranges, strict=True)
            },
            data=[{"name": one.name, "notices": one.notices} for group in (targets, self._spectra) for one in group],
            case=with_numbers(self._case, {r.variable: value for r, value in zip(ranges, best.values, strict=True)}),
            series=self._series(best),
            spectra=self._spectrum_table(best),
            assumptions=[*assumptions(self._case), *shape_notes(sections_of(self._case), [r.variable for r in ranges])],
        )

    def _rmse(self, trial: _Trial) -> dict[str, float]:
        misses: dict[str, list[Array]] = {}
        every = [(series.quantity, series.noise) for target in self._targets for series in target.series]
        every += [(IMPEDANCE, math.sqrt(2) * one.noise) for one in self._spectra for _ in ("real", "imaginary")]
        for (quantity, noise), residuals in zip(every, trial.residuals, strict=True):
            misses.setdefault(quantity, []).append(residuals * noise)
        return {quantity: float(np.sqrt(np.mean(np.concatenate(parts) ** 2))) for quantity, parts in misses.items()}

    def _series(self, trial: _Trial) -> Columns:
        tables, fitted = [], {series.quantity for target in self._targets for series in target.series}
        pairs = [pair for quantity, pair in SERIES_COLUMNS.items() if quantity in (*ALWAYS_STORED, *fitted)]
        for number, (target, curves) in enumerate(zip(self._targets, trial.curves, strict=True), 1):
            time = target.recording.time
            table = {"Data": np.full(len(time), number), "Time [s]": time, "Current [A]": target.recording.current}
            table |= {name: np.full(len(time), np.nan) for pair in pairs for name in pair}
            for series, curve in zip(target.series, curves, strict=True):
                table |= zip(SERIES_COLUMNS[series.quantity], (series.measured, series.aligned(curve)), strict=True)
            tables.append({name: values[target.recording.in_file] for name, values in table.items()})
        names = ("Data", "Time [s]", "Current [A]", *(name for pair in pairs for name in pair))
        return {name: np.concatenate([table[name] for table in tables] or [np.zeros(0)]) for name in names}

    def _spectrum_table(self, trial: _Trial) -> Columns:
        tables = [
            (np.full(len(found), number), one.frequency, one.measured.real, one.measured.imag, found.real, found.imag)
            for number, (one, found) in enumerate(
                zip(self._spectra, trial.impedances, strict=True), len(self._targets) + 1
            )
        ]
        return dict(zip(SPECTRUM_COLUMNS, map(np.concatenate, zip(*tables, strict=True)), strict=False))


def _trial(
    values: Sequence[float], answers: Sequence[Answer], spectra: Sequence[SpectrumTarget], impedances: list[Complex]
) -> _Trial:
    residuals = [
        series.residuals(curve)
        for answer in answers
        for series, curve in zip(answer.target.series, answer.values, strict=True)
    ]
    residuals += [part for one, found in zip(spectra, impedances, strict=True) for part in one.residuals(found)]
    curves, endings = [answer.values for answer in answers], [answer.ending for answer in answers]
    failed, share = any(answer.failed for answer in answers), min((answer.share for answer in answers), default=1.0)
    return _Trial(list(values), residuals, curves, endings, failed, share, impedances)


def _doubts(answer: Answer) -> Iterator[str]:
    """Signs that the case is not the cell that was measured."""
    recording, capacity = answer.target.recording, answer.capacity
    charge = float(np.ptp(np.cumsum(np.diff(recording.time, prepend=0) * recording.current))) / SECONDS_PER_HOUR
    peak = float(np.abs(recording.current).max())
    if charge > 1.2 * capacity or 0 < peak < capacity / 150:
        yield (
            f"It passes {charge:.4g} A.h at up to {peak:.4g} A, and the case's cell holds {capacity:.4g} A.h. "
            "Check cell.electrode_area."
        )
    first = np.flatnonzero(np.isfinite(recording.voltage))[0]
    measured, model = recording.voltage[first], answer.values[0][first]
    if abs(measured - model) > 0.15:
        yield f"It starts at {measured:.3f} V, and the model at {model:.3f} V. Check cell.initial_state_of_charge."
