"""`simulate`: the checks that come before Firedrake loads."""

import os

from particlecell import runtime
from particlecell.case.case import Case
from particlecell.output.result import Result
from particlecell.studies import arguments


def simulate(
    case: Case, output: str | os.PathLike[str] | None = None, *, overwrite: bool = False, progress: bool = True
) -> Result:
    """Run a case's protocol. Under MPI every rank calls this, and every rank gets the result.

    With `output`, the run's files go to that folder. Results that it already holds are replaced only with
    `overwrite`. Raises `InputError` for bad input, and `SolveError`, which carries the results so far, if the
    solve cannot go on.
    """
    job = arguments.job("simulate", case, output, overwrite, progress)
    with runtime.solving():
        from particlecell.studies.run import run

        return run(case, job)
