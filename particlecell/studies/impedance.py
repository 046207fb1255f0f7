"""`impedance`: the checks that come before Firedrake loads, and what the spectrum's user is told."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from particlecell.case.active_materials import active_materials, has_double_layer
from particlecell.case.assumptions import assumptions, to_commented_toml
from particlecell.case.case import Case, sections_of
from particlecell.case.changes import first_change
from particlecell.case.continuing import continued
from particlecell.case.keys import known_keys, value_in_force
from particlecell.case.reading import read_toml
from particlecell.case.schema import Sections
from particlecell.case.variables import Variable, variables
from particlecell.errors import InputError
from particlecell.geometry.simplices import Array
from particlecell.output.store import folder as files
from particlecell.output.store import spectrum
from particlecell.output.store.spectrum import Spectrum
from particlecell.studies import arguments

LOWEST, HIGHEST = 1e-6, 1e7  # Hz
_MOST_FREQUENCIES = 10_000
# The ends of the keys that set how fast a state responds, and not what it holds.
_OF_RESPONSE = (
    *("double_layer_capacity", "rate_constant", "exchange_current_density", "transfer_coefficient", "resistivity"),
    *("diffusivity", "conductivity", "activation_energy", "transference_number", "thermodynamic_factor"),
)
_DRIFT = 1e-3 / 600  # V/s


def impedance(
    case: Case,
    frequencies: str | Iterable[float],
    output: str | os.PathLike[str] | None = None,
    *,
    after: str | os.PathLike[str] | None = None,
    wrt: str | Iterable[str] = (),
    overwrite: bool = False,
    progress: bool = True,
) -> Spectrum:
    """The cell's impedance to a small current, at each of some frequencies in Hz. Under MPI every rank calls this.

    `frequencies` is a list, or "LOW:HIGH:COUNT" for an even spacing in the logarithm. The cell rests in the case's
    initial state, or is as the run in the folder `after` left it. The result holds the columns of impedance.csv by
    name, with the derivatives by any keys in `wrt`.

    >>> case = pc.Case().with_values({"negative.double_layer_capacity": 0.2, "positive.double_layer_capacity": 0.2})
    >>> spectrum = pc.impedance(case, "1e-3:1e4:50")
    >>> real, imaginary = spectrum["Real impedance [Ohm]"], spectrum["Imaginary impedance [Ohm]"]
    """
    arguments.check_case("impedance", case)
    chosen, run = read_frequencies(frequencies), None if after is None else Path(after)
    case, kept = (case, []) if run is None else _case_after(case, run)
    job = arguments.job("impedance", case, output, overwrite, progress, spectrum.check_free)
    varied = spectrum_variables(case, names, "--wrt", run is not None) if (names := arguments.names(wrt)) else []
    notes = [*small_signal_notes(sections_of(case)), *(_unrest(run) if run else ())]
    job.notices += [*kept, *(f"Note: {note}" for note in notes)]

    with job.working():
        from mpi4py.MPI import COMM_WORLD

        from particlecell.output.store import checkpoint
        from particlecell.parallel import on_root
        from particlecell.studies.run import report
        from particlecell.studies.spectra import Spectra

        stored = None if run is None else checkpoint.read(run, COMM_WORLD, files.FINAL_STATE)
        spectra = Spectra(case, varied, job.progress, stored)
        numbers = {variable: variable.value(sections_of(case)) for variable in varied}
        spectra.prepare(numbers)
        with job.progress.stage("Solving"):
            response = spectra.response(numbers, chosen, with_adjoints=bool(varied))
            summary: dict[str, Any] = {"voltage": float(spectra.cell.state.voltage), "dofs": spectra.cell.unknowns}
            rates = spectra.rates(numbers, chosen, response)
        columns = dict(zip(spectrum.COLUMNS, (chosen, response.impedance.real, response.impedance.imag), strict=True))
        for variable, rate in zip(varied, rates.T, strict=True):
            columns |= zip(spectrum.derivative_columns(variable.name), (rate.real, rate.imag), strict=True)
        summary["state"] = (
            "the case's start" if stored is None else f"the end of a run of {stored.header['time']:.6g} s"
        )
        summary["parameters"] = {variable.name: number for variable, number in numbers.items()}
        found = Spectrum(columns, summary | {"notes": notes, "assumptions": assumptions(case)})
        if (folder := job.folder) is not None:
            on_root(COMM_WORLD, lambda: spectrum.write(folder, found, to_commented_toml(case)))
        report(job)
        return found


def read_frequencies(given: str | Iterable[float]) -> Array:
    try:
        if isinstance(given, str):
            low, high, count = given.split(":")
            ends, number = np.array([float(low), float(high)]), int(count)
            is_range = (ends[0] < ends[1] and number > 1) or (ends[0] == ends[1] and number == 1)
            if not (is_range and ends[0] > 0 and np.isfinite(ends[1]) and number <= _MOST_FREQUENCIES):
                raise ValueError
            found = np.geomspace(ends[0], ends[1], number)
        else:
            found = np.array(list(given) if isinstance(given, Iterable) else [given], dtype=float)
        if found.ndim != 1 or not 0 < len(found) <= _MOST_FREQUENCIES:
            raise ValueError
    except (ValueError, TypeError):
        raise InputError(
            f"--frequencies {given!s:.60}: write LOW:HIGH:COUNT in Hz, as in 1e-3:1e4:50, with 0 < LOW < HIGH and a "
            f"COUNT from 2 to {_MOST_FREQUENCIES:,}; in Python it may be a list too"
        ) from None
    if len(beyond := found[~((found >= LOWEST) & (found <= HIGHEST))]):
        raise InputError(f"--frequencies: {beyond[0]:g} Hz is not from {LOWEST:g} to {HIGHEST:g} Hz")
    return found


def spectrum_variables(case: Case, names: Iterable[str], option: str, is_stored: bool = False) -> list[Variable]:
    found = variables(case, names, option)
    for variable in found:
        if variable.kind == "step":
            raise InputError(f"{option}: {variable.name} is of the protocol, which a spectrum does not run")
        if is_stored and (variable.kind == "length" or not variable.key.endswith(_OF_RESPONSE)):
            raise InputError(
                f"{option}: {variable.name} would change the stored state; with --after, name a rate constant, a "
                "diffusivity, a conductivity, a resistivity or a double layer's capacity"
            )
    return found


def small_signal_notes(case: Sections) -> Iterator[str]:
    if not has_double_layer(case):
        yield (
            "The case has no double layer, so its spectrum has no semicircle. Give negative.double_layer_capacity and "
            "positive.double_layer_capacity, such as 0.2 F/m²."
        )
    if any(value_in_force(case, f"{one.section}.hysteresis") != "none" for one in active_materials(case)):
        yield "Hysteresis stays where it is, as if the signal were too small to move it."
    if case.physics.stress_coupling:
        yield (
            "The particles keep their shapes, so the stress that acts back resists even a slow change of their "
            "lithium. That overstates the impedance at the lowest frequencies."
        )


def _case_after(case: Case, run: Path) -> tuple[Case, list[str]]:
    """The case must be the run's, but for its protocol, its solver and the keys of its response."""
    if not (run / files.FINAL_STATE).is_file():
        raise InputError(
            f"--after {run}: holds no {files.FINAL_STATE}; name the folder of a run that has finished. If that run had "
            "output.final_state = false, or is from an earlier release, run its case again"
        )
    stored, keys = read_toml(run / files.CASE), known_keys(sections_of(case))
    free = [key for key in keys if key.endswith(_OF_RESPONSE) or key.startswith(("protocol.", "output.", "solver."))]
    free.remove("solver.coupling")  # which decides what a state holds
    case, kept = continued(case, stored, free)
    if change := first_change(case, stored, free=free):
        raise InputError(
            f"--after {run}: its run has another case: {change}. Only rate constants, diffusivities, conductivities, "
            "resistivities and the double layer may differ"
        )
    return case, kept


def _unrest(run: Path) -> Iterator[str]:
    rows = files.read_table(run / files.TIMESERIES, ["Time [s]", "Current [A]", "Voltage [V]"])
    time, current, voltage = (column[-2:] for column in rows.values())
    is_moving = abs(voltage[-1] - voltage[0]) > _DRIFT * (time[-1] - time[0])
    if current[-1] or is_moving:
        state = f"under a current of {current[-1]:.3g} A" if current[-1] else "while its voltage still relaxes"
        yield (
            f"The run ends {state}. This is the spectrum of that moment, and a measured one would differ at low "
            "frequencies. To compare with a cell at rest, end the protocol with a long rest."
        )
