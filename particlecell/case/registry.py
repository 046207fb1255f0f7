"""The sources of geometry that are known, and which of them a case has. `geometry.built_in` lists the package's."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from particlecell.case.geometry_source import GeometrySource
from particlecell.case.schema import Electrode, Geometry, Sections
from particlecell.case.section import Section

_registered: dict[type[GeometrySource], GeometrySource] = {}


def register(source: type[GeometrySource]) -> None:
    """Cases that are made from now on have its keys, and may ask for it. Earlier cases keep the sources they had."""
    _check_names(source.geometry_keys, [Geometry, *(other.geometry_keys for other in registered())])
    _check_names(source.electrode_keys, [Electrode, *(other.electrode_keys for other in registered())])
    _registered[source] = source()


def _check_names(own: type[Section], taken: list[type[Section]]) -> None:
    """Sources may share a class of keys. Two classes with one key would silently give it one type and one default."""
    for keys in taken:
        if keys is not own and (twice := own.model_fields.keys() & keys.model_fields.keys()):
            raise ValueError(f"{own.__name__} declares the key {min(twice)}, as {keys.__name__} does; rename it")


def unregister(source: type[GeometrySource]) -> None:
    del _registered[source]


def registered() -> tuple[GeometrySource, ...]:
    return tuple(_registered.values())


def sources_in(model: type[Sections]) -> tuple[GeometrySource, ...]:
    """Those that a case's class was composed with."""
    return getattr(model, "__geometry_sources__", None) or registered()


def source_of(case: Sections) -> GeometrySource:
    return chosen_source(type(case), lambda key: attrgetter(key)(case), has_bpx=False)


def chosen_source(model: type[Sections], value: Callable[[str], Any], has_bpx: bool) -> GeometrySource:
    """By values that may not be valid. For an unknown kind it is the first source, until validation refuses that."""
    sources, kind = sources_in(model), str(value("geometry.kind"))
    return next((one for one in reversed(sources) if one.kind == kind and one.applies(value, has_bpx)), sources[0])


def is_mirrored(kind: str) -> bool:
    """Whether the stored fields of a 3-D run with this `geometry.kind` are those of a quarter of the cell."""
    return any(source.mirrored for source in registered() if source.kind == kind)
