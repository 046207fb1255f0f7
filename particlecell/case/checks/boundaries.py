"""Sets of mechanical boundaries that have no solution."""

from collections.abc import Iterator

from particlecell.case.geometry_source import Fault
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections


def faults(case: Sections) -> Iterator[Fault]:
    if not case.physics.mechanics:
        return
    boundary = case.boundary
    if boundary.top == "clamped" and boundary.stack_pressure:
        yield (
            "boundary.stack_pressure",
            "cannot load a clamped top: the clamp sets the top's place, and its load follows from that; "
            'use 0, or boundary.top = "free"',
        )
    if boundary.sides == "fixed" and boundary.side_pressure:
        yield (
            "boundary.side_pressure",
            "cannot load fixed sides: the rollers set their place, and their load follows from that; "
            'use 0, or boundary.sides = "free"',
        )
    if boundary.sides == "free" and boundary.side_displacement:
        yield (
            "boundary.side_displacement",
            'moves the rollers, and free sides have none; use 0, or boundary.sides = "fixed"',
        )
    if boundary.sides == "free" and boundary.top == "free" and boundary.stack_pressure != boundary.side_pressure:
        pushed_down = boundary.stack_pressure > boundary.side_pressure
        key, other = ("stack_pressure", "side_pressure") if pushed_down else ("side_pressure", "stack_pressure")
        fate = "squeeze the liquid out of the free sides" if pushed_down else "blow that half off"
        yield (
            f"boundary.{key}",
            f"has no equilibrium with boundary.{other} = {getattr(boundary, other):g}: only the liquid holds the "
            f'positive half, so the difference would {fate}; make the two equal, or use boundary.sides = "fixed"'
            + ("" if pushed_down else ' or boundary.top = "clamped"'),
        )
    yield from source_of(case).boundary_faults(case)


def too_far(displacement: float, width: float) -> str | None:
    fits = abs(displacement) < width / 2
    return None if fits else f"is not small beside the cell's width, {width:.3g} m; it is in metres"
