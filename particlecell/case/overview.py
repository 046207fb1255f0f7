"""A case in a few rows, for a notebook."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from particlecell.case.messages import brief
from particlecell.case.parameter_set import ParameterSet
from particlecell.case.protocol.cycles import in_words
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.errors import InputError

_MOST_KEYS = 25
_LONGEST_PROTOCOL = 300  # characters


def overview(case: Sections, parameters: ParameterSet | None, given: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """What is simulated, and then the keys that were `given` values other than the paper's."""
    foil = ", against a lithium foil" if case.negative.kind == "lithium" else ""
    dimension: int = case.geometry.dimension
    with suppress(OSError, InputError):  # a file has its own, and a bad one is refused when the case is meshed
        dimension = source_of(case).dimension(case)
    yield "Geometry", f"{case.geometry.kind}, in {dimension}-D{foil}"
    yield "Defaults", parameters.name if parameters else "the cell of Wang and Garikipati"
    physics = ["electrochemistry", *["heat"] * case.physics.thermal, *["mechanics"] * case.physics.mechanics]
    yield "Physics", ", ".join([*physics, *(f"the extension {extension.name}" for extension in case.extensions)])
    steps = in_words(case.protocol.steps)
    steps = steps if len(steps) <= _LONGEST_PROTOCOL else f"{steps[:_LONGEST_PROTOCOL]}..."
    yield "Protocol", steps + (f" (run {case.protocol.repeat} times)" if case.protocol.repeat > 1 else "")
    keys = [key for key in given if not key.startswith("protocol.")]
    yield from ((key, brief(given[key])) for key in keys[:_MOST_KEYS])
    if len(keys) > _MOST_KEYS:
        yield f"and {len(keys) - _MOST_KEYS} more keys", "case.save(path) writes them all"
