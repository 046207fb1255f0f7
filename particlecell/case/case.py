"""The case: everything that a run depends on."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from particlecell.case import consistency, dimensions, messages
from particlecell.case.profile_files import forget_files, with_profiles
from particlecell.case.reading import read_toml
from particlecell.case.schema import DEFAULT_POROSITY, Sections
from particlecell.errors import InputError


class Case:
    """A validated, unchangeable description of a cell and what to do with it. `Case()` is the paper's.

    Read a value by its key: `case["geometry.particle_radius"]`.
    """

    def __init__(self) -> None:
        self._sections = Sections()
        self._folder: Path | None = None  # of its file

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Case:
        """Read a TOML case file. Keys that it leaves out keep the paper's values."""
        return load_with_settings(Path(path), {})

    def with_values(self, values: Mapping[str, Any]) -> Case:
        """A copy with some keys changed, such as `{"physics.swelling_scale": 2.0}`."""
        data = _merged(_as_data(self._sections), values)
        if isinstance(data["protocol"], dict) and data["protocol"].get("steps") is not self._sections.protocol.steps:
            forget_files(data["protocol"])
        return _build(data, lambda key: "", self._folder)

    def __getitem__(self, key: str) -> Any:
        if key not in messages.known_keys():
            raise KeyError(key)
        if key == "protocol.profiles":
            return {name: profile.to_plain() for name, profile in self._sections.protocol.profiles.items()}
        value = consistency.lookup(self._sections, key)
        return dict(value) if isinstance(value, dict) else value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and _as_data(self._sections) == _as_data(other._sections)

    def __repr__(self) -> str:
        paper = Case()
        changes = {key: self[key] for key in messages.known_keys() if self[key] != paper[key]}
        return f"Case().with_values({changes!r})" if changes else "Case()"


def sections_of(case: Case) -> Sections:
    """The typed view that the rest of the package reads."""
    return case._sections


def plain_value(case: Case, key: str) -> Any:
    """A key's value as JSON holds it. The key may go on into a table."""
    section, name, *inner = key.split(".", 2)
    value = getattr(case._sections, section).model_dump(mode="json", include={name})[name]
    return value[inner[0]] if inner else value


def to_toml(case: Case) -> str:
    """The full case. It spells out the mesh size too, so that it does not depend on a release's defaults."""
    data = case._sections.model_dump(exclude_none=True)
    data["geometry"]["mesh_size"] = dimensions.mesh_size(case._sections)
    return tomli_w.dumps(data)


def load_with_settings(path: Path | None, settings: Mapping[str, Any]) -> Case:
    """A case file with the command line's settings on top. An error names whichever gave the bad key."""
    data = _as_data(Sections())
    if path is not None:
        data = _merged(data, read_toml(path))

    def source(key: str) -> str:
        if path is None or any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for name in settings):
            return "--set: "
        return f"{path}: "

    return _build(_merged(data, settings), source, path and path.parent.absolute())


def _as_data(section: BaseModel) -> dict[str, Any]:
    """Nested dictionaries which, unlike a dump, keep tables and functions as they are."""
    return {name: _as_data(value) if isinstance(value, BaseModel) else value for name, value in section}


def _merged(data: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """`data` with `values` on top. A key may be dotted, and a whole section merges key by key."""
    data = {name: dict(section) if isinstance(section, dict) else section for name, section in data.items()}
    if isinstance(geometry := data.get("geometry"), dict) and _is_default_in_2d(geometry):
        del geometry["porosity"]  # unless `values` gives one, it follows the dimension
    for key, value in values.items():
        section, *path = str(key).split(".", 2)
        if not path and not isinstance(value, Mapping):
            data[section] = value
            continue
        if not isinstance(data.get(section), dict):
            data[section] = {}
        if not path:
            data[section].update(value)
        elif len(path) == 1:
            data[section][path[0]] = value
        else:
            table = data[section].get(path[0])
            data[section][path[0]] = {**(table if isinstance(table, Mapping) else {}), path[1]: value}
    if isinstance(geometry := data.get("geometry"), dict):
        geometry.setdefault("porosity", DEFAULT_POROSITY[3 if str(geometry.get("dimension")) == "3" else 2])
    return data


def _is_default_in_2d(geometry: dict[str, Any]) -> bool:
    return (str(geometry.get("dimension")), str(geometry.get("porosity"))) == ("2", str(DEFAULT_POROSITY[2]))


def _build(data: dict[str, Any], source: Callable[[str], str], folder: Path | None) -> Case:
    """`source` starts the message about a key. `folder` is the case file's."""
    try:
        sections = Sections.model_validate(data)
    except ValidationError as error:
        key, sentence = messages.explain(error.errors()[0])
        raise InputError(source(key) + sentence) from None
    folders = [] if folder is None else [folder]
    if source("protocol.steps") in ("", "--set: "):  # steps from no file may mean the working folder
        folders.append(Path())
    try:
        sections = with_profiles(sections, folders)
    except InputError as error:
        raise InputError(f"{source('protocol.steps')}protocol.steps = {error}") from None
    if fault := consistency.first_fault(sections):
        key, reason = fault
        section, name = key.split(".")
        raise InputError(f"{source(key)}{key} = {messages.show(sections.model_dump()[section][name])} {reason}")
    case = Case()
    case._sections, case._folder = sections, folder
    return case
