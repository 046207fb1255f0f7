"""The defaults of a real cell's mechanics. Each yields to the keys that rule it out."""

from collections.abc import Callable, Iterator
from typing import Any

from particlecell.case.geometry_source import GeometrySource

# Drained, and through the thickness. docs/case.md says where they come from.
POROUS_SKELETON = {"separator.youngs_modulus": 0.25e9, "separator.poisson_ratio": 0.1}
SWITCHES = ("separator.load_bearing", "boundary.electrolyte", "physics.out_of_plane")


def mechanical_defaults(source: GeometrySource, value: Callable[[str], Any]) -> Iterator[tuple[str, Any]]:
    """Keys and their defaults, or None where that is the usual one. `value` gives a key's, perhaps unvalidated.

    A later default depends on the values of earlier keys, so set each before asking for the next.
    """
    real = source.real_mechanics and str(value("physics.formulation")) != "published"
    between_rollers = real and str(value("boundary.sides")) != "free"
    porous = str(value("separator.porosity")) not in ("1", "1.0")
    drawn_in_2d = not source.file_keys and str(value("geometry.dimension")) == "2"  # a file has its own dimension
    yield "physics.out_of_plane", "free" if real and drawn_in_2d else None
    yield "separator.load_bearing", True if between_rollers and porous else None
    bears_load = str(value("separator.load_bearing")) == "True"
    yield "boundary.electrolyte", "drained" if between_rollers and bears_load else None
    for key, default in POROUS_SKELETON.items():
        yield key, default if bears_load else None
