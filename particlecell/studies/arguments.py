"""What the public calls' arguments have in common."""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from particlecell.case.case import Case, sections_of
from particlecell.case.consistency import notices
from particlecell.errors import InputError
from particlecell.output.folder import check_free
from particlecell.progress import Progress

SCHEDULES = ("disk", "memory", "revolve")


@dataclass(frozen=True)
class Job:
    """Where a call's files and words go."""

    folder: Path | None
    overwrite: bool
    shown: bool
    started: float
    notices: list[str]

    @cached_property
    def progress(self) -> Progress:
        """Use it only once Firedrake has started MPI. It opens with the case's notices."""
        from mpi4py import MPI

        progress = Progress(self.shown and MPI.COMM_WORLD.rank == 0)
        for notice in self.notices:
            progress.note(notice)
        return progress


def job(
    call: str,
    case: Case,
    output: str | os.PathLike[str] | None,
    overwrite: bool,
    shown: bool,
    check: Callable[[Path, bool], None] = check_free,
) -> Job:
    started = time.perf_counter()
    if not isinstance(case, Case):
        raise TypeError(f"{call} takes a Case, such as Case() or Case.load(path), and not {type(case).__name__}")
    folder = None if output is None else Path(output)
    if folder is not None:
        check(folder, overwrite)
    return Job(folder, overwrite, shown, started, notices(sections_of(case)))


def names(given: str | Iterable[str]) -> list[str]:
    """One text or several, each of which may hold several names with commas between."""
    texts = [given] if isinstance(given, str) else given
    return [name.strip() for text in texts for name in str(text).split(",") if name.strip()]


def check_schedule(schedule: str) -> None:
    if schedule not in SCHEDULES:
        raise InputError(f"--schedule: {schedule!r} is not a schedule; use one of {', '.join(SCHEDULES)}")
