"""`fit`: read the data, check what can be checked before Firedrake loads, and search."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from particlecell.case.ageing import unread_ageing
from particlecell.case.case import Case, sections_of
from particlecell.case.keys import is_extension_key, known_keys, lookup
from particlecell.case.properties import to_plain
from particlecell.data import measurements
from particlecell.data.description import Data, Source
from particlecell.data.sources.frames import is_table
from particlecell.data.spectra import read_spectrum
from particlecell.errors import InputError
from particlecell.extension import code_digest
from particlecell.output.store import fitted
from particlecell.output.store.fitted import Fit
from particlecell.studies import arguments, resuming
from particlecell.studies.fitting.ranges import Range, Vary, ranges
from particlecell.studies.fitting.spectrum_targets import SpectrumTarget, spectrum_target
from particlecell.studies.fitting.targets import Target, check_noise, target
from particlecell.studies.shape_notes import shape_notes

_OFF_IN_EARLIER_FITS = ("physics.contact", "physics.recognise_silicon")  # whose fingerprints could not hold them


def fit(
    case: Case,
    data: Data | Source | Iterable[Data | Source],
    vary: Vary,
    *,
    noise: Mapping[str, float] | None = None,
    evaluations: int = 50,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    schedule: str = "disk",
    progress: bool = True,
) -> Fit:
    """Find the values of the keys in `vary` that best meet the data, starting from the case's.

    `data` is a file, a `Data`, or several. Its current drives the model, in place of the case's protocol. An impedance
    spectrum is compared with the cell at rest in its initial state. `vary` holds
    "KEY" or "KEY=LOW:HIGH", or maps keys to bounds. `noise` is the misfit that counts as 1, by quantity. At most
    `evaluations` points are tried. With `output` the best so far is kept in that folder, and `resume` goes on from it.

    >>> found = pc.fit(pc.Case(), "discharge.csv", {"negative.diffusivity": (1e-15, 1e-11)})
    >>> values, errors = found.parameters, found.standard_errors
    >>> found.case.save("fitted.toml")
    """
    arguments.check_case("fit", case)
    case, kept = resuming.case_of_fit(case, output) if resume and output is not None else (case, [])
    job = arguments.job("fit", case, output, overwrite, progress, fitted.check_free, resume)
    job.notices += kept
    arguments.check_schedule(schedule)
    arguments.check_evaluations(evaluations)
    check_noise(noise or {})
    chosen = ranges(case, vary)
    varied = [each.variable for each in chosen]
    job.notices += [f"Note: {note}" for note in shape_notes(sections_of(case), varied)]
    listed = [(one, read_spectrum(one)) for one in _listed(data, job.folder)]
    targets = [target(case, one, varied, noise or {}) for one, found in listed if found is None]
    spectra = [spectrum_target(case, one, found, varied, noise or {}) for one, found in listed if found is not None]
    count = sum(int(series.rows.sum()) for one in targets for series in one.series)
    if (count := count + sum(2 * len(one.frequency) for one in spectra)) < len(chosen):
        raise InputError(f"--data: holds {count} values, too few to fit {len(chosen)} keys; give more data")
    fingerprint = _fingerprint(targets, spectra)
    start, done = [each.start for each in chosen], 0
    if resume and job.folder is not None:
        start, done = _resumed(job.folder, chosen, fingerprint)
        job.resume_hint = _resume_hint(job.folder)

    with job.working():
        from mpi4py.MPI import COMM_WORLD

        from particlecell.parallel import on_root
        from particlecell.studies.fitting.predictions import Simulations
        from particlecell.studies.fitting.search import search
        from particlecell.studies.fitting.trials import Trials
        from particlecell.studies.run import report

        def store(found: Fit) -> None:
            if (folder := job.folder) is not None:
                on_root(COMM_WORLD, lambda: fitted.write(folder, found, fingerprint, case))
                job.resume_hint = _resume_hint(folder)

        for name, notices in [(one.name, one.notices) for one in targets] + [
            (one.name, one.notices) for one in spectra
        ]:
            job.progress.note(f"{name}: {' '.join(notices)}")
        with closing(Simulations(targets, spectra, varied, schedule, job.progress)) as model:
            trials = Trials(case, chosen, model, job.progress.note, store, done)
            found = trials.fit(search(trials, chosen, start, evaluations))
        store(found)
        for warning in found.warnings:
            job.progress.note(f"Warning: {warning}")
        report(job)
        return found


def _resume_hint(folder: Path) -> str:
    return f"{folder / fitted.FIT} has the best point so far, and --resume goes on"


def _listed(data: Any, folder: Path | None) -> list[Data]:
    is_one = isinstance(data, Data | str | os.PathLike) or is_table(data) or not isinstance(data, Iterable)
    listed = [one if isinstance(one, Data) else Data(one) for one in ([data] if is_one else data)]
    if not listed:
        raise InputError("--data: names no file; give one")
    own = {path.resolve() for path in fitted.stored_files(folder)} if folder else set()
    for one in listed:
        if isinstance(one.source, str | os.PathLike) and Path(one.source).resolve() in own:
            raise InputError(f"{os.fspath(one.source)}: the fit would write over this file; choose another folder")
    return [each for one in listed for each in measurements.separate(one)]


def _fingerprint(targets: Sequence[Target], spectra: Sequence[SpectrumTarget] = ()) -> str:
    """Of the cases and the data. It leaves out keys at their defaults, so that a release may add keys."""
    digest, paper = hashlib.sha256(), Case()
    usual = {key: paper[key] for key in known_keys()}
    every: list[Target | SpectrumTarget] = [*targets, *spectra]
    for one in every:
        keys = sorted(key for key in known_keys(sections_of(one.case)) if not is_extension_key(key))
        keys = [key for key in keys if not key.startswith(("protocol.", "output.")) and one.case[key] != usual.get(key)]
        keys = [key for key in keys if key not in (*_OFF_IN_EARLIER_FITS, *unread_ageing(sections_of(one.case)))]
        digest.update(repr([(key, to_plain(one.case[key])) for key in keys]).encode())
        for extension in sections_of(one.case).extensions:
            values = dict(lookup(sections_of(one.case), extension.name))
            digest.update(f"{code_digest(extension)} {values}".encode())
        if isinstance(one, SpectrumTarget):
            digest.update(np.array([one.noise, *one.frequency, *one.measured], dtype="<c8").tobytes())
            continue
        for series in one.series:
            digest.update(f"{series.quantity} {series.noise:.6g}".encode())
            for column in (one.recording.time, one.recording.current, series.measured):
                digest.update((column[series.rows] + 0.0).astype("<f4").tobytes())
    return digest.hexdigest()


def _resumed(folder: Path, chosen: Sequence[Range], fingerprint: str) -> tuple[list[float], int]:
    if not (folder / fitted.FIT).exists():
        raise InputError(f"{folder}: holds no {fitted.FIT} to go on from; name the fit's folder, or leave out --resume")
    stored = fitted.read(folder)
    if set(stored["parameters"]) != {each.variable.name for each in chosen}:
        raise InputError(f"{folder}: its fit varies {', '.join(stored['parameters'])}; vary the same to go on from it")
    if stored["fingerprint"] != fingerprint:
        raise InputError(
            f"{folder}: its fit has another case, other data or other noise; give the same as before, or start a new "
            f"fit from {folder / fitted.CASE}"
        )
    best = stored["parameters"]
    return [min(max(best[each.variable.name], each.low), each.high) for each in chosen], stored["evaluations"]
