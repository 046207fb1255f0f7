"""The cell at one time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import firedrake as fd


@dataclass(frozen=True)
class State:
    time: float  # since the current last jumped
    voltage: float
    current: float  # A
    charge: float  # A.s, over that time
    functions: Mapping[str, fd.Function]  # a copy of each of `Fields.kept`, which is never changed

    @property
    def numbers(self) -> dict[str, float]:
        return {name: float(value) for name, value in vars(self).items() if name != "functions"}

    def with_functions(self, functions: Mapping[str, fd.Function]) -> "State":
        return replace(self, functions={**self.functions, **functions})
