"""Reads a tutorial's script as a notebook, and runs its cells one by one."""

import io
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any
from unittest.mock import patch

import jupytext
import nbformat

DEMOS = Path(__file__).resolve().parents[2] / "demos"


def read(script: Path) -> nbformat.NotebookNode:
    notebook = jupytext.read(script, fmt="py:percent")
    notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    return notebook


def steps(script: Path, names: dict[str, Any], arguments: Sequence[object] = ()) -> Iterator[str]:
    """Run each code cell in the namespace `names`, and yield what it printed."""
    from matplotlib import pyplot

    text, place = script.read_text(encoding="utf-8"), 0
    names.setdefault("__name__", "__main__")
    for cell in read(script).cells:
        if cell.cell_type == "code":
            # Tracebacks, and a checkpoint's digest of an extension, look the code up by its lines in the file.
            place = text.index(cell.source, place)
            code = compile("\n" * text.count("\n", 0, place) + cell.source, script, "exec")
            with patch.object(sys, "argv", [str(script), *map(str, arguments)]), redirect_stdout(io.StringIO()) as out:
                exec(code, names)
            pyplot.close("all")
            yield out.getvalue()


def run(
    script: Path,
    arguments: Sequence[object] = (),
    changes: Mapping[str, Callable[[Any], Any]] | None = None,
    until: str | None = None,
    names: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Run a tutorial in the working folder, and return its variables.

    Each function in `changes` replaces its variable's value, after the cell that first sets it. That is how tests
    shrink a case. With `until`, the run ends after the cell that sets that variable. It runs in the namespace
    `names`, if that is given.
    """
    names = {} if names is None else names
    waiting = dict(changes or {})
    for printed in steps(script, names, arguments):
        print(printed, end="")
        for name in waiting.keys() & names.keys():
            names[name] = waiting.pop(name)(names[name])
        if until in names:
            break
    if waiting:
        raise KeyError(f"{script.name} never set {', '.join(waiting)}")
    return names
