"""The model's answer to each measurement, and its derivatives with respect to what is varied."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from particlecell.case.case import sections_of
from particlecell.case.keys import known_keys, replaced
from particlecell.case.structure import is_parametric
from particlecell.case.variables import Variable, is_length, split_scales, with_numbers
from particlecell.errors import SolveError
from particlecell.geometry.simplices import Array
from particlecell.progress import Progress
from particlecell.solvers.adjoint.checkpointing import SCHEDULES
from particlecell.solvers.adjoint.trajectory import Trajectory
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.algebra.shifted import Complex
from particlecell.solvers.cell import bdf
from particlecell.solvers.cell.small_signal import Response
from particlecell.solvers.stepping.protocol_run import ProtocolRun
from particlecell.studies.fitting.spectrum_targets import SpectrumTarget
from particlecell.studies.fitting.targets import Target
from particlecell.studies.shaping import Shaped
from particlecell.studies.spectra import Spectra

# By measured quantity, the method of `Readings` that it is compared with.
_READINGS = {
    "voltage": "voltage",
    "temperature": "temperature",
    "thickness": "top",
    "pressure": "stack_pressure",
    "force": "stack_pressure",
}


class Answer:
    """One run under a measured current. If it ends before the data do, its last values hold from then on."""

    def __init__(self, target: Target, built: Shaped, schedule: str, update: Callable[[float], None]) -> None:
        self.target, self._built, readings = target, built, built.readings
        self.capacity = built.cell.balancing.nominal_capacity
        self._readings = [getattr(readings, _READINGS[series.quantity]) for series in target.series]
        self._trajectory = Trajectory(built.cell, SCHEDULES[schedule](built.cell), self._readings)
        protocol = ProtocolRun(built.cell, after=self._trajectory.add, steps=target.steps)
        duration = target.recording.time[-1]
        self.failed = False
        try:
            for moment in protocol:
                update(moment.time / duration)
        except SolveError:
            self.failed = True
            if len(self._trajectory.stages) < 2:
                self.close()
                raise
            self._trajectory.drop_crawl()
        self.share, self.ending = protocol.time / float(duration), None
        if self.share < 1 - 1e-9:
            self.ending = protocol.termination if self.failed else f"{protocol.termination} at {protocol.time:.6g} s"
        self.values = [
            series.factor * self._at_rows(self._trajectory.values(reading)[:, None])[:, 0]
            for series, reading in zip(target.series, self._readings, strict=True)
        ]

    def rates(self, update: Callable[[float], None]) -> list[Array]:
        """The derivatives of `values`, at `[row, variable]`."""
        trajectory, time = self._trajectory, self._built.readings.time
        try:
            tangents = trajectory.tangents(self._built.controls, [time, *self._readings], update)
        except Diverged as failure:
            cause = f"{self.ending}; start nearer to the data" if self.failed else failure
            raise SolveError(f"no derivatives were found for {self.target.recording.name}: {cause}") from failure
        return [
            series.factor
            * self._at_rows(trajectory.at_fixed_times(one, tangents[one], tangents[time]), tangents[one][-1])
            for series, one in zip(self.target.series, self._readings, strict=True)
        ]

    def close(self) -> None:
        self._trajectory.close()

    def _at_rows(self, values: Array, last: Array | None = None) -> Array:
        """From `[stage, column]` to the measurement's times, by cubics that are linear in the values."""
        times, stages = self.target.recording.time, self._trajectory.stages
        result = np.tile(values[-1] if last is None else last, (len(times), 1))
        for segment, span in zip(self.target.segments, self._trajectory.spans, strict=False):
            knots, since = np.array([stage.time for stage in stages[span]]), times[segment.rows] - segment.start
            if len(knots) > 1:
                slopes = bdf.slopes(knots, values[span])
                reached = (since <= knots[-1]) | (knots[-1] == segment.times[-1])
                result[segment.rows][reached] = CubicHermiteSpline(knots, values[span], slopes)(since[reached])
        return result


class Simulations:
    """Measurements share a cell where their cases differ in numbers alone. Only a new geometry is built anew."""

    def __init__(
        self,
        targets: Sequence[Target],
        spectra: Sequence[SpectrumTarget],
        varied: Sequence[Variable],
        schedule: str,
        progress: Progress,
    ) -> None:
        self.targets, self.spectra = targets, spectra
        self._varied, self._schedule, self._progress = varied, schedule, progress
        self._models = [Spectra(one.case, varied, progress) for one in spectra]
        self._responses: list[Response] = []
        self._numbers: Mapping[Variable, float] = {}
        self._cells: dict[Hashable, Shaped] = {}
        self.answers: list[Answer] = []

    def run(self, numbers: Mapping[Variable, float], title: str) -> list[Answer]:
        """Raises InputError if the numbers make no valid case, and SolveError if a run cannot even start."""
        self.close()
        for case in [one.case for one in self.targets] + [one.case for one in self.spectra]:
            with_numbers(case, numbers)
        pairs, self._numbers = zip(self._models, self.spectra, strict=True), numbers
        self._responses = [model.response(numbers, one.frequency, with_adjoints=True) for model, one in pairs]
        for target in self.targets:
            built = self._built(target, numbers)
            with self._progress.stage(title, transient=True) as update:
                self.answers.append(Answer(target, built, self._schedule, _saying(update, target.recording.name)))
        return self.answers

    def rates(self) -> list[list[Array]]:
        """Of the latest answers."""
        rates = []
        for answer in self.answers:
            with self._progress.stage("Tangents", transient=True) as update:
                rates.append(answer.rates(_saying(update, answer.target.recording.name)))
        return rates

    @property
    def impedances(self) -> list[Complex]:
        """Of each spectrum, in the latest run."""
        return [response.impedance for response in self._responses]

    def impedance_rates(self) -> list[Complex]:
        every = zip(self._models, self.spectra, self._responses, strict=True)
        return [model.rates(self._numbers, one.frequency, response) for model, one, response in every]

    def close(self) -> None:
        for answer in self.answers:
            answer.close()
        self.answers = []

    def _built(self, target: Target, numbers: Mapping[Variable, float]) -> Shaped:
        values, scales = split_scales(sections_of(target.case), numbers)
        case = replaced(sections_of(target.case), values)
        build = (*(_built_from(key, target.case[key]) for key in known_keys(case)), *map(id, case.extensions))
        if build not in self._cells:
            # The paper's geometries change little from mesh to mesh, and on a new one a run of fitted.toml is the fit.
            self._cells[build] = Shaped(self._varied, self._progress, reshapes=not is_parametric(case))
        self._cells[build].take(case, scales)
        return self._cells[build]


def _built_from(key: str, value: Any) -> str:
    """What of a key's value is fixed once a cell is built."""
    shapes_the_mesh = is_length(key) or key in ("binder.porosity", "binder.transport_efficiency")
    return "a number" if isinstance(value, float) and not shapes_the_mesh else repr(value)


def _saying(update: Callable[[float, str], None], state: str) -> Callable[[float], None]:
    return lambda share: update(share, state)
