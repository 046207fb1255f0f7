"""`simulate`: the checks that come before Firedrake loads."""

import os
import time
from pathlib import Path

from particlecell import runtime
from particlecell.case.case import Case
from particlecell.output.folder import check_free
from particlecell.output.result import Result


def simulate(
    case: Case, output: str | os.PathLike[str] | None = None, *, overwrite: bool = False, progress: bool = True
) -> Result:
    """Run a case's protocol. Under MPI every rank calls this, and every rank gets the result.

    With `output`, the run's files go to that folder. Results that it already holds are replaced only with
    `overwrite`. Raises `InputError` for bad input, and `SolveError`, which carries the results so far, if the
    solve cannot go on.
    """
    started = time.perf_counter()
    if not isinstance(case, Case):
        raise TypeError(f"simulate takes a Case, such as Case() or Case.load(path), and not {type(case).__name__}")
    folder = None if output is None else Path(output)
    if folder is not None:
        check_free(folder, overwrite)
    with runtime.rare_garbage_collection():
        runtime.load_firedrake()
        from particlecell.studies.run import run

        return run(case, folder, overwrite, progress, started)
