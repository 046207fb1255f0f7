"""A measured spectrum as a fit uses it. Its misfit counts relative to the size of each impedance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from particlecell.case.case import Case, sections_of
from particlecell.case.variables import Variable
from particlecell.data.description import Data
from particlecell.data.spectra import MeasuredSpectrum
from particlecell.data.words import count
from particlecell.errors import InputError
from particlecell.geometry.simplices import Array
from particlecell.studies.fitting.targets import IMPEDANCE, own_case
from particlecell.studies.impedance import HIGHEST, LOWEST, small_signal_notes, spectrum_variables

Complex = NDArray[np.complex128]
_NOISE = 0.01


@dataclass(frozen=True)
class SpectrumTarget:
    name: str
    case: Case
    frequency: Array
    measured: Complex
    noise: float
    notices: list[str]

    def residuals(self, model: Complex) -> list[Array]:
        """Of the real part, and of the imaginary part."""
        misses = (model - self.measured) / (self.noise * np.abs(self.measured))
        return [misses.real, misses.imag]

    def jacobian(self, rates: Complex) -> list[Array]:
        scaled = rates / (self.noise * np.abs(self.measured))[:, None]
        return [scaled.real, scaled.imag]

    def doubt(self, model: Complex) -> str | None:
        """A sign that the case is not the cell that was measured."""
        highest = np.argmax(self.frequency)
        measured, found = self.measured[highest].real, model[highest].real
        if found / 2 < measured < 2 * found:
            return None
        return (
            f"At its highest frequency it has {measured:.3g} Ohm, and the model {found:.3g} Ohm. Check "
            "cell.electrode_area, and subtract the resistance of any tabs and leads, which the model lacks."
        )


def spectrum_target(
    case: Case, data: Data, found: MeasuredSpectrum, varied: Sequence[Variable], noise: Mapping[str, float]
) -> SpectrumTarget:
    own = own_case(case, data, varied, found.name)
    spectrum_variables(own, [variable.name for variable in varied], found.name)
    start = f"It is compared with the cell at rest, at a state of charge of {own['cell.initial_state_of_charge']:g}."
    notices = [*found.notices, start, *small_signal_notes(sections_of(own))]
    kept = (found.impedance.imag <= 0) & (found.frequency >= LOWEST) & (found.frequency <= HIGHEST)
    if not kept.any():
        raise InputError(
            f"{found.name}: has no capacitive point from {LOWEST:g} to {HIGHEST:g} Hz, so none can be fitted"
        )
    if not kept.all():
        left_out = count(int((~kept).sum()), "point")
        notices.append(f"Left out {left_out} with an inductance, which the model lacks, or beyond its frequencies.")
    return SpectrumTarget(
        found.name, own, found.frequency[kept], found.impedance[kept], noise.get(IMPEDANCE, _NOISE), notices
    )
