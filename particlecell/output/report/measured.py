"""The picture of measured data: each file's rows with the current that the model would be given, or its spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from particlecell.data.recording import Recording
from particlecell.data.segments import MeasuredSegment
from particlecell.data.spectra import MeasuredSpectrum
from particlecell.output.display.time_axis import time_axis
from particlecell.output.report import plots
from particlecell.output.report.thinning import extremes

_MOST_POINTS = 4000
_MOST_MARKED = 400  # rows; more run together into a line
_SENSORS = {
    "temperature": ("Temperature [K]", 1.0),
    "thickness": ("Thickness [µm]", 1e6),
    "pressure": ("Pressure [kPa]", 1e-3),
    "force": ("Force [N]", 1.0),
}


@dataclass(frozen=True)
class Reading:
    recording: Recording
    segments: list[MeasuredSegment]

    @property
    def drive(self) -> tuple[np.ndarray, np.ndarray]:
        """The times and currents that the model follows."""
        time = [segment.start + time for segment in self.segments for time in segment.times]
        return np.array(time), np.array([current for segment in self.segments for current in segment.currents])


def picture(readings: Sequence[Reading | MeasuredSpectrum]) -> Figure:
    """A row of panels for each measurement."""
    across = 2 + max(len(_sensors(one.recording)) if isinstance(one, Reading) else 1 for one in readings)
    figure = Figure(figsize=(max(11, 4.2 * across), 3.4 * len(readings)), layout="constrained")
    for part, reading in zip(figure.subfigures(len(readings), squeeze=False).flat, readings, strict=True):
        if isinstance(reading, Reading):
            _draw(part, reading, across)
        else:
            _draw_spectrum(part, reading)
    return figure


def _name(part: SubFigure, name: str) -> None:
    name = "".join(letter if letter.isprintable() else "?" for letter in name)
    part.suptitle(plots.shortened(name, 110), x=0.005, ha="left", fontweight="bold", fontsize=11)


def _draw_spectrum(part: SubFigure, spectrum: MeasuredSpectrum) -> None:
    _name(part, spectrum.name)
    nyquist, modulus, phase = part.subplots(1, 3).tolist()
    nyquist.plot(spectrum.impedance.real, -spectrum.impedance.imag, ".")
    nyquist.set_aspect("equal", adjustable="datalim")
    nyquist.locator_params(nbins=4)
    modulus.semilogx(spectrum.frequency, np.abs(spectrum.impedance), ".")
    phase.semilogx(spectrum.frequency, -np.angle(spectrum.impedance, deg=True), ".")
    plots.label(nyquist, "−Im Z [Ω]", "Re Z [Ω]")
    for axes, title in ((modulus, "|Z| [Ω]"), (phase, "−phase [°]")):
        plots.label(axes, title, "Frequency [Hz]")
        axes.xaxis.set_major_formatter("{x:g}")  # the default needs mathtext, which the style turns off
        axes.tick_params(which="minor", labelbottom=False)


def _sensors(recording: Recording) -> list[tuple[str, np.ndarray]]:
    known = ((title, factor, getattr(recording, quantity)) for quantity, (title, factor) in _SENSORS.items())
    return [(title, factor * values) for title, factor, values in known if values is not None]


def _draw(part: SubFigure, reading: Reading, across: int) -> None:
    recording = reading.recording
    _name(part, recording.name)
    unit, time_label = time_axis(recording.time[-1])
    peak = np.abs(recording.current).max()
    factor, amperes = (1e6, "µA") if 0 < peak < 1e-4 else (1e3, "mA") if 0 < peak < 0.1 else (1.0, "A")
    curves = [
        (f"Current [{amperes}], discharge positive", factor * recording.current),
        ("Voltage [V]", recording.voltage),
        *_sensors(recording),
    ]
    panels: Sequence[Axes] = part.subplots(1, across, sharex=True).tolist()
    for axes, curve in zip_longest(panels, curves):
        if curve is None:
            axes.set_axis_off()
            continue
        time, values = _thinned(recording.time / unit, np.where(recording.in_file, curve[1], np.nan))
        if axes is panels[0]:
            axes.plot(time, values, ".", markersize=6 if len(time) <= _MOST_MARKED else 4, label="measured")
        else:
            axes.plot(time, values, marker="." * (len(time) <= _MOST_MARKED), linewidth=1.2)
        plots.label(axes, curve[0], time_label)
    time, current = reading.drive
    panels[0].plot(*_thinned(time / unit, factor * current), color="C1", linewidth=1, label="given to the model")
    panels[0].update_datalim([(0, 0)])  # so that the sign shows, and noise on a steady current is not magnified
    panels[0].autoscale_view()
    part.legend(*panels[0].get_legend_handles_labels(), loc="outside lower left", ncols=2, fontsize=9)


def _thinned(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest of each run of rows, so that no pulse or spike is lost."""
    if len(time) > _MOST_MARKED:  # among marked rows a gap shows as one, and among many it would hide a slow sensor
        time, values = time[~np.isnan(values)], values[~np.isnan(values)]
    rows = extremes(values, _MOST_POINTS)
    return time[rows], values[rows]
