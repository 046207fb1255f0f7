"""Nyquist and Bode plots, and the report.html of one spectrum or of several side by side."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from particlecell.output.report.charts import Chart, Line, colours
from particlecell.output.report.pages import write_page
from particlecell.output.report.run import short_names
from particlecell.output.store import spectrum

_FREQUENCY_AXIS = {"type": "log", "dtick": 1}


class Curve(NamedTuple):
    name: str
    frequency: np.ndarray
    impedance: np.ndarray
    colour: str
    kind: Any = "lines+markers"


def spectrum_charts(curves: Sequence[Curve]) -> list[Chart]:
    unit, factor = _unit(max(np.abs(curve.impedance).max() for curve in curves))
    curves = [
        curve._replace(
            frequency=np.sort(curve.frequency), impedance=factor * curve.impedance[np.argsort(curve.frequency)]
        )
        for curve in curves
    ]
    key = list(range(len(curves))) if len(curves) > 1 else []

    def nyquist(title: str, rows: Sequence[slice]) -> Chart:
        parts = [curve._replace(impedance=curve.impedance[part]) for curve, part in zip(curves, rows, strict=True)]
        lines = [Line(one.name, one.impedance.real, -one.impedance.imag, one.colour, kind=one.kind) for one in parts]
        return Chart(f"{title}: −Im Z [{unit}]", f"Re Z [{unit}]", lines, key=key, y_axis={"scaleanchor": "x"})

    def bode(title: str, values: Sequence[np.ndarray], y_axis: dict[str, Any]) -> Chart:
        lines = [
            Line(one.name, one.frequency, y, one.colour, kind=one.kind) for one, y in zip(curves, values, strict=True)
        ]
        return Chart(title, spectrum.FREQUENCY, lines, key=key, x_axis=_FREQUENCY_AXIS, y_axis=y_axis)

    charts = [nyquist("Nyquist", [slice(None)] * len(curves))]
    if any(arcs := [_without_tail(curve.impedance) for curve in curves]):
        charts.append(nyquist("Nyquist, without the tail", [slice(first, None) for first in arcs]))
    return [
        *charts,
        bode(f"Bode: |Z| [{unit}]", [np.abs(curve.impedance) for curve in curves], {"type": "log"}),
        bode("Bode: −phase [°]", [-np.angle(curve.impedance, deg=True) for curve in curves], {}),
    ]


def _unit(largest: float) -> tuple[str, float]:
    return ("mΩ", 1e3) if largest < 1 else ("kΩ", 1e-3) if largest > 1e4 else ("Ω", 1.0)


def _without_tail(impedance: np.ndarray) -> int:
    """The first row that a chart of the arcs should hold, if the tail of diffusion would dwarf them, and else 0."""
    height = -impedance.imag
    rises = np.flatnonzero(np.diff(height) > 0)
    if not len(rises) or height[0] < 3 * (peak := height[rises[0] :].max()):
        return 0
    return int(np.argmax(height < 1.5 * peak))


def write_impedance_report(folders: Sequence[Path], path: Path) -> None:
    spectra = {name: spectrum.read(folder) for name, folder in zip(short_names(folders), folders, strict=True)}
    curves = [
        Curve(name, one[spectrum.FREQUENCY], one[spectrum.REAL] + 1j * one[spectrum.IMAGINARY], colour)
        for (name, one), colour in zip(spectra.items(), colours(len(spectra)), strict=True)
    ]
    derivatives = {name: _derivatives(one, one.summary["parameters"]) for name, one in spectra.items()}
    write_page(
        "impedance.html.jinja", {"spectra": spectra, "plots": spectrum_charts(curves), "derivatives": derivatives}, path
    )


def _derivatives(found: spectrum.Spectrum, values: Mapping[str, float]) -> list[Chart]:
    order, charts = np.argsort(found[spectrum.FREQUENCY]), []
    for name, value in values.items():
        parts = [(value or 1.0) * found[column][order] for column in spectrum.derivative_columns(name)]
        unit, factor = _unit(np.abs(parts).max())
        lines = [
            Line(label, found[spectrum.FREQUENCY][order], factor * part, colour)
            for label, part, colour in zip(("real part", "imaginary part"), parts, colours(2), strict=True)
        ]
        title = f"{name}: {f'p ∂Z/∂p [{unit}]' if value else f'∂Z/∂p [{unit} per SI unit]'}"
        charts.append(Chart(title, spectrum.FREQUENCY, lines, key=[0, 1], x_axis=_FREQUENCY_AXIS))
    return charts
