"""What runs the points: a pool on this machine's cores, or a Slurm job array. Each point is a process of its own."""

import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from threading import Event

from particlecell import interrupts, runtime
from particlecell.errors import InputError
from particlecell.studies.sweeps.folder import LOG

SCRIPT = Path(__file__).parents[2] / "requeue.sbatch"

_POINT = (sys.executable, "-m", "particlecell.cli.sweep_point")
_SWEEPS_OWN = ("array", "chdir", "wrap", "dependency")
_LOOK = 0.1  # s between looks for a signal


def run_here(folders: Sequence[Path], jobs: int, ended: Callable[[Path | None], None]) -> None:
    """`ended` takes each folder whose process has ended, and None while it waits. After a signal the points pause."""
    stop = Event()

    def run(folder: Path) -> Path | None:
        if stop.is_set() or interrupts.received():
            return None
        command = [*_POINT, "--piped", str(folder.absolute())]
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=runtime.fresh_environment()) as process:
            while process.poll() is None and not stop.is_set():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_LOOK)
        if process.returncode < 0:
            with suppress(OSError), (folder / LOG).open("a") as log:
                cause = ", as when memory runs out" if process.returncode == -signal.SIGKILL else ""
                print(f"\nits process was ended by {signal.strsignal(-process.returncode)!r}{cause}", file=log)
        return folder

    with ThreadPoolExecutor(jobs) as pool:
        try:
            waiting = {pool.submit(run, folder) for folder in folders}
            while waiting and not interrupts.received():
                done, waiting = wait(waiting, _LOOK, FIRST_COMPLETED)
                for folder in [future.result() for future in done] or [None]:
                    ended(folder)
        finally:
            stop.set()


def sbatch_options(texts: Sequence[str]) -> list[str]:
    """From NAME=VALUE to sbatch's own form."""
    if shutil.which("sbatch") is None:
        raise InputError("--slurm: there is no sbatch here; run this on the cluster, or leave out --slurm")
    for text in texts:
        if not re.fullmatch(r"(--)?[a-z][a-z-]+(=.*)?", text, re.DOTALL):
            raise InputError(f"--slurm {text}: write sbatch's long options as NAME=VALUE, such as time=2:00:00")
        if (name := text.removeprefix("--").partition("=")[0]) in _SWEEPS_OWN:
            raise InputError(f"--slurm {text}: the sweep sets sbatch's --{name} itself; leave it out")
    return [f"--{text.removeprefix('--')}" for text in texts]


def try_out(folder: Path, count: int, options: Sequence[str], jobs: int | None) -> None:
    """Raise now what sbatch would refuse."""
    _sbatch(folder, [*options, _array(count, jobs), "--test-only"], [])


def _array(count: int, jobs: int | None) -> str:
    return f"--array=0-{count - 1}" + (f"%{jobs}" if jobs else "")


def submit(folder: Path, names: Sequence[str], options: Sequence[str], jobs: int | None) -> tuple[str, str]:
    """The numbers of the array, and of the job that gathers its results. No shell reads any of these words."""
    points = _sbatch(folder, [*options, _array(len(names), jobs)], [*_POINT, *names])
    alone = [option for option in options if not option.startswith(("--ntasks", "--nodes"))]
    after = ["--ntasks=1", "--no-requeue", f"--dependency=afterany:{points}"]
    return points, _sbatch(folder, [*alone, *after], [sys.executable, "-m", "particlecell", "report", "."])


def _sbatch(folder: Path, options: Sequence[str], command: Sequence[str]) -> str:
    done = subprocess.run(
        ["sbatch", "--parsable", *options, str(SCRIPT), *command],
        cwd=folder,
        env=runtime.fresh_environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise InputError(f"--slurm: sbatch did not take the job: {' '.join(done.stderr.split())}")
    return done.stdout.strip().rpartition("\n")[2].partition(";")[0]
