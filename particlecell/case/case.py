"""The case: everything that a run depends on."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from pydantic import BaseModel, ValidationError

from particlecell.case import defaults, dimensions, messages, paths
from particlecell.case.bpx.values import Bpx
from particlecell.case.checks import consistency
from particlecell.case.keys import lookup, replaced
from particlecell.case.profile_files import forget_files, with_profiles
from particlecell.case.reading import read_toml
from particlecell.case.schema import Sections
from particlecell.case.sources import read_path
from particlecell.errors import InputError

BPX = "bpx"  # the one key outside a section


class Case:
    """A validated, unchangeable description of a cell and what to do with it. `Case()` is the paper's.

    Read a value by its key: `case["geometry.particle_radius"]`.
    """

    def __init__(self) -> None:
        self._sections = Sections()
        self._folder: Path | None = None  # of its file
        self._bpx: Bpx | None = None
        self._given = frozenset[str]()  # the keys that no change of the defaults touches

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Case:
        """Read a TOML case file. Keys that it leaves out keep the paper's values, or those of its BPX file."""
        return load_with_settings(Path(path), {})

    def with_values(self, values: Mapping[str, Any]) -> Case:
        """A copy with some keys changed, such as `{"physics.swelling_scale": 2.0}`."""
        origin = _Origin(lambda key: "", self._folder)
        bpx = _read_bpx(values[BPX], origin) if BPX in values else self._bpx
        data, given = _merged(_as_data(self._sections), self._given, values, self._bpx, bpx)
        if isinstance(data["protocol"], dict) and data["protocol"].get("steps") is not self._sections.protocol.steps:
            forget_files(data["protocol"])
        return _build(data, given, origin, bpx)

    def __getitem__(self, key: str) -> Any:
        if key == BPX:
            return self._bpx and str(self._bpx.path)
        if key not in messages.known_keys():
            raise KeyError(key)
        if key == "protocol.profiles":
            return {name: profile.to_plain() for name, profile in self._sections.protocol.profiles.items()}
        value = lookup(self._sections, key)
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


def bpx_of(case: Case) -> Bpx | None:
    return case._bpx


def plain_value(case: Case, key: str) -> Any:
    """A key's value as JSON holds it. The key may go on into a table."""
    if key == BPX:
        return case[key]
    section, name, *inner = key.split(".", 2)
    value = getattr(case._sections, section).model_dump(mode="json", include={name})[name]
    return value[inner[0]] if inner else value


def to_toml(case: Case) -> str:
    """The full case. It spells out the mesh size and a BPX file's values, so that it depends on neither's source."""
    sections = case._sections
    if sections.geometry.kind != "mesh":
        sections = replaced(sections, {"geometry.mesh_size": dimensions.mesh_size(sections)})
    return tomli_w.dumps(sections.model_dump(exclude_none=True))


def load_with_settings(path: Path | None, settings: Mapping[str, Any]) -> Case:
    """A case file with the command line's settings on top. An error names whichever gave the bad key."""

    def source(key: str) -> str:
        if path is None or any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for name in settings):
            return "--set: "
        return f"{path}: "

    origin, values = _Origin(source, path and path.parent.absolute()), {} if path is None else read_toml(path)
    named = {**values, **settings}
    bpx = _read_bpx(named[BPX], origin) if BPX in named else None
    data, given = _merged(_as_data(Sections()), frozenset(), values, None, bpx)
    return _build(*_merged(data, given, settings, bpx, bpx), origin, bpx)


class _Origin(NamedTuple):
    source: Callable[[str], str]  # starts the message about a key
    folder: Path | None  # the case file's

    def folders(self, key: str) -> list[Path]:
        """Where the file that a key names may be. A value from no case file may mean the working folder."""
        return [*([self.folder] if self.folder else []), *([Path()] if self.source(key) in ("", "--set: ") else [])]


def _read_bpx(name: Any, origin: _Origin) -> Bpx:
    try:
        return Bpx(paths.located(read_path(name), origin.folders(BPX)).absolute())
    except ValueError as error:
        joint = ":" if isinstance(error, InputError) else ""
        raise InputError(f"{origin.source(BPX)}{BPX} = {messages.show(name)}{joint} {error}") from None


def _as_data(section: BaseModel) -> dict[str, Any]:
    """Nested dictionaries which, unlike a dump, keep tables and functions as they are."""
    return {name: _as_data(value) if isinstance(value, BaseModel) else value for name, value in section}


def _merged(
    before: dict[str, Any], earlier: frozenset[str], values: Mapping[str, Any], old: Bpx | None, new: Bpx | None
) -> tuple[dict[str, Any], frozenset[str]]:
    """`before` with `values` on top, and all the keys now given. A key may be dotted, and sections merge."""
    data = {name: dict(section) if isinstance(section, dict) else section for name, section in before.items()}
    given: set[str] = set()
    for key, value in values.items():
        section, *path = str(key).split(".", 2)
        if key == BPX:
            continue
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
        given.update(f"{section}.{name}" for name in path[:1] or value)
    loosened = {"geometry.porosity"} if defaults.yields_to_3d(before, data) else set()
    defaults.follow(before, old, data, new, given | (earlier - loosened))
    return data, earlier | given


def _build(data: dict[str, Any], given: frozenset[str], origin: _Origin, bpx: Bpx | None) -> Case:
    def source(key: str) -> str:
        """It names the BPX file's field, if the value is that one's."""
        section, _, name = key.partition(".")
        entry = bpx.entries("chain", False).get(key) if bpx and isinstance(data.get(section), dict) else None
        if bpx and entry and entry.field and data[section].get(name) is entry.value:
            return f"{bpx.path}: {entry.field}: "
        return origin.source(key)

    try:
        sections = Sections.model_validate(data)
    except ValidationError as error:
        key, sentence = messages.explain(error.errors()[0])
        raise InputError(source(key) + sentence) from None
    try:
        sections = with_profiles(sections, origin.folders("protocol.steps"))
    except InputError as error:
        raise InputError(f"{source('protocol.steps')}protocol.steps = {error}") from None
    for key in paths.KEYS:
        if isinstance(name := lookup(sections, key), str):
            sections = replaced(sections, {key: str(paths.located(name, origin.folders(key)).absolute())})
    missing = (
        (key, "is not a file; check the path")
        for key, path in paths.files_of(sections).items()
        if not os.path.isfile(path)
    )
    if fault := next(missing, None) or consistency.first_fault(sections):
        key, reason = fault
        section, name = key.split(".")
        value = sections.model_dump()[section][name]
        shown = (
            "is not set, and" if value is None else f'= "{value}"' if key in paths.KEYS else f"= {messages.show(value)}"
        )
        raise InputError(f"{source(key)}{key} {shown} {reason}")
    case = Case()
    case._sections, case._folder, case._bpx, case._given = sections, origin.folder, bpx, given
    return case
