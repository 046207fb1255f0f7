"""The tutorials' housekeeping, which lets each of them run both as a script and as a notebook."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from types import TracebackType

from study import set_aside

import particlecell as pc

PROGRAM = [sys.executable, "-m", "particlecell"]


def example(name: str) -> Path:
    """A file that comes with the demos, by a short path if the working folder is the checkout or demos/."""
    demos = Path(__file__).resolve().parent
    return next(folder for folder in (Path("demos"), Path(), demos) if folder.resolve() == demos) / name


def in_notebook() -> bool:
    return "ipykernel" in sys.modules


def arguments(**described: tuple[str | Path, str]) -> argparse.Namespace:
    """A script's optional arguments, each given as its default and its meaning. A notebook gets the defaults."""
    parser = argparse.ArgumentParser()
    for name, (default, meaning) in described.items():
        parser.add_argument(name, nargs="?", type=Path if isinstance(default, Path) else str, help=meaning)
        parser.set_defaults(**{name: default})
    return parser.parse_args([] if in_notebook() else None)


def start(name: str) -> Path:
    """Returns the empty folder results/NAME. From here on, bad input ends a script with its message alone."""
    sys.excepthook = _explain
    folder = Path("results", name)
    if any(folder.glob("*")):
        set_aside(folder)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _explain(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    if isinstance(error, pc.InputError):
        print(f"error: {error}", file=sys.stderr)
    else:
        sys.__excepthook__(kind, error, trace)


def launch(*words: object) -> subprocess.Popen[str]:
    """Start the `particlecell` command, and leave it running."""
    # A solve in this process has started MPI, whose variables the command must not inherit. os.environ lacks them.
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*PROGRAM, *map(str, words)], env=dict(os.environ), text=True, **streams)


def command(*words: object) -> str:
    """Run the `particlecell` command as a terminal would, and return what it prints."""
    process = launch(*words)
    printed, complaints = process.communicate()
    if process.returncode:
        kind = pc.InputError if process.returncode == 2 else RuntimeError
        raise kind(f"`particlecell {words[0]}` exited with code {process.returncode}:\n{printed}{complaints}".strip())
    return printed.rstrip()


def show(picture: Path) -> None:
    """Display a picture's file in a notebook."""
    if in_notebook():
        from IPython.display import Image, display

        display(Image(filename=picture, width=900))
