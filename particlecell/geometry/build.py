"""From a case to its mesh."""

from dataclasses import replace

import numpy as np

from particlecell.case import size
from particlecell.case.balancing import Balancing
from particlecell.case.checks import boundaries
from particlecell.case.checks.consistency import MAX_ELEMENTS
from particlecell.case.schema import Sections
from particlecell.case.structure import geometry_kind, has_foil, is_parametric, particle_sides
from particlecell.errors import InputError
from particlecell.geometry.analysis.inspection import inspected
from particlecell.geometry.analysis.matching import matched
from particlecell.geometry.cell_mesh import CellMesh, usable_volumes
from particlecell.geometry.imported.cell import imported_mesh
from particlecell.geometry.parametric.chain import chain_mesh, chain_outline
from particlecell.geometry.parametric.column_mesh import columns_mesh
from particlecell.geometry.parametric.outline import Outline
from particlecell.geometry.parametric.planar import planar_mesh, planar_outline
from particlecell.geometry.voxels.cell import voxel_mesh

_BUILDERS = {"chain": chain_mesh, "planar": planar_mesh}
_OUTLINES = {"chain": chain_outline, "planar": planar_outline}
_FAR_FROM_NOMINAL = 1.3  # as a ratio of capacities


def build_mesh(case: Sections) -> CellMesh:
    return _weighed(case, _drawn(case) if is_parametric(case) else _brought(case))


def build_outline(case: Sections, like: Outline | None = None) -> Outline:
    return _OUTLINES[case.geometry.kind](case, like)


def _drawn(case: Sections) -> CellMesh:
    if case.geometry.dimension == 3:
        from particlecell.geometry.parametric.quarter import column_mesh  # Open CASCADE is slow to load

        return column_mesh(case)
    return _BUILDERS[case.geometry.kind](case)


def _brought(case: Sections) -> CellMesh:
    if geometry_kind(case) == "image" and (count := size.elements(case)) > MAX_ELEMENTS:
        raise InputError(
            f"the scan would make {count:.1e} elements, over {MAX_ELEMENTS:.0e}; crop it, or raise geometry.coarsening"
        )
    if geometry_kind(case) == "mesh":
        mesh = matched(case, imported_mesh(case), {})
    else:
        mesh, originals = (columns_mesh(case), {}) if geometry_kind(case) == "columns" else voxel_mesh(case)
        mesh = matched(case, inspected(case, mesh), originals)
    width = float(np.ptp(mesh.points, axis=0)[:-1].min())
    if case.physics.mechanics and (reason := boundaries.too_far(case.boundary.side_displacement, width)):
        raise InputError(f"boundary.side_displacement = {case.boundary.side_displacement:g} {reason}")
    return mesh


def _weighed(case: Sections, mesh: CellMesh) -> CellMesh:
    """Check the capacity against the foil's and the nominal one."""
    held = Balancing.of(case, usable_volumes(mesh.volumes, mesh.factors), mesh.material_shares).capacities
    capacity, nominal = min(held[side] for side in particle_sides(case)), case.cell.nominal_capacity
    if has_foil(case) and held["negative"] < capacity:
        raise InputError(
            f"negative.thickness: the foil holds {held['negative']:.4g} A.h, and the positive electrode takes "
            f"{capacity:.4g}; make it at least {capacity / held['negative']:.3g} times as thick"
        )
    if nominal and not 1 / _FAR_FROM_NOMINAL < capacity / nominal < _FAR_FROM_NOMINAL:
        note = f"cell.nominal_capacity = {nominal:g} A.h sets 1C, and the electrodes hold {capacity:.4g} A.h."
        return replace(mesh, notes=(*mesh.notes, note))
    return mesh
