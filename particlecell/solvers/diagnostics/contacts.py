"""What a user should hear of a cell in which solids touch."""

from collections.abc import Container, Iterator

from particlecell.case.size import choose
from particlecell.solvers.cell import moving
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.diagnostics import gaps
from particlecell.solvers.diagnostics.places import place, wall

_TOUCHING, _SEALED, _CRUSHED = "contact", "sealed", "crushed"


def touches(cell: DiscreteCell) -> bool:
    return cell.can_touch and moving.touches(cell, cell.field("displacement"))


def described(cell: DiscreteCell) -> str:
    """A clause on a cell that `touches`."""
    return _sealed(cell) or _in_pores(cell) or _in_solids(cell) or ""


def warnings(cell: DiscreteCell, said: Container[str]) -> Iterator[tuple[str, str]]:
    """Each subject that has not been `said`, with a clause on it."""
    if not touches(cell):
        return
    domain, film = cell.domain, cell.case.physics.contact_film
    if _TOUCHING not in said and (clause := _in_pores(cell)):
        is_direct = choose(cell.case, domain.dimension, domain.elements) == "direct"
        sentences = [
            clause,
            f"Walls that touch keep a film of liquid, under {film:.0%} of their first gap, that conducts and reacts",
            *["While solids touch the mechanics are factorised, which takes far more memory"] * (not is_direct),
            "To see how much the film matters, change physics.contact_film",
        ]
        yield _TOUCHING, ". ".join(sentences)
    if _SEALED not in said and (clause := _sealed(cell)):
        yield (
            _SEALED,
            f"{clause}. In 2-D the film is then the only way to the liquid behind, while in 3-D ions go round",
        )
    if _CRUSHED not in said and (clause := _in_solids(cell)):
        yield _CRUSHED, f"{clause}, and is propped up there as a contact is. Do not trust the stresses near that place"


def _in_pores(cell: DiscreteCell) -> str | None:
    room, point = cell.distortion.least(cell.field("displacement"), cell.domain.cell_bodies == 0)
    return (
        f"solids touch each other or the cell's side {place(cell, point)}"
        if room < cell.case.physics.contact_film
        else None
    )


def _sealed(cell: DiscreteCell) -> str | None:
    if cell.domain.dimension == 3:
        return None
    gap = gaps.narrowest(cell.domain, cell.field("displacement"))
    if not gap.width < cell.case.physics.contact_film * gap.first_width:
        return None
    return f"{wall(gap.wall)} presses on {wall(gap.facing)} {place(cell, gap.point)}, and has sealed the pore there"


def _in_solids(cell: DiscreteCell) -> str | None:
    room, point = cell.distortion.least(cell.field("displacement"), cell.domain.cell_bodies > 0)
    if room >= cell.case.physics.contact_film:
        return None
    return f"a solid {place(cell, point)} has lost all but {room:.1%} of its volume, or of its pores"
