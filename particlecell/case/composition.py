"""A case's class: the sections of the schema, with the keys that sources of geometry and extensions add to them."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal

from pydantic import create_model

from particlecell.case.geometry_source import GeometrySource
from particlecell.case.registry import registered
from particlecell.case.schema import Conductor, Sections, SourceKeys
from particlecell.case.section import Section
from particlecell.case.structure import SIDES
from particlecell.case.value_types import Number, described
from particlecell.errors import InputError
from particlecell.extension import Extension

# The order in which files and messages list the keys. Any that is not named here follows.
_GEOMETRY_ORDER = (
    *("kind", "dimension", "particle_radius", "porosity", "binder_thickness", "separator_thickness", "mesh_size"),
    *(
        "most_particles",
        "graded_diffusion",
        "width",
        "seed",
        "match_spheres",
        "file",
        "length_unit",
        "axis",
        "regions",
        "coarsening",
        "whole_cell",
        "memory_limit",
    ),
)
_ELECTRODE_ORDER = (
    *Conductor.model_fields,
    *("kind", "particles", "thickness", "particle_radius", "radius_spread", "size_distribution", "size_basis"),
    *("smallest_diameter", "aspect_ratio", "particle_alignment", "porosity", "active_fraction"),
    *("transport_efficiency", "effective_conductivity", "image", "labels", "crop", "voxel_size"),
    *("image_axis", "image_dataset", "image_shape", "image_type"),
)

_Sources = tuple[type[GeometrySource], ...]
_Recipe = tuple[Callable[..., Any], tuple[Any, ...]]
_recipes: dict[type, _Recipe] = {}  # the call that gives each composed class


def composed(base: type[Sections] = Sections) -> type[Sections]:
    """A subclass with the keys of the sources that are registered now. A class that has such keys is left as it is."""
    return base if issubclass(base, _Composed) else _sections(base, tuple(map(type, registered())))


def paper_sections(base: type[Sections] = Sections) -> Sections:
    """Every key at its default. Sections are frozen, so all callers share one."""
    model: Any = composed(base)
    return _defaults(model)


def extended(model: type[Sections], extension: Extension) -> type[Sections]:
    """A subclass with a section for an extension's parameters."""
    if not isinstance(extension, Extension):
        raise TypeError(f"an extension must be a particlecell.Extension, and not {type(extension).__name__}")
    name, model = extension.name, composed(model)
    if any(other.name == name for other in model.extensions):
        raise InputError(f"this case already has the extension {name}")
    if name in (*model.model_fields, "bpx") or _is_pydantics(name, Sections):
        raise InputError(f"extension {name}: a case has its own use for that name; choose another")
    if taken := [parameter for parameter in extension.parameters if _is_pydantics(parameter, Section)]:
        raise InputError(f"extension {name}: a parameter cannot be named {taken[0]}; choose another name")
    return _extended(_recipes[model], extension)


def _is_pydantics(name: str, model: type[Section]) -> bool:
    return name.startswith("model_") or hasattr(model, name)


def _extended(recipe: _Recipe, extension: Extension) -> type[Sections]:
    base, section = recipe[0](*recipe[1]), _parameters(tuple(extension.parameters.items()))
    fields: dict[str, Any] = {extension.name: (section, section())}
    model = create_model(base.__name__, __base__=base, __module__=__name__, **fields)
    model.extensions = (*base.extensions, extension)
    _recipes[model] = _extended, (recipe, extension)
    return model


@cache
def _parameters(defaults: tuple[tuple[str, float], ...]) -> type[Section]:
    model = _subclass(Section, [], (), {name: (Number, default) for name, default in defaults})
    _recipes[model] = _parameters, (defaults,)
    return model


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
    plain = base.model_fields["kind"]
    kind = {"kind": (kinds, described(plain.default, plain.description or ""))}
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
