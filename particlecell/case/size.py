"""How large a case is, without meshing it. The factors are fitted to the runs in docs/performance.md."""

import math
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from particlecell.case import dimensions
from particlecell.case.schema import Sections
from particlecell.case.structure import geometry_kind, is_parametric, particle_sides
from particlecell.geometry.imported.mesh_files import read_elements
from particlecell.geometry.parametric.column_plan import plan
from particlecell.geometry.voxels.lattice import BLOCK, Lattice

# Factorising is the faster while it fits. By dimension, the number of elements at which it needs some 11 GB.
_MOST_FACTORISED = {2: 300_000, 3: 100_000}
_MOST_IF_WIDE = 60_000  # the factors of a 3-D cell that is no slender column fill in more

_FILLING = {2: 1.2, 3: 3.25}  # elements in a square or a cube of the mesh size
_FOR_FIBRES, _FOR_A_NECK = {2: 2600, 3: 600}, 200  # more elements, whatever the mesh size
_ROWS_OUTSIDE = 14  # of elements, at the two ends of a column
_LAYERS_BESIDE = 2.0  # of cubes, in which the mesh coarsens on both sides of an electrode
_UNKNOWNS = {(2, True): 7.9, (3, True): 7.2, (2, False): 1.55, (3, False): 0.8}  # per element, by mechanics
_BYTES = {(2, "direct"): 3600, (2, "iterative"): 2700, (3, "direct"): 13_500, (3, "iterative"): 6200}  # per unknown
_MONOLITHIC = 2.7  # times as many
_WIDE_FILLS_IN = 100_000  # unknowns, beyond which the factors of a wide cell grow faster than they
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
    """It reads a mesh's file, and a scan's header."""
    if geometry_kind(case) == "mesh":
        dimension, count = _mesh_size(path := Path(str(case.geometry.file)), path.stat().st_mtime_ns)
    else:
        dimension, count = case.geometry.dimension, round(elements(case))
    unknowns, preset = count * _UNKNOWNS[dimension, case.physics.mechanics], choose(case, dimension, count)
    memory = unknowns * _BYTES[dimension, preset]
    if case.solver.coupling == "monolithic" and case.physics.mechanics:
        memory *= _MONOLITHIC
    if (dimension, preset) == (3, "direct") and not is_parametric(case):
        memory *= max(1.0, unknowns / _WIDE_FILLS_IN) ** (1 / 3)
    return Size(count, unknowns, _AT_START + memory, preset)


@lru_cache(maxsize=64)
def _mesh_size(path: Path, version: int) -> tuple[int, int]:
    """A sweep asks for each of its points."""
    return read_elements(path).size


def elements(case: Sections) -> float:
    """Of any geometry but a mesh's."""
    form, dimension, height = geometry_kind(case), case.geometry.dimension, dimensions.layer_heights(case)[-1]
    if form == "columns":
        solid, liquid, active, binder = dimensions.column_counts(case)
        rows = (one.halves * (2 * (active + binder) * one.particles + _ROWS_OUTSIDE) for one in plan(case).values())
        return 2 * (solid + liquid) * sum(rows)
    if form in ("packing", "image"):
        lattice = Lattice.of(case)
        outside = (height - sum(lattice.thicknesses.values())) / lattice.size / BLOCK**3
        layers = sum(_in_blocks(count) + _LAYERS_BESIDE for count in lattice.through.values()) + outside
        return 6 * math.prod(map(_in_blocks, lattice.across)) * layers
    width = dimensions.cell_width(case)
    count = _FILLING[dimension] * height * (width if dimension == 2 else (width / 2) ** 2)
    count /= dimensions.mesh_size(case) ** dimension
    if form == "chain":
        count += _FOR_FIBRES[dimension] + _FOR_A_NECK * sum(
            getattr(case, side).particles for side in particle_sides(case)
        )
    return count


def _in_blocks(count: int) -> int:
    return count + -count % BLOCK


def choose(case: Sections, dimension: int, elements: float) -> str:
    """The preset that `solver.linear` means."""
    if case.solver.linear != "auto":
        return case.solver.linear
    most = _MOST_FACTORISED[dimension] if dimension == 2 or is_parametric(case) else _MOST_IF_WIDE
    return "direct" if elements < most or case.solver.coupling == "monolithic" else "iterative"
