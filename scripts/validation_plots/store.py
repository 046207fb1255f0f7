"""Keeps each solve, so that pictures can share it and can be redrawn without solving."""

import pickle
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any


class Store:
    def __init__(self, folder: Path, reuse: bool) -> None:
        """With `reuse`, what an earlier command left in `folder` is taken as it is."""
        self._folder, self._reuse = folder, reuse
        self._fresh: set[str] = set()

    def solved(self, name: str, solve: Callable[[Path], Any]) -> Any:
        """What `solve` returns. It is given an empty folder of its own."""
        place = self._folder / name.replace("/", "-")
        kept = place / "solved.pickle"
        if not (kept.exists() and (self._reuse or name in self._fresh)):
            print(f"Solving {name}", flush=True)
            shutil.rmtree(place, ignore_errors=True)
            place.mkdir(parents=True)
            kept.write_bytes(pickle.dumps(solve(place)))
            self._fresh.add(name)
        return pickle.loads(kept.read_bytes())
