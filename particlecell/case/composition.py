"""A case's class: the sections of the schema, with the keys that the sources of geometry add to them."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal

from pydantic import create_model

from particlecell.case.geometry_source import GeometrySource
from particlecell.case.registry import registered
from particlecell.case.schema import Conductor, Section, Sections, SourceKeys
from particlecell.case.structure import SIDES

# The order in which files and messages list the keys. Any that is not named here follows.
_GEOMETRY_ORDER = (
    *("kind", "dimension", "particle_radius", "porosity", "binder_thickness", "separator_thickness", "mesh_size"),
    *("most_particles", "width", "seed", "match_spheres", "file", "length_unit", "axis", "regions", "coarsening"),
)
_ELECTRODE_ORDER = (
    *Conductor.model_fields,
    *("kind", "particles", "thickness", "particle_radius", "radius_spread", "porosity", "active_fraction"),
    *("transport_efficiency", "effective_conductivity", "image", "labels", "crop", "voxel_size"),
)

_Sources = tuple[type[GeometrySource], ...]
_recipes: dict[type, tuple[Callable[..., Any], tuple[Any, ...]]] = {}  # the call that gives each composed class


def composed(base: type[Sections] = Sections) -> type[Sections]:
    """A subclass with the keys of the sources that are registered now. A class that has such keys is left as it is."""
    return base if issubclass(base, _Composed) else _sections(base, tuple(map(type, registered())))


def paper_sections(base: type[Sections] = Sections) -> Sections:
    """Every key at its default. Sections are frozen, so all callers share one."""
    model: Any = composed(base)
    return _defaults(model)


@cache
def _defaults(model: type[Sections]) -> Sections:
    return model()


class _Composed:
    """Pickle finds a class by its name in a module. These have none, so it is told how to compose them again."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _blank, _recipes.get(type(self), (_itself, (type(self),))), self.__getstate__()


def _blank(recipe: Callable[..., Any], arguments: tuple[Any, ...]) -> Section:
    return object.__new__(recipe(*arguments))


def _itself(model: type[Section]) -> type[Section]:
    return model


@cache
def _sections(base: type[Sections], sources: _Sources) -> type[Sections]:
    fields: dict[str, Any] = {}
    values = {key: value for source in sources for key, value in source.paper_values.items()}
    for name, recipe in {"geometry": _geometry, **dict.fromkeys(SIDES, _electrode)}.items():
        default = base.model_fields[name].default
        plain: Any = type(default)
        section = recipe(plain, sources)
        own = {key.partition(".")[2]: value for key, value in values.items() if key.startswith(f"{name}.")}
        fields[name] = section, section.model_construct(**dict(default) | own)
    model: Any = _subclass(base, [], (), fields)
    model.__geometry_sources__ = tuple(source() for source in sources)
    _recipes[model] = _sections, (base, sources)
    return model


@cache
def _geometry(base: type[Section], sources: _Sources) -> type[Section]:
    kinds: Any = Literal[tuple(dict.fromkeys(source.kind for source in sources))]
    kind = {"kind": (kinds, base.model_fields["kind"].default)}
    model = _subclass(base, [source.geometry_keys for source in sources], _GEOMETRY_ORDER, kind)
    _recipes[model] = _geometry, (base, sources)
    return model


@cache
def _electrode(base: type[Section], sources: _Sources) -> type[Section]:
    model = _subclass(base, [source.electrode_keys for source in sources], _ELECTRODE_ORDER, {})
    _recipes[model] = _electrode, (base, sources)
    return model


def _subclass(
    base: type[Section], added: list[type[SourceKeys]], order: tuple[str, ...], fields: dict[str, Any]
) -> type[Section]:
    parents = [base, *(keys for keys in dict.fromkeys(added) if keys is not SourceKeys)]
    names = [name for parent in parents for name in parent.model_fields]
    # Pydantic lists the fields in the order in which the last of the bases annotates them.
    listed = dict.fromkeys([*(name for name in order if name in names), *names], Any)
    bases: Any = (*parents, type("Listed", (_Composed,), {"__annotations__": listed}))
    return create_model(base.__name__, __base__=bases, __module__=__name__, **fields)
