"""`simulate`: the checks that come before Firedrake loads."""

import os

from particlecell.case.case import Case
from particlecell.output.store.result import Result
from particlecell.studies import arguments


def simulate(
    case: Case,
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> Result:
    """Run a case's protocol. Under MPI every rank calls this, and every rank gets the result.

    With `output`, the run's files and checkpoints go to that folder. Results that it already holds are replaced only
    with `overwrite`, and `resume` goes on from its checkpoint. Raises `InputError` for bad input, and `SolveError`,
    which carries the results so far, if the solve cannot go on. After the checkpoint, Ctrl-C raises
    KeyboardInterrupt, and SIGTERM or SIGUSR1 raises SystemExit.
    """
    return carry_out(case, arguments.job("simulate", case, output, overwrite, progress, resume=resume))


def carry_out(case: Case, job: arguments.Job) -> Result:
    with job.working():
        from particlecell.studies.run import run

        return run(case, job)
