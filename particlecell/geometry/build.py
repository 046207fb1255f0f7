"""From a case to its mesh."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from particlecell.case.balancing import Balancing
from particlecell.case.checks import boundaries
from particlecell.case.following import following
from particlecell.case.keys import lookup, replaced
from particlecell.case.loading import bears_load, without_skeleton
from particlecell.case.paths import files_of
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES, has_foil, particle_sides
from particlecell.errors import InputError
from particlecell.geometry.analysis.inspection import check_bodies
from particlecell.geometry.cell_mesh import CellMesh, Region, usable_shares, usable_volumes
from particlecell.geometry.reshaping import Morphing, Reshape
from particlecell.geometry.source import Source

_NUDGE = 1e-4  # of a length. The rates are good to about its square.
_FAR_FROM_NOMINAL = 1.3  # as a ratio of capacities
_AFLOAT = (
    " The liquid alone holds the cell apart, so it is solved as sealed, and the separator bears no load. To avoid "
    "that, crop off any empty slices."
)


def source_for(case: Sections) -> Source:
    source = source_of(case)
    assert isinstance(source, Source)
    return source


def build_mesh(case: Sections) -> CellMesh:
    source = source_for(case)
    mesh = source.build(case)
    if case.physics.mechanics and not source.parametric:  # a parametric cell's width is checked with the case
        _check_width(case, mesh)
    return _weighed(case, _with_load_path(case, mesh) if bears_load(case) else mesh)


def reshaping(case: Sections, mesh: CellMesh) -> Reshape:
    return source_for(case).reshaping(case, mesh)


def morphing(reshape: Reshape, case: Sections, key: str, held: Collection[str] = ()) -> Morphing:
    """How a case's mesh changes with one key, and with those that follow it and are not `held`."""
    value, meshes = lookup(case, key), []
    assert isinstance(value, float)
    for side in (-1, 1):
        values = {key: value * (1 + side * _NUDGE)}
        values |= {name: number for name, number in following(case, values).items() if name not in held}
        meshes.append(reshape(replaced(case, values)))
    return Morphing.between(meshes[0], meshes[1], 2 * _NUDGE * value)


def _check_width(case: Sections, mesh: CellMesh) -> None:
    width = float(np.ptp(mesh.points, axis=0)[:-1].min())
    if reason := boundaries.too_far(case.boundary.side_displacement, width):
        raise InputError(f"boundary.side_displacement = {case.boundary.side_displacement:g} {reason}")


def _with_load_path(case: Sections, mesh: CellMesh) -> CellMesh:
    """Check that solids lead from one collector through the separator's skeleton to the other."""
    bodies = mesh.bodies(skeleton=True)
    for side in SIDES:
        if np.isin(bodies[mesh.regions == Region[f"{side.upper()}_COLLECTOR"]], bodies[mesh.separator_liquid()]).any():
            continue
        gap = f"the {side} electrode's solids do not reach the separator"
        if case.boundary.stack_pressure or case.boundary.top != "free":
            raise InputError(
                f"separator.load_bearing: {gap}, so nothing carries the fixture's load; use a piece whose solids "
                "reach its face, or separator.load_bearing = false to let the liquid carry it"
            )
        note, afloat = f"The thickness change is not a real stack's, since {gap}.", case.boundary.sides == "fixed"
        mesh = replace(mesh, afloat=afloat, notes=(*mesh.notes, note + _AFLOAT * afloat))
    if mesh.afloat:
        check_bodies(without_skeleton(case), mesh)
    return mesh


def _weighed(case: Sections, mesh: CellMesh) -> CellMesh:
    """Check the capacity against the foil's and the nominal one."""
    held = Balancing.of(
        case, usable_volumes(mesh.volumes, mesh.factors), usable_shares(mesh.sizes, mesh.factors)
    ).capacities
    capacity, nominal = min(held[side] for side in particle_sides(case)), case.cell.nominal_capacity
    if has_foil(case) and held["negative"] < capacity:
        shortfall = (
            f"holds {held['negative']:.4g} A.h, and the positive electrode takes {capacity:.4g}; make it at least "
            f"{capacity / held['negative']:.3g} times as thick"
        )
        if source_of(case).draws_foil:
            raise InputError(f"negative.thickness: the foil {shortfall}")
        where = "".join(f"{key}: {path}: " for key, path in files_of(case).items())
        raise InputError(
            f"{where}the mesh's foil is {mesh.volumes[Region.NEGATIVE] * 1e6:.3g} µm thick, so it {shortfall} in the "
            "mesh itself, since no key sets its thickness"
        )
    if nominal and not 1 / _FAR_FROM_NOMINAL < capacity / nominal < _FAR_FROM_NOMINAL:
        note = f"cell.nominal_capacity = {nominal:g} A.h sets 1C, and the electrodes hold {capacity:.4g} A.h."
        return replace(mesh, notes=(*mesh.notes, note))
    return mesh
