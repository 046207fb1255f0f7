"""The reference of a case's keys, from the schema."""

import json
import re
from typing import Any, Literal, get_args, get_origin

from manual.markdown import blocks, table
from particlecell.case.composition import paper_sections
from particlecell.case.curve_keys import curve_variables
from particlecell.case.keys import known_keys, lookup


def reference() -> str:
    """Sections that have the same keys, as the two electrodes do, share a table."""
    names: dict[str, list[str]] = {}
    for key in known_keys():
        section, _, name = key.rpartition(".")
        names.setdefault(section, []).append(name)
    alike: dict[tuple[str, ...], list[str]] = {}
    for section in names:
        alike.setdefault(tuple(names[section]), []).append(section)
    return blocks(*(_section(sections, names[sections[0]]) for sections in alike.values()))


def _section(sections: list[str], names: list[str]) -> str:
    rows = [(f"`{name}`", _defaults(sections, name), _meaning(sections[0], name)) for name in names]
    return blocks(f"## {', '.join(sections)}", table(("key", "default", "meaning"), rows))


def _defaults(sections: list[str], name: str) -> str:
    values = [lookup(paper_sections(), f"{section}.{name}") for section in sections]
    return ", ".join(dict.fromkeys("not set" if value is None else f"`{_as_toml(value)}`" for value in values))


def _as_toml(value: Any) -> str:
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")
    return json.dumps(value)


def _meaning(section: str, name: str) -> str:
    case = paper_sections()
    field = type(lookup(case, section)).model_fields[name]
    if not field.description:
        raise ValueError(f"{section}.{name} has no description; declare it with value_types.described")
    sentences = [field.description.replace("*", r"\*")]
    if choices := _choices(field.annotation):
        sentences.append(f"Choices: {', '.join(f'`{_as_toml(choice)}`' for choice in choices)}.")
    if variables := curve_variables(case, f"{section}.{name}"):
        shown = [variable for variable in variables if variable != "x" or "c" not in variables]  # x is an alias of c
        sentences.append(f"It may be [a function](../case.md#properties) of {' and '.join(shown)}.")
    return " ".join(sentences)


def _choices(annotation: Any) -> tuple[Any, ...]:
    """The values of a `Literal`, which may be optional."""
    return next((get_args(one) for one in (annotation, *get_args(annotation)) if get_origin(one) is Literal), ())
