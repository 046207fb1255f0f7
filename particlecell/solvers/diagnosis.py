"""Why a solve could not go on, in physical terms."""

from collections.abc import Iterator

import numpy as np

from particlecell.geometry.cell_mesh import ACTIVE, Region
from particlecell.physics.fields import Chemistry
from particlecell.solvers import gaps
from particlecell.solvers.coupled import CoupledCell
from particlecell.solvers.linear import Diverged

# Steps shrink to nothing as a field nears its bound, so the last state lies this close to the one that stopped it.
_NEAR_BOUND = 0.01
_CRUSHED = 0.2  # of an element's volume
_CLOSED = 0.2  # of a pore's width

_WALLS = {
    Region.NEGATIVE: "a negative particle",
    Region.POSITIVE: "a positive particle",
    Region.BINDER: "the binder",
    Region.SEPARATOR: "a fibre",
    Region.NEGATIVE_COLLECTOR: "the negative collector",
    Region.POSITIVE_COLLECTOR: "the positive collector",
}


def physical_cause(cell: CoupledCell, failure: Diverged) -> str:
    """A clause that gives the cause and the place, from the last accepted state."""
    near = _chemical_limits(cell) if failure.block == "electrochemistry" else _mechanical_limits(cell)
    for _, cause in sorted(near):
        return cause
    return (
        f"{failure}, though no particle is full or empty, salt remains and the pores are open; "
        "check that the case's properties are smooth and defined at this state, and any solver.petsc options"
    )


def _place(point: tuple[float, ...]) -> str:
    *across, height = (f"{coordinate * 1e6:.1f}" for coordinate in point)
    where = f"{across[0]} µm from the side" if len(across) == 1 else f"({', '.join(across)}) µm from the axis"
    return f"{height} µm above the bottom and {where}"


def _chemical_limits(cell: CoupledCell) -> Iterator[tuple[float, str]]:
    domain = cell.domain
    now = Chemistry(*cell.state.chemistry.subfunctions)
    for region in ACTIVE:
        nodes = domain.nodes_in(region, now.x.function_space())
        x, points = now.x.dat.data_ro[nodes], domain.active.coordinates.dat.data_ro[nodes]
        for room, word in ((x, "has run out of lithium"), (1 - x, "is full of lithium")):
            margin, point = domain.least(room, points)
            if margin < _NEAR_BOUND:
                yield margin, f"the surface of a {region.section} particle {word}, {_place(point)}"

    salt = now.c.dat.data_ro / cell.case.electrolyte.initial_concentration
    margin, point = domain.least(salt, domain.liquid.coordinates.dat.data_ro)
    if margin < _NEAR_BOUND:
        yield margin, f"the electrolyte's salt is used up {_place(point)}"

    temperature = cell.case.cell.initial_temperature + now.warming.dat.data_ro
    outside, point = domain.least(
        np.minimum(temperature - 258, 338 - temperature), domain.whole.coordinates.dat.data_ro
    )
    if outside < -15:
        yield (
            1.0,
            (
                f"the temperature is {-outside:.0f} K outside the range of 258 to 338 K in which the paper's "
                f"electrolyte laws hold, {_place(point)}"
            ),
        )


def _mechanical_limits(cell: CoupledCell) -> Iterator[tuple[float, str]]:
    if cell.state.time == 0 and not cell.state.displacement.dat.norm:
        yield 0.0, "no shape of the cell was found that bears the boundary's pressures and side displacement"
        return
    gap = gaps.narrowest(cell.domain, cell.state.displacement)
    share = gap.width / gap.first_width
    ratio, point = cell.distortion.least(cell.state.displacement)
    if share < _CLOSED:
        facing = "the cell's side" if gap.facing is None else _WALLS[gap.facing]
        yield (
            share,
            f"{_WALLS[gap.wall]} is about to meet {facing} {_place(gap.point)}: the pore between them has closed "
            f"from {gap.first_width * 1e6:.3g} to {gap.width * 1e6:.2g} µm, and the model has no contact",
        )
    elif ratio < _CRUSHED:
        yield (
            ratio,
            f"the liquid's mesh gave out {_place(point)}, though every pore keeps {share:.0%} of its width or more; "
            "try another solver.mesh_motion, solver.mesh_stiffening or geometry.mesh_size",
        )
