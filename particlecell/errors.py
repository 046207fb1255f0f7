"""The errors that a user is meant to see. The command line prints them without a traceback."""

from typing import Any


class InputError(ValueError):
    """A case, an option or a results folder cannot be used. Nothing has been written."""


class SolveError(RuntimeError):
    """The solve stopped early. `result` is the `Result` up to that time, if there is one."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class MissingFiredrakeError(ImportError):
    """A solve was asked for in an environment without Firedrake."""
