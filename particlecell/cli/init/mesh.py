"""The case for a user's mesh of the whole cell."""

import math
from pathlib import Path

import numpy as np

from particlecell.cli.init.draft import MOST_LISTED, Draft, commented, path_from, quoted
from particlecell.cli.init.drawn import MATERIALS, operation
from particlecell.errors import InputError
from particlecell.geometry.imported.mesh_files import Elements, read_elements
from particlecell.geometry.imported.mesh_sets import named_regions

_UNITS = {1.0: "metres", 1e-3: "millimetres", 1e-6: "micrometres", 1e-9: "nanometres"}
_USUAL_SIZE = 1e-4  # m, of a cell
_HOLDS = {
    "electrolyte": "the liquid, with any porous separator",
    "active": "the particles of both electrodes; or use negative_active and positive_active",
    "binder": "optional",
    "collector": "optional; a set may stand both here and under binder",
    "separator": "optional: solid fibres",
}


def mesh_cell(file: Path, folder: Path) -> Draft:
    try:
        elements = read_elements(file)
    except InputError as error:
        raise InputError(str(error).removeprefix("geometry.file: ")) from None
    if not (size := float(np.ptp(elements.points, axis=0).max())):
        raise InputError(f"{file}: all its nodes lie at one point; export it again")
    unit = min(_UNITS, key=lambda one: abs(math.log(one * size / _USUAL_SIZE)))
    found, regions = _sets(elements), _regions(elements)
    text = f"""\
# Your own mesh of a whole cell.
# {MATERIALS}

[geometry]
kind = "mesh"
file = {path_from(folder, file)}
length_unit = {unit:g}  # ASSUMED: metres per unit of the file
# axis = "-z"  # the file's axis from the negative collector to the positive, if `particlecell check` finds another

{commented(found)}[geometry.regions]
{regions.text}{operation()}"""
    scale = f"The file is in {_UNITS[unit]}, so its longest side is {size * unit * 1e6:.4g} µm. If not, set "
    return Draft(text, found, [f"{scale}geometry.length_unit.", *regions.assumed], regions.missing)


def _sets(elements: Elements) -> list[str]:
    """Each set's extent helps to tell which part of the cell it is."""
    corners = [elements.points[nodes] for _, nodes in elements.blocks]
    lows, highs = (np.concatenate([end(block, axis=1) for block in corners]) for end in (np.min, np.max))
    axes = np.flatnonzero(highs.max(axis=0) > lows.min(axis=0))
    lines = [f"A {elements.size[0]}-D mesh of {elements.count:,} elements, with these sets:"]
    for name, members in list(elements.sets.items())[:MOST_LISTED]:
        spans = (f"{'xyz'[a]} from {lows[members, a].min():.4g} to {highs[members, a].max():.4g}" for a in axes)
        lines.append(f"  {quoted(name)}: {len(members):,} elements, {', '.join(spans)}")
    if (more := len(elements.sets) - MOST_LISTED) > 0:
        lines.append(f"  and {more:,} more")
    return lines + [f"{elements.caution}."] * bool(elements.caution)


def _regions(elements: Elements) -> Draft:
    """Only a set that has a region's own name is given to that region."""
    named = {region: names for region, names in named_regions(elements).items() if names}
    text = "".join(f"{region} = [{', '.join(map(quoted, names))}]\n" for region, names in named.items())
    assumed = [f"Each of these is the set of that name: {', '.join(named)}."] if named else []
    covered = np.zeros(elements.count, dtype=bool)
    for names in named.values():
        for name in names:
            covered[elements.sets[name]] = True
    if covered.all() and "electrolyte" in named and any(region.endswith("active") for region in named):
        return Draft(text, assumed=assumed)
    hint = 'TO DO: list each set under its part of the cell, as in binder = ["name", "other name"].'
    empty = "".join(f"{region} = []  # {holds}\n" for region, holds in _HOLDS.items() if region not in named)
    which = f"its {'other ' * bool(named)}sets"
    missing = f"The file does not say what {which} mean. List each under its part of the cell in geometry.regions."
    return Draft(text + commented([hint]) + empty, assumed=assumed, missing=[missing])
