"""Whether a case is the one that a stored run has."""

import tomllib
from collections.abc import Collection, Iterator
from typing import Any

from particlecell.case import paths
from particlecell.case.ageing import unread_ageing
from particlecell.case.case import EXTENSIONS, Case, bpx_of, given_keys, missing_extension, sections_of, to_toml
from particlecell.case.composition import paper_sections
from particlecell.case.keys import is_section, known_keys
from particlecell.case.messages import show
from particlecell.case.properties import value_at
from particlecell.case.schema import FurtherMaterial, Sections
from particlecell.case.versions import earlier_defaults, stored_version
from particlecell.errors import InputError
from particlecell.extension import code_digest

_FREE = ("output.checkpoint_interval", "output.final_state", "geometry.memory_limit")  # no result depends on these
_LATER_OF_MATERIAL: dict[str, Any] = {"labels": []} | {
    name: FurtherMaterial.model_fields[name].default for name in ("plastic_viscosity", "double_layer_capacity")
}


def flat(sections: dict[str, Any], model: type[Sections] = Sections) -> dict[str, Any]:
    """Parsed TOML by dotted key. `model` tells a section within a section from a table that is one key's value."""

    def within(section: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for name, value in section.items():
            if isinstance(value, dict) and (not prefix or is_section(model, prefix + name)):
                yield from within(value, f"{prefix}{name}.")
            elif prefix:
                yield prefix + name, value

    return dict(within(sections, ""))


def stored_values(stored: dict[str, Any], model: type[Sections]) -> dict[str, Any]:
    """A stored case by dotted key. Keys that came later have the values that leave its physics as it was."""
    paper = flat(paper_sections(model).model_dump(mode="json"), model)
    own = flat(stored, model)
    materials = {key.rpartition(".")[0] for key in own if ".materials." in key}
    later = {f"{section}.{name}": value for section in materials for name, value in _LATER_OF_MATERIAL.items()}
    return paper | later | earlier_defaults(stored_version(stored)) | own


def chosen_keys(case: Case) -> set[str]:
    """The keys that the user gave, with those that the BPX file and the files of the steps hold.

    Left out is what an earlier version did not take from a BPX file, such as `cell.layers`. Work that such a version
    began keeps its value, also after it has been resumed and stored again under the present version.
    """
    chosen, bpx = set(given_keys(case)), bpx_of(case)
    entries = bpx.entries_for(sections_of(case)) if bpx else {}
    later = earlier_defaults(1) | (bpx.earlier_defaults() if bpx else {})
    chosen |= {key for key, entry in entries.items() if entry.field} - later.keys()
    return chosen | ({"protocol.profiles"} if "protocol.steps" in chosen else set())


def function_samples(case: Case) -> dict[str, str]:
    """No file can hold a Python function, so a few of its values stand for it. A digest stands for a mesh, a scan
    or an extension.
    """
    samples, temperature = paths.digests(sections_of(case)), sections_of(case).cell.initial_temperature + 7.0
    for key in known_keys(sections_of(case)):
        if callable(function := case[key]):
            points = (300.0, 1100.0, 2300.0) if key.startswith("electrolyte.") else (0.13, 0.47, 0.89)
            try:
                samples[key] = " ".join(f"{value_at(function, point, temperature):.10g}" for point in points)
            except (TypeError, ValueError, AttributeError):
                samples[key] = "UFL alone"
    return samples | {f"extension {one.name}": code_digest(one) for one in sections_of(case).extensions}


def first_change(
    case: Case, stored: dict[str, Any], samples: dict[str, str] | None = None, free: Collection[str] = ()
) -> str | None:
    """A clause on the first key that differs and is not `free`. `stored` is parsed TOML, and may lack later keys."""
    model, files = type(sections_of(case)), paths.file_keys(sections_of(case))
    if missing := missing_extension(stored, model):
        return missing
    if added := [one.name for one in model.extensions if one.name not in stored.get(EXTENSIONS, ())]:
        return f"it had no extension {added[0]}"
    new = flat(tomllib.loads(to_toml(case)), model)
    try:
        old = stored_values(stored, model)
    except InputError as error:
        return str(error)
    chosen = chosen_keys(case)  # a default may differ only because it follows one of these
    moved = [key for key in files if key in (samples or {})]  # such a file may move, but not change
    idle = unread_ageing(sections_of(case))
    for key in sorted(old | new, key=lambda key: key not in chosen):
        if key not in (*_FREE, *moved, *idle, *free) and new.get(key) != old.get(key):
            if key == "protocol.profiles":
                return "the rows of its profiles were others"
            was, now = (show(values[key]) if values.get(key) is not None else "not set" for values in (old, new))
            return f"{key} was {was}, and is now {now}"
    if samples is not None:
        for key, values in function_samples(case).items():
            if samples.get(key) != values and key.startswith("extension "):
                return f"the {key} had other code"
            if samples.get(key) != values:
                return f"{key} was {'a file with other contents' if key in files else 'another function'}"
    return None
