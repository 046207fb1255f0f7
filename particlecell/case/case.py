"""The case: everything that a run depends on."""

from __future__ import annotations

import copy
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from pydantic import BaseModel, ValidationError

from particlecell.case import defaults, messages, paths, silicon, versions
from particlecell.case.active_materials import active_materials, is_blend
from particlecell.case.bpx.values import Bpx
from particlecell.case.checks import consistency
from particlecell.case.composition import extended, paper_sections
from particlecell.case.keys import has_key, is_section, known_keys, lookup, replaced
from particlecell.case.overview import overview
from particlecell.case.parameter_set import ParameterSet
from particlecell.case.profile_files import forget_files, with_profiles
from particlecell.case.reading import Comments, read_comments, read_toml
from particlecell.case.registry import source_of
from particlecell.case.remarks import Remark, digest
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES
from particlecell.case.value_types import read_path
from particlecell.errors import InputError
from particlecell.extension import Extension
from particlecell.html_summary import html_table

BPX = "bpx"  # a key outside the sections
EXTENSIONS = "extensions"  # in a file, the names of those that its case needs


class Case:
    """A validated, unchangeable description of a cell and what to do with it. `Case()` is the paper's.

    Read a value by its key.

    >>> import particlecell as pc
    >>> case = pc.Case()
    >>> case["geometry.particle_radius"]
    8e-06
    """

    def __init__(self) -> None:
        self._sections = paper_sections()
        self._folder: Path | None = None  # of its file
        self._bpx: ParameterSet | None = None  # a BPX file's, or PyBaMM's
        self._given = frozenset[str]()  # the keys that no change of the defaults touches
        self._comments = Comments()  # of its file

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, extensions: Iterable[Extension] = ()) -> Case:
        """Read a TOML case file. Keys that it leaves out keep the paper's values, or those of its BPX file.

        No file holds code, so a case that has `extensions` must be given them again.

        >>> case = pc.Case.load("cell.toml")
        """
        given = [extensions] if isinstance(extensions, Extension) else extensions
        return load_with_settings(Path(path), {}, reduce(extended, given, Sections))

    @classmethod
    def from_pybamm(cls, parameter_values: Any) -> Case:
        """The cell of a `pybamm.ParameterValues`, whose values become the case's defaults.

        It holds numbers, expressions and tables alone, so it needs PyBaMM no more. Its runs say what was left out.

        >>> import pybamm
        >>> case = pc.Case.from_pybamm(pybamm.ParameterValues("Chen2020"))
        """
        pybamm = sys.modules.get("pybamm")  # whoever holds a set has imported it
        if pybamm is None or not isinstance(parameter_values, pybamm.ParameterValues):
            raise TypeError(
                'from_pybamm takes a set such as pybamm.ParameterValues("Chen2020"), and not '
                f"{type(parameter_values).__name__}; pip install pybamm brings PyBaMM"
            )
        from particlecell.case.pybamm_sets.values import read_set

        paper, parameters = paper_sections(), read_set(parameter_values)
        data, given = _merged(type(paper), _as_data(paper), frozenset(), {}, None, parameters)
        return _build(paper, data, given, _Origin(lambda key: f"{parameters.name}: ", None), parameters)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a case file that spells out every key, as a run's case.toml does, and so needs no parameter set.

        >>> pc.Case().with_values({"physics.thermal": False}).save("isothermal.toml")
        """
        from particlecell.case.assumptions import to_commented_toml  # which imports this module

        try:
            Path(path).write_text(to_commented_toml(self), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def with_extension(self, extension: Extension) -> Case:
        """A copy whose model has a user's own physics too, and whose keys include that extension's parameters.

        >>> case = pc.Case().with_extension(pc.Extension("additive", parameters={"rate": 1e-9}))
        >>> case["additive.rate"]
        1e-09
        """
        model = extended(type(self._sections), extension)
        case = copy.copy(self)
        case._sections = model.model_construct(**dict(self._sections))
        return case

    def with_values(self, values: Mapping[str, Any]) -> Case:
        """A copy with some keys changed.

        >>> case = pc.Case().with_values({"physics.swelling_scale": 2.0, "geometry.porosity": 0.3})
        >>> case["physics.swelling_scale"]
        2.0
        """
        origin = _Origin(lambda key: "", self._folder, self._comments)
        bpx = _read_bpx(values[BPX], origin) if BPX in values else self._bpx
        values = _of_their_version(values, self._given, "", bpx)
        data, given = _merged(type(self._sections), _as_data(self._sections), self._given, values, self._bpx, bpx)
        protocol, before = data["protocol"], vars(self._sections.protocol)
        if isinstance(protocol, dict) and any(protocol.get(one) is not before[one] for one in ("steps", "check_up")):
            forget_files(protocol)
        return _build(self._sections, data, given, origin, bpx)

    def __getitem__(self, key: str) -> Any:
        if key == BPX:
            return str(self._bpx.path) if isinstance(self._bpx, Bpx) else None
        if not isinstance(key, str) or not has_key(self._sections, key):
            raise KeyError(key)
        if key == "protocol.profiles":
            return {name: profile.to_plain() for name, profile in self._sections.protocol.profiles.items()}
        value = lookup(self._sections, key)
        return dict(value) if isinstance(value, dict) else value

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Case) or self._sections.extensions != other._sections.extensions:
            return False
        return _as_data(self._sections) == _as_data(other._sections)

    def __repr__(self) -> str:
        changes = self._changes()
        start = "Case()" + "".join(f".with_extension({extension.name})" for extension in self._sections.extensions)
        return f"{start}.with_values({changes!r})" if changes else start

    def _repr_html_(self) -> str:
        given = {key: value for key, value in self._changes().items() if key in self._given}
        return html_table("Case", overview(self._sections, self._bpx, given))

    def _changes(self) -> dict[str, Any]:
        """The values that are not the paper's."""
        paper = paper_case(type(self._sections))
        usual = {key: paper[key] for key in known_keys(paper._sections)}
        return {key: self[key] for key in known_keys(self._sections) if self[key] != usual.get(key)}


def paper_case(model: type[Sections]) -> Case:
    """The defaults of a subclass of `Sections`. The case and all that are made from it have that class's keys."""
    case = Case()
    case._sections = paper_sections(model)
    return case


def not_given(case: Case, keys: Iterable[str]) -> list[str]:
    """Those of some keys that the user left out, and any that the case's file holds only because it was written."""
    assumed = case._comments.assumed
    written = [key for key, value in assumed.items() if has_key(case._sections, key) and case[key] == value]
    return list(dict.fromkeys([*written, *(key for key in keys if key not in case._given)]))


def remarks_of(case: Case) -> list[Remark]:
    """Those of its parameter set and of its file's comments, but for any on a key that has since been given."""
    sections, found = case._sections, list(case._comments.remarks)
    if parameters := case._bpx:
        entries = {key: entry for key, entry in parameters.entries_for(sections).items() if key not in case._given}
        found += [Remark(entry.remark, key, digest(case[key])) for key, entry in entries.items() if entry.remark]
        found += map(Remark, parameters.remarks)
    return [
        remark
        for remark in dict.fromkeys(found)
        if not remark.key or (has_key(sections, remark.key) and digest(case[remark.key]) == remark.digest)
    ]


def sections_of(case: Case) -> Sections:
    """The typed view that the rest of the package reads."""
    return case._sections


def bpx_of(case: Case) -> ParameterSet | None:
    return case._bpx


def given_keys(case: Case) -> frozenset[str]:
    """Those that a file, --set or `with_values` has set. The others are at their defaults."""
    return case._given


def plain_value(case: Case, key: str) -> Any:
    """A key's value as JSON holds it. The key may go on into a table."""
    if key == BPX:
        return case[key]
    whole = next(known for known in known_keys(case._sections) if f"{key}.".startswith(f"{known}."))
    section, _, name = whole.rpartition(".")
    value = lookup(case._sections, section).model_dump(mode="json", include={name})[name]
    return value if key == whole else value[key.removeprefix(f"{whole}.")]


def to_toml(case: Case) -> str:
    """The full case. It spells out the mesh size and a BPX file's values, so that it depends on neither's source."""
    sections = case._sections
    if (mesh_size := source_of(sections).mesh_size(sections)) is not None:
        sections = replaced(sections, {"geometry.mesh_size": mesh_size})
    for section, _, _ in active_materials(sections):
        defaulted = silicon.mechanics(partial(defaults.value_in, sections), section)
        if any(lookup(sections, f"{section}.{name}") is None for name in defaulted):  # which TOML cannot say
            sections = replaced(sections, {silicon.SWITCH: False})
    needed = {EXTENSIONS: [extension.name for extension in sections.extensions]} if sections.extensions else {}
    unblended = {side: {"materials"} for side in SIDES if not is_blend(sections, side)}
    values = sections.model_dump(exclude_none=True, exclude=unblended)
    return tomli_w.dumps({versions.VERSION_KEY: versions.VERSION} | needed | values)


def missing_extension(stored: Mapping[str, Any], model: type[Sections]) -> str | None:
    """A clause on the first extension that parsed TOML needs, and that a case's class lacks."""
    needed, held = stored.get(EXTENSIONS, []), [extension.name for extension in model.extensions]
    for name in needed if isinstance(needed, list) else [needed]:
        if name not in held:
            return (
                f"it needs the extension {messages.show(name)}, which is Python code that no file holds. Run it from "
                "the script that defines that extension, with Case.load(path, extensions=[...]) or with_extension"
            )
    return None


def load_with_settings(path: Path | None, settings: Mapping[str, Any], model: type[Sections] = Sections) -> Case:
    """A case file with the command line's settings on top. An error names whichever gave the bad key."""

    def source(key: str) -> str:
        if path is None or any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for name in settings):
            return "--set: "
        return f"{path}: "

    origin, values = _Origin(source, path and path.parent.absolute()), {} if path is None else read_toml(path)
    if missing := missing_extension(values, model):
        raise InputError(f"{path}: {missing}")
    values.pop(EXTENSIONS, None)
    named = {**values, **settings}
    bpx = _read_bpx(named[BPX], origin) if BPX in named else None
    values, paper = _of_their_version(values, frozenset(), f"{path}: ", bpx), paper_sections(model)
    data, given = _merged(type(paper), _as_data(paper), frozenset(), values, None, bpx)
    origin = origin._replace(comments=read_comments(path) if path else Comments())
    on_top = _of_their_version(settings, given, "--set: ", bpx)
    return _build(paper, *_merged(type(paper), data, given, on_top, bpx, bpx), origin, bpx)


def _of_their_version(
    values: Mapping[str, Any], given: frozenset[str], source: str, bpx: ParameterSet | None
) -> dict[str, Any]:
    """Values of an earlier version bring its defaults, for the keys that are not yet `given`."""
    try:
        version = versions.version_of(values)
    except InputError as error:
        raise InputError(f"{source}{error}") from None
    earlier = versions.earlier_defaults(version) | (bpx.earlier_defaults() if bpx and version == 1 else {})
    own = {key: value for key, value in values.items() if key != versions.VERSION_KEY}
    return {key: value for key, value in earlier.items() if key not in given} | own


class _Origin(NamedTuple):
    source: Callable[[str], str]  # starts the message about a key
    folder: Path | None  # the case file's
    comments: Comments = Comments()

    def folders(self, key: str) -> list[Path]:
        """Where the file that a key names may be. A value from no case file may mean the working folder."""
        return [*([self.folder] if self.folder else []), *([Path()] if self.source(key) in ("", "--set: ") else [])]


def _read_bpx(name: Any, origin: _Origin) -> Bpx:
    try:
        return Bpx(paths.located(read_path(name), origin.folders(BPX)).absolute())
    except ValueError as error:
        joint = ":" if isinstance(error, InputError) else ""
        raise InputError(f"{origin.source(BPX)}{BPX} = {messages.show(name)}{joint} {error}") from None


def _as_data(value: Any) -> Any:
    """Sections as nested dictionaries which, unlike a dump, keep tables and functions as they are."""
    members = vars(value) if isinstance(value, BaseModel) else value
    return {name: _as_data(inner) for name, inner in members.items()} if isinstance(members, dict) else value


def _merged(
    model: type[Sections],
    before: dict[str, Any],
    earlier: frozenset[str],
    values: Mapping[str, Any],
    old: ParameterSet | None,
    new: ParameterSet | None,
) -> tuple[dict[str, Any], frozenset[str]]:
    """`before` with `values` on top, and all the keys now given. A key may be dotted, and sections merge."""
    data = {name: dict(section) if isinstance(section, dict) else section for name, section in before.items()}
    given: set[str] = set()

    def put(section: dict[str, Any], prefix: str, path: list[str], value: Any) -> None:
        name, *rest = path
        key, held = f"{prefix}{name}", section.get(name)
        if prefix and not is_section(model, key):
            section[name] = {**(held if isinstance(held, Mapping) else {}), ".".join(rest): value} if rest else value
            given.add(key)
        elif rest or isinstance(value, Mapping):
            section[name] = dict(held) if isinstance(held, dict) else {}
            for inner_path, inner in [(rest, value)] if rest else [([one], value[one]) for one in value]:
                put(section[name], f"{key}.", inner_path, inner)
        else:
            section[name] = value

    for key, value in values.items():
        if key != BPX:
            put(data, "", str(key).split("."), value)
    loosened = {"geometry.porosity"} if defaults.yields_to_3d(model, before, data) else set()
    defaults.follow(model, before, old, data, new, given | (earlier - loosened))
    defaults.follow_defaults(model, data, new, earlier | given)
    defaults.follow_porosity(model, before, data, new, earlier, given)
    return data, earlier | given


def _build(
    like: Sections, data: dict[str, Any], given: frozenset[str], origin: _Origin, bpx: ParameterSet | None
) -> Case:
    """Validate `data` as a case with the same sections as `like`."""

    def source(key: str) -> str:
        """It names the parameter set's field, if the value is that one's."""
        entry = bpx.entries().get(key) if bpx else None
        if bpx and entry and entry.field and defaults.value_in(data, key) is entry.value:
            return f"{bpx.name}: {entry.field}: "
        return origin.source(key)

    try:
        sections = type(like).model_validate(data)
    except ValidationError as error:
        key, sentence = messages.explain(error.errors()[0], like)
        raise InputError(source(key) + sentence) from None
    try:
        sections = with_profiles(sections, origin.folders("protocol.steps"))
    except InputError as error:
        raise InputError(f"{source('protocol.steps')}protocol.steps = {error}") from None
    for key in paths.file_keys(sections):
        if isinstance(name := lookup(sections, key), str):
            sections = replaced(sections, {key: str(paths.located(name, origin.folders(key)).absolute())})
    missing = (
        (key, "is not a file; check the path")
        for key, path in paths.files_of(sections).items()
        if not (os.path.isfile(path) or (source_of(sections).reads_folders and os.path.isdir(path)))
    )
    entries = bpx.entries_for(sections) if bpx else {}
    barred = ((key, entry.fault) for key, entry in entries.items() if entry.fault and key not in given)
    if fault := next(missing, None) or next(barred, None) or consistency.first_fault(sections):
        key, reason = fault
        section, _, name = key.rpartition(".")
        value = lookup(sections, section).model_dump()[name]
        shown = (
            "is not set, and"
            if value is None
            else f'= "{value}"'
            if key in paths.file_keys(sections)
            else f"= {messages.show(value)}"
        )
        raise InputError(f"{source(key)}{key} {shown} {reason}")
    case = Case()
    case._sections, case._folder, case._bpx, case._given = sections, origin.folder, bpx, given
    case._comments = origin.comments
    return case
