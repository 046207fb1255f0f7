"""What a packing's particles came out as, beside what was asked for."""

from collections.abc import Iterator

import numpy as np

from particlecell.case.active_materials import active_materials
from particlecell.case.schema import Sections
from particlecell.geometry.simplices import Array
from particlecell.geometry.size_distribution import SizeDistribution
from particlecell.geometry.voxels.lattice import Lattice
from particlecell.geometry.voxels.packing_keys import PackingKeys
from particlecell.geometry.voxels.powder import Powder
from particlecell.geometry.voxels.spheroids import area_ratio

_NEGLIGIBLE = 0.001  # of the volume, and of the area
_KEPT_TO = 0.05  # each percentile
_DOMINANT = 0.2  # of the volume. If the largest particle holds more, its middle lies below D90.
_MUCH_OVERLAP = 0.03  # of the volume
_OTHER_BASIS = {
    "volume": 'as laser diffraction reports it. If the particles were counted, set {}.size_basis = "number"',
    "number": 'as counting gives it. If it comes from laser diffraction or sieves, set {}.size_basis = "volume"',
}


def particles(powder: Powder, radii: Array, overlap: float) -> str:
    keys, sizes = powder.keys, SizeDistribution.of_particles(2 * radii)
    spread = f"from {radii.min() * 1e6:.3g} to {radii.max() * 1e6:.3g} µm, and a mean of {radii.mean() * 1e6:.3g}"
    if len(radii) == 1:
        kind = "spheroid with an equal-volume" if keys.aspect_ratio > 1 else "sphere with a"
        text = f"1 {kind} radius of {radii[0] * 1e6:.3g} µm"
    elif keys.aspect_ratio > 1:
        shape = f"an aspect ratio of {keys.aspect_ratio:g}, an alignment of {keys.particle_alignment:g}"
        text = f"{len(radii)} spheroids with {shape} and equal-volume radii {spread}"
    else:
        text = f"{len(radii)} spheres with radii {spread}"
    if powder.measured:
        text += f"; Sauter diameter {_listed(sizes.sauter_diameter)} µm, for {_listed(2 * powder.radius)} asked"
    return text if powder.is_plain else f"{text}; {overlap:.1%} of their volume overlaps"


def of_blend(
    case: Sections, powder: Powder, lattice: Lattice, radii: Array, rows: Array, overlap: float
) -> tuple[str, list[str]]:
    """As `particles` and `notes`, for each material."""
    texts, found = [], []
    for row, (material, one) in enumerate(zip(active_materials(case, powder.side), powder.each, strict=True)):
        texts.append(f"{material.name}: {particles(one, radii[rows == row], overlap)}")
        found += [f"{material.name}: {note}" for note in notes(case, one, lattice, radii[rows == row], 0.0)]
    return "; ".join(texts), [*found, *_overlapping(powder.side, overlap)]


def notes(case: Sections, powder: Powder, lattice: Lattice, radii: Array, overlap: float) -> Iterator[str]:
    side, basis, sizes = powder.side, powder.keys.size_basis, SizeDistribution.of_particles(2 * radii)
    if powder.measured:
        yield (
            f"The {side} size distribution is read by {basis}, {_OTHER_BASIS[basis].format(side)}. By {basis}, the "
            f"packing's D10, D50 and D90 are {_listed(*sizes.percentiles(basis))} µm, for "
            f"{_listed(*powder.measured.percentiles(basis))} asked."
        )
    yield from _beyond_limits(powder, lattice)
    held = powder.sizes.limited(powder.smallest(lattice), powder.largest(lattice)[0])
    misses = sizes.percentiles("volume") / held.percentiles("volume") - 1
    if np.abs(misses).max() > _KEPT_TO or sizes.volumes[-1] > _DOMINANT:
        yield (
            f"The {side} electrode has too few particles to stand for its size distribution: the largest of "
            f"{len(radii)} holds {sizes.volumes[-1]:.0%} of the volume, and the percentiles by volume are off by up to "
            f"{np.abs(misses).max():.0%}. That {_area_change(held, sizes)}. Raise geometry.width."
        )
    yield from _overlapping(side, overlap)
    if PackingKeys.of(case.geometry).match_spheres:
        yield _matched(powder, getattr(case, side).particle_radius)


def _overlapping(side: str, overlap: float) -> Iterator[str]:
    if overlap > _MUCH_OVERLAP:
        yield (
            f"The {side} particles have no room at this porosity, so {overlap:.1%} of their volume overlaps. They fuse "
            "there, and lose the area between them."
        )


def _beyond_limits(powder: Powder, lattice: Lattice) -> Iterator[str]:
    sizes, least, (most, key) = powder.sizes, powder.smallest(lattice), powder.largest(lattice)
    fine = f"{powder.side}.smallest_diameter" if powder.keys.smallest_diameter else "geometry.mesh_size"
    for beyond, limited, text in (
        (sizes.diameters < least, sizes.limited(least, np.inf), f"under {_listed(least)} µm, the least that {fine}"),
        (sizes.diameters > most, sizes.limited(0.0, most), f"over {_listed(most)} µm, the most that {key}"),
    ):
        share = sizes.volumes[beyond].sum()
        if max(share, abs(sizes.sauter_diameter / limited.sauter_diameter - 1)) > _NEGLIGIBLE:
            yield (
                f"{100 * share:.2g}% of the {powder.side} particles' volume has diameters {text} allows. It is packed "
                f"as particles of that size, which {_area_change(sizes, limited)}."
            )


def _matched(powder: Powder, unused_radius: float | None) -> str:
    text = (
        f"geometry.match_spheres gives the {powder.side} electrode the reacting area and the diffusion time of equal "
        f"spheres with a radius of {_listed(powder.radius)} µm"
    )
    if powder.measured:
        text += ", the Sauter mean of its size distribution"
        text += f", and not its particle_radius of {_listed(unused_radius)} µm" if unused_radius else ""
    if (aspect := powder.keys.aspect_ratio) > 1:
        text += (
            f". That takes away the {area_ratio(aspect) - 1:.0%} of area that flattening adds, and its shorter paths"
        )
    return f"{text}."


def _area_change(before: SizeDistribution, after: SizeDistribution) -> str:
    change = before.sauter_diameter / after.sauter_diameter - 1
    return f"{'raises' if change > 0 else 'lowers'} the particles' area by {100 * abs(change):.2g}%"


def _listed(*lengths: float) -> str:
    *others, last = (f"{length * 1e6:.3g}" for length in lengths)
    return f"{', '.join(others)} and {last}" if others else last
