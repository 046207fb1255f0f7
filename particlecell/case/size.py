"""How large a case is, from its keys alone. The factors are fitted to the runs in docs/performance.md."""

from typing import NamedTuple

from particlecell.case import dimensions
from particlecell.case.schema import Sections, Solver

# Factorising is the faster while it fits. By dimension, the number of elements at which it needs some 11 GB.
_MOST_FACTORISED = {2: 300_000, 3: 100_000}

_FILLING = {2: 1.2, 3: 3.25}  # elements in a square or a cube of the mesh size
_FOR_FIBRES, _FOR_A_NECK = {2: 2600, 3: 600}, 200  # more elements, whatever the mesh size
_UNKNOWNS = {(2, True): 7.9, (3, True): 7.2, (2, False): 1.55, (3, False): 0.8}  # per element, by mechanics
_BYTES = {(2, "direct"): 3600, (2, "iterative"): 2700, (3, "direct"): 13_500, (3, "iterative"): 6200}  # per unknown
_MONOLITHIC = 2.7  # times as many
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
    dimension, count = case.geometry.dimension, elements(case)
    unknowns, preset = count * _UNKNOWNS[dimension, case.physics.mechanics], choose(case.solver, dimension, count)
    at_once = case.solver.coupling == "monolithic" and case.physics.mechanics
    return Size(
        count, unknowns, _AT_START + unknowns * _BYTES[dimension, preset] * (_MONOLITHIC if at_once else 1), preset
    )


def elements(case: Sections) -> float:
    dimension, width, height = case.geometry.dimension, dimensions.cell_width(case), dimensions.layer_heights(case)[-1]
    count = _FILLING[dimension] * height * (width if dimension == 2 else (width / 2) ** 2)
    count /= dimensions.mesh_size(case) ** dimension
    if case.geometry.kind == "chain":
        count += _FOR_FIBRES[dimension] + _FOR_A_NECK * (case.negative.particles + case.positive.particles)
    return count


def choose(solver: Solver, dimension: int, elements: float) -> str:
    """The preset that `solver.linear` means."""
    if solver.linear != "auto":
        return solver.linear
    return "direct" if elements < _MOST_FACTORISED[dimension] or solver.coupling == "monolithic" else "iterative"
