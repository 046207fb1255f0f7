"""The errors that a user is meant to see. The command line prints them without a traceback."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from particlecell.output.result import Result


class InputError(ValueError):
    """A case, an option or a results folder cannot be used. Nothing has been written."""


class SolveError(RuntimeError):
    """The solve stopped early. `result` holds everything up to that time."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class MissingFiredrakeError(ImportError):
    """A solve was asked for in an environment without Firedrake."""
