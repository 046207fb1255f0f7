"""Which of a mesh file's elements play which part, by `geometry.regions`."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from particlecell.case.messages import show
from particlecell.errors import InputError
from particlecell.geometry.imported.mesh_files import Elements
from particlecell.geometry.imported.mesh_keys import REGIONS
from particlecell.geometry.simplices import Array

_KINDS = (("electrolyte",), ("separator",), ("active",), ("binder", "collector"))
_MOST_LISTED = 20


def mapped(
    elements: Elements, regions: Mapping[str, tuple[str, ...]], materials: Mapping[str, tuple[str, ...]]
) -> dict[str, Array]:
    """For each name in REGIONS, a mask of the elements. With no `regions`, sets that have those names are taken.

    `materials` holds the sets of a blend's further materials, by their keys. Each has a mask too, and is active.
    """
    regions = regions or named_regions(elements)
    masks = {region: np.zeros(elements.count, dtype=bool) for region in (*REGIONS, *materials)}
    for region, names in {**regions, **materials}.items():
        for name in names:
            for found in _named(elements, region if region in materials else f"geometry.regions.{region}", name):
                masks[region][elements.sets[found]] = True
    for key in materials:
        masks[f"{key.partition('.')[0]}_active"] |= masks[key]
    for region in ("electrolyte", "active"):
        if not playing(masks, region).any():
            raise InputError(
                f"geometry.regions maps no set to {region}; add a table such as [geometry.regions] with {region} = "
                f'["{next(iter(elements.sets))}"]. The file\'s sets are {_listed(elements, elements.sets)}'
            )
    return masks


def named_regions(elements: Elements) -> dict[str, tuple[str, ...]]:
    """For each name in REGIONS, the sets that have it, in any case and with spaces or hyphens for underscores."""
    plain = {name: re.sub(r"[\s-]+", "_", name.lower()) for name in elements.sets}
    return {region: tuple(name for name in plain if plain[name] == region) for region in REGIONS}


def playing(masks: Mapping[str, Array], *parts: str) -> Array:
    """The mask of the regions whose names start or end so."""
    return np.any([masks[name] for name in REGIONS if name.startswith(parts) or name.endswith(parts)], axis=0)


def check_cover(elements: Elements, masks: Mapping[str, Array], origins: Array, place: Callable[[int], str]) -> None:
    """Each simplex must be of one kind. `masks` are by simplex, and `origins` are their elements."""
    kinds = np.array([playing(masks, *parts) for parts in _KINDS]).sum(axis=0)
    if (left := kinds == 0).any():
        holders = {name: members for name, members in elements.sets.items() if np.isin(members, origins[left]).any()}
        where = f"of the sets {_listed(elements, holders)}" if holders else "that are in no set"
        raise InputError(
            f"geometry.regions leaves out {len(np.unique(origins[left])):,} elements {where}, one of them at "
            f"{place(int(left.argmax()))}; map every element to one of {', '.join(REGIONS[:5])}"
        )
    if (kinds > 1).any():
        first = int(kinds.argmax())
        both = " and ".join(name for name, mask in masks.items() if mask[first])
        raise InputError(f"geometry.regions maps the element at {place(first)} to {both}; map each to one")


def _named(elements: Elements, key: str, name: str) -> list[str]:
    if name in elements.sets:
        return [name]
    found = [known for known in elements.sets if known.lower() == name.lower()]
    found = found or next((sets for alias, sets in elements.aliases.items() if alias.lower() == name.lower()), [])
    if len({elements.sets[known].tobytes() for known in found}) > 1:
        raise InputError(f"{key} = {show(name)} could mean {' or '.join(map(show, found))}; name one")
    if not found:
        near = "".join(f" Did you mean {show(one)}?" for one in difflib.get_close_matches(name, list(elements.sets), 1))
        raise InputError(
            f"{key} names {show(name)}, and the file has no such set of elements.{near} Its sets "
            f"are {_listed(elements, elements.sets)}"
        )
    return found


def _listed(elements: Elements, names: Iterable[str]) -> str:
    texts = [f"{show(name)} ({len(elements.sets[name]):,} elements)" for name in names]
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + more
