"""What the public calls' arguments have in common."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from particlecell import interrupts, machine, runtime
from particlecell.case import size
from particlecell.case.assumptions import assumption_notes
from particlecell.case.case import Case, bpx_of, sections_of
from particlecell.case.checks.corrections import corrected_defaults
from particlecell.case.checks.notices import notices
from particlecell.errors import InputError
from particlecell.interrupts import Paused
from particlecell.output.store.folder import check_free
from particlecell.output.store.lock import locked
from particlecell.progress import Progress
from particlecell.stack import doubts as stack_doubts

SCHEDULES = ("disk", "memory", "revolve")


@dataclass
class Job:
    """Where a call's files and words go."""

    folder: Path | None
    overwrite: bool
    resume: bool
    shown: bool
    started: float
    notices: list[str]
    check: Callable[[], None]  # refuses a folder that is not free
    meshed: Callable[[], None] = lambda: None  # is called before any kernel is compiled
    compiled: Callable[[], None] = lambda: None  # is called once the run needs no more kernels, and ever after
    resume_hint: str = ""  # how the work could go on, if a signal stopped it now

    @cached_property
    def progress(self) -> Progress:
        """Use it only once Firedrake has started MPI. It opens with the case's notices."""
        from mpi4py import MPI

        progress = Progress(self.shown and MPI.COMM_WORLD.rank == 0)
        for notice in self.notices:
            progress.note(notice)
        return progress

    @contextmanager
    def working(self) -> Iterator[None]:
        """Around a public call's work: it has Firedrake and the folder, and stops in good order on a signal."""
        with interrupts.leaving(lambda text: self.progress.note(text)), interrupts.watching(), ExitStack() as stack:
            stack.enter_context(runtime.solving())
            from mpi4py.MPI import COMM_WORLD

            from particlecell.parallel import on_root

            for doubt in (*stack_doubts(), *runtime.launcher_doubts(COMM_WORLD.size)):
                self.progress.note(doubt)
            if (folder := self.folder) is not None:
                on_root(COMM_WORLD, lambda: stack.enter_context(locked(folder, self.progress.note)))
                on_root(COMM_WORLD, self.check)  # another run may have come and gone meanwhile
            try:
                with interrupts.before_compilers(COMM_WORLD):
                    yield
                interrupts.poll(COMM_WORLD)
            except Paused as pause:
                pause.resume_hint = pause.resume_hint or (self.resume_hint if self.folder else "")
                raise


def job(
    call: str,
    case: Case,
    output: str | os.PathLike[str] | None,
    overwrite: bool,
    shown: bool,
    check: Callable[[Path, bool], None] = check_free,
    resume: bool = False,
) -> Job:
    started = time.perf_counter()
    check_case(call, case)
    if resume and (overwrite or output is None):
        raise InputError("--resume goes on from the work in the output folder, so it needs one, and no --overwrite")
    folder = None if output is None else Path(output)

    def check_folder() -> None:
        if folder is not None:
            check(folder, overwrite or resume)

    check_folder()
    notes = assumption_notes(case) + notices(sections_of(case), bpx_of(case)) + corrected_defaults(case)
    if case["protocol.skip_cycles"] and call in ("sensitivity", "optimize", "reduced_functional"):
        notes.append("Note: derivatives need every cycle, so none is skipped.")
    if runtime.launcher_size() == 1 and (needed := size.estimate(sections_of(case))).memory > machine.memory():
        notes.append(f"Warning: this case needs {needed}, and this machine or job has {machine.memory() / 1e9:.0f} GB.")
    return Job(folder, overwrite, resume, shown, started, notes, check_folder)


def check_case(call: str, case: Case) -> None:
    if not isinstance(case, Case):
        raise TypeError(f"{call} takes a Case, such as Case() or Case.load(path), and not {type(case).__name__}")


def names(given: str | Iterable[str]) -> list[str]:
    """One text or several, each of which may hold several names with commas between."""
    texts = [given] if isinstance(given, str) else given
    return [name.strip() for text in texts for name in str(text).split(",") if name.strip()]


def check_evaluations(evaluations: int) -> None:
    if not isinstance(evaluations, int) or evaluations < 1:
        raise InputError(f"--evaluations: {evaluations!r} must be a whole number above 0")


def check_schedule(schedule: str) -> None:
    if schedule not in SCHEDULES:
        raise InputError(f"--schedule: {schedule!r} is not a schedule; use one of {', '.join(SCHEDULES)}")
