"""Factors that give a mesh the area and the transport of the electrode that it stands for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from particlecell.case.schema import Sections
from particlecell.case.structure import particle_sides
from particlecell.errors import InputError
from particlecell.geometry.analysis import transport
from particlecell.geometry.cell_mesh import CHAIN, CellMesh, Region, material_key
from particlecell.geometry.spheres import radii

_LIQUID = (Region.ELECTROLYTE,)
_CAPACITY_KEPT_TO = 0.02
_MOSTLY_COVERED = 2.5  # as a factor on the area
_FINER = "; a finer mesh would come nearer."


class Original(NamedTuple):
    """Of an electrode that is known more finely than it is meshed. In a blend the areas are of one material."""

    area: float  # that reacts, per unit of electrode area
    efficiency: float
    usable: float  # the share of the active material that electrons and ions both reach
    covered: float = 0.0  # the area under binder, if that is porous


def matched(case: Sections, mesh: CellMesh, originals: Mapping[str, Original], like_spheres: bool = False) -> CellMesh:
    """With `like_spheres`, each electrode is to react and diffuse like free spheres of its radius.

    `originals` go by `material_key`.
    """
    factors, notes = dict(mesh.factors), list(mesh.notes)
    for side in particle_sides(case):
        electrode, found, count = getattr(case, side), {}, len(mesh.material_shares[side])
        if electrode.transport_efficiency:
            meshed = transport.liquid_efficiency(mesh, side, case.binder.transport_efficiency)
            found["transport"] = _undoing(meshed, side, "transport_efficiency", "pores")
        elif side in originals and originals[side].efficiency:
            if meshed := transport.efficiency(mesh, _LIQUID, side):
                found["transport"] = originals[side].efficiency / meshed
            else:
                notes.append(f"A pore leads through the {side} electrode's voxels, and none through its mesh{_FINER}")
        if side in originals and abs(factors[side].usable - originals[side].usable) > _CAPACITY_KEPT_TO:
            notes.append(
                f"Electrons and ions reach {originals[side].usable:.1%} of the {side} active material in the voxels, "
                f"and the mesh can use {factors[side].usable:.1%} of its own{_FINER}"
            )
        if electrode.effective_conductivity:
            found["conduction"] = _undoing(
                transport.efficiency(mesh, CHAIN, side), side, "effective_conductivity", "solids"
            )
        for row in range(count):
            key, alone = material_key(side, row), mesh.of_material(row) if count > 1 else mesh
            radius = radii(case, side)[row] if like_spheres else None
            own = _of_surface(case, alone, side, originals.get(key), radius)
            if radius and key in originals and own["area"] > _MOSTLY_COVERED:
                notes.append(
                    f"Only {1 / own['area']:.0%} of the area of the {side} electrode's spheres is wet, since binder "
                    "and their neighbours cover the rest. geometry.match_spheres makes up for that, so local currents "
                    "and stresses are not those of a real electrode. Use less binder, or give binder.porosity."
                )
            factors[key] = factors.get(key, factors[side])._replace(**found, **own)
    return replace(mesh, factors=factors, notes=tuple(dict.fromkeys(notes)))


def _of_surface(
    case: Sections, mesh: CellMesh, side: str, original: Original | None, radius: float | None
) -> dict[str, float]:
    """The factors of an electrode of one material, which is to be like spheres of a radius, or like its original."""
    region = Region[side.upper()]
    if radius:
        if not (area := mesh.wet_area(region) + case.binder.porosity * mesh.covered_area(region)):
            raise InputError(f"no liquid touches one of the {side} electrode's materials; try another geometry.seed")
        factor = 3 * mesh.volumes[region] / radius / area
        return {
            "area": factor,
            "covered": factor,
            "diffusion": transport.diffusion_area(mesh, region) / (radius**2 / 15),
        }
    if original is None:
        return {}
    wet, covered = _ratio(original.area, mesh.wet_area(region)), _ratio(original.covered, mesh.covered_area(region))
    return {"area": wet, "covered": covered}


def _ratio(wanted: float, meshed: float) -> float:
    """Binder may cover all of the surface, or none."""
    return wanted / meshed if wanted and meshed else 1.0


def _undoing(efficiency: float, side: str, name: str, phase: str) -> float:
    if not efficiency:
        raise InputError(
            f"{side}.{name} cannot be met: in this mesh the electrode's {phase} do not reach from one of its faces to "
            "the other; use a wider piece, a finer mesh or another geometry.seed"
        )
    return 1 / efficiency
