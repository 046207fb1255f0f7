"""Progress on standard error: a bar on a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from rich import progress as bars
from rich.console import Console

Update = Callable[[float, str], None]  # the share that is done, and a few words on the state

_SECONDS_BETWEEN_LINES = 5.0


class Progress:
    def __init__(self, shown: bool) -> None:
        self._shown = shown
        plain: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False, "soft_wrap": True}
        self._console = Console(stderr=True, force_jupyter=False, **plain)  # else each line is an output of its own

    def note(self, text: str) -> None:
        if self._shown:
            with suppress(OSError):  # a log on a full disk must not stop the run, least of all on one rank
                self._console.print(text)

    @contextmanager
    def stage(self, title: str, transient: bool = False, slow: bool = False) -> Iterator[Update]:
        """A `transient` stage is one of many, and leaves no line at its start or end. A `slow` one logs less."""
        if not self._shown:
            yield lambda share, state: None
        elif sys.stderr.isatty() and not self._console.is_dumb_terminal:
            yield from self._bar(title, transient)
        else:
            yield from self._lines(title, transient, _SECONDS_BETWEEN_LINES * (12 if slow else 6 if transient else 1))

    def _bar(self, title: str, transient: bool) -> Iterator[Update]:
        columns = (
            bars.TextColumn("{task.description:<10}"),
            bars.BarColumn(bar_width=20),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.fields[state]}", markup=False),
        )
        display = bars.Progress(
            *columns, console=self._console, refresh_per_second=4, redirect_stdout=False, transient=transient
        )
        with display:
            task = display.add_task(title, total=None, state="")
            yield lambda share, state: display.update(task, total=1.0, completed=min(share, 0.999), state=state)
            display.update(task, total=1.0, completed=1.0)

    def _lines(self, title: str, transient: bool, interval: float) -> Iterator[Update]:
        started = printed = time.monotonic()
        latest = ""

        def update(share: float, state: str) -> None:
            nonlocal printed, latest
            latest = f", {state}"
            if time.monotonic() - printed >= interval:
                printed = time.monotonic()
                self.note(f"{title}: {share:.0%}{latest}")

        if not transient:
            self.note(f"{title} ...")
        yield update
        if not transient:
            self.note(f"{title}: done in {time.monotonic() - started:.1f} s{latest}")
