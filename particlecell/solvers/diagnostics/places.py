"""Words for where something is in a cell."""

from particlecell.geometry.cell_mesh import Region
from particlecell.solvers.cell.discrete import DiscreteCell

_WALLS = {
    Region.NEGATIVE: "a negative particle",
    Region.POSITIVE: "a positive particle",
    Region.BINDER: "the binder",
    Region.SEPARATOR: "a fibre",
    Region.NEGATIVE_COLLECTOR: "the negative collector",
    Region.POSITIVE_COLLECTOR: "the positive collector",
}


def wall(region: Region | None) -> str:
    return "the cell's side" if region is None else _WALLS[region]


def place(cell: DiscreteCell, point: tuple[float, ...]) -> str:
    *across, height = (f"{coordinate * 1e6:.1f}" for coordinate in point)
    origin = "axis" if cell.domain.mirrored else "corner"
    where = f"{across[0]} µm from the side" if len(across) == 1 else f"({', '.join(across)}) µm from the {origin}"
    return f"{height} µm above the bottom and {where}"
