"""Which geometry a case asks for, and which keys that reads."""

from dataclasses import dataclass

from particlecell.case.schema import Sections

SIDES = ("negative", "positive")
OUTWARD = {"negative": -1, "positive": 1}  # along the cell's last axis, from the separator to each collector
LITHIATION = {"negative": -1, "positive": 1}  # the sign of the change in each electrode's stoichiometry on discharge
PARAMETRIC = ("chain", "planar")  # the forms whose meshes follow their keys smoothly
_ACTIVE_SHARE = 0.96  # of the solid, where no active fraction is given

# What a foil is, whatever the case says. Its x is the share of its lithium that is left, and is uniform.
FOIL = {
    "open_circuit_potential": 0.0,
    "entropic_coefficient": 0.0,
    "swelling": 0.0,
    "diffusivity": 1e-9,
    "diffusivity_activation_energy": None,
    "full_stoichiometry": 1.0,
    "empty_stoichiometry": 0.0,
}


def _of(section: str, names: str) -> set[str]:
    return {f"{one}.{name}" for one in (SIDES if section == "electrode" else (section,)) for name in names.split()}


_POROUS = _of("separator", "porosity transport_efficiency")
_STATED = _POROUS | _of("electrode", "transport_efficiency effective_conductivity")
_BUILT = _of("geometry", "dimension separator_thickness mesh_size")
_SPHERES = _of("geometry", "particle_radius porosity")
_OWN_SPHERES = _BUILT | _STATED | _SPHERES | _of("electrode", "thickness particle_radius porosity active_fraction")
_READS = {
    "chain": _BUILT | _SPHERES | _of("geometry", "binder_thickness") | _of("electrode", "particles"),
    "planar": _BUILT | _POROUS | _of("electrode", "thickness"),
    "columns": _OWN_SPHERES | _of("geometry", "most_particles"),
    "packing": _OWN_SPHERES
    | _of("geometry", "binder_thickness width seed match_spheres")
    | _of("electrode", "radius_spread"),
    "image": _BUILT
    | _STATED
    | _of("geometry", "length_unit axis coarsening")
    | _of("electrode", "image labels crop voxel_size"),
    "mesh": _STATED | _of("geometry", "dimension file length_unit axis regions"),
}


@dataclass(frozen=True)
class Spheres:
    """An electrode as a porous-electrode model sees it. Fractions are of the whole layer."""

    radius: float
    thickness: float
    porosity: float
    active_fraction: float

    @classmethod
    def of(cls, case: Sections, side: str) -> "Spheres":
        electrode = getattr(case, side)
        porosity = electrode.porosity or case.geometry.porosity
        radius = electrode.particle_radius or case.geometry.particle_radius
        return cls(radius, electrode.thickness, porosity, electrode.active_fraction or _ACTIVE_SHARE * (1 - porosity))

    @property
    def specific_area(self) -> float:
        return 3 * self.active_fraction / self.radius


def geometry_kind(case: Sections) -> str:
    """`geometry.kind`, but "columns" for a chain in which an electrode has a radius or a porosity of its own."""
    own = any(electrode.particle_radius or electrode.porosity for electrode in (case.negative, case.positive))
    return "columns" if own and case.geometry.kind == "chain" else case.geometry.kind


def is_parametric(case: Sections) -> bool:
    return geometry_kind(case) in PARAMETRIC


def has_foil(case: Sections) -> bool:
    return case.negative.kind == "lithium"


def particle_sides(case: Sections) -> tuple[str, ...]:
    return SIDES[1:] if has_foil(case) else SIDES


def matches_spheres(case: Sections) -> bool:
    """Whether each electrode is to react and diffuse like free spheres of its radius."""
    return geometry_kind(case) == "columns" or (geometry_kind(case) == "packing" and case.geometry.match_spheres)


def unread_structure(case: Sections) -> list[str]:
    form, electrodes = geometry_kind(case), [getattr(case, side) for side in particle_sides(case)]
    known, read = set().union(*_READS.values()), set(_READS[form])
    if has_foil(case):
        known |= _of("negative", " ".join(FOIL))
        read = {key for key in read if not key.startswith("negative.")}
        read |= set() if form == "mesh" else {"negative.thickness"}
    if form in ("columns", "packing"):
        for key, own in (("particle_radius",) * 2, ("porosity",) * 2, ("binder_thickness", "active_fraction")):
            if all(getattr(electrode, own) for electrode in electrodes):
                read.discard(f"geometry.{key}")
    for side in SIDES:
        if f"{side}.effective_conductivity" in read and getattr(case, side).effective_conductivity:
            known.add(f"{side}.conductivity")
    return sorted(known - read)
