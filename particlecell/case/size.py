"""How large a case is, without meshing it. The factors are fitted to the runs in docs/performance.md."""

from typing import NamedTuple

from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.case.structure import is_parametric

MAX_ELEMENTS = 5e7

# Factorising is the faster while it fits. By dimension, the number of elements at which it needs some 8 GB.
_MOST_FACTORISED = {2: 300_000, 3: 100_000}
_MOST_IF_WIDE = 60_000  # the factors of a 3-D cell that is no slender column fill in more

_UNKNOWNS = {(2, True): 7.9, (3, True): 7.2, (2, False): 1.55, (3, False): 0.8}  # per element, by mechanics
_BYTES = {(2, "direct"): 3000, (2, "iterative"): 2500, (3, "direct"): 10_000, (3, "iterative"): 8500}  # per unknown
_MONOLITHIC = 2.7  # times as many
_WIDE_FILLS_IN = 60_000  # unknowns, beyond which the factors of a wide cell grow faster than they
_AT_START = 0.4e9  # bytes


class Size(NamedTuple):
    elements: float
    unknowns: float
    memory: float  # bytes, on one rank
    preset: str

    def __str__(self) -> str:
        elements, unknowns = (f"{float(f'{count:.2g}'):,.0f}" for count in (self.elements, self.unknowns))
        return f"about {elements} elements, {unknowns} unknowns and {self.memory / 1e9:,.1f} GB ({self.preset} solver)"


def estimate(case: Sections) -> Size:
    """It may read the files of the geometry."""
    source = source_of(case)
    dimension, count = source.dimension(case), round(source.elements(case))
    unknowns, preset = count * _UNKNOWNS[dimension, case.physics.mechanics], choose(case, dimension, count)
    memory = unknowns * _BYTES[dimension, preset]
    if case.solver.coupling == "monolithic" and case.physics.mechanics:
        memory *= _MONOLITHIC
    if (dimension, preset) == (3, "direct") and not is_parametric(case):
        memory *= max(1.0, unknowns / _WIDE_FILLS_IN) ** (1 / 4)
    return Size(count, unknowns, _AT_START + memory, preset)


def choose(case: Sections, dimension: int, elements: float) -> str:
    """The preset that `solver.linear` means."""
    if case.solver.linear != "auto":
        return case.solver.linear
    most = _MOST_FACTORISED[dimension] if dimension == 2 or is_parametric(case) else _MOST_IF_WIDE
    return "direct" if elements < most or case.solver.coupling == "monolithic" else "iterative"
