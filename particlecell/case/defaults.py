"""The defaults that follow a case's geometry, its foil, its parameter set and its mechanics."""

from collections.abc import Collection
from functools import partial
from typing import Any

from particlecell.case import blends, following, silicon
from particlecell.case.active_materials import active_materials
from particlecell.case.composition import paper_sections
from particlecell.case.mechanical_defaults import mechanical_defaults
from particlecell.case.parameter_set import ParameterSet
from particlecell.case.registry import chosen_source, sources_in
from particlecell.case.schema import DEFAULT_POROSITY, Sections
from particlecell.case.section import Section
from particlecell.case.structure import SIDES
from particlecell.case.swelling import default_swellings

Data = dict[str, Any]  # by section and name, and not yet validated

_ELASTICITY = "physics.elasticity"

# Handbook values for the metal.
LITHIUM = {
    "negative.thickness": 50e-6,
    "negative.maximum_concentration": 76900.0,
    "negative.conductivity": 1.1e7,
    "negative.density": 534.0,
    "negative.specific_heat": 3560.0,
    "negative.thermal_conductivity": 85.0,
    "negative.youngs_modulus": 4.9e9,
    "negative.poisson_ratio": 0.36,
    "negative.thermal_expansion": 46e-6,
    "cell.upper_voltage": 4.2,
}


def value_in(held: Any, key: str) -> Any:
    """A key's value in a case or in `Data`, or None if it has none."""
    for name in key.split("."):
        members = vars(held) if isinstance(held, Section) else held
        held = members.get(name) if isinstance(members, dict) else None
    return held


def defaults(model: type[Sections], data: Data | Sections, bpx: ParameterSet | None) -> dict[str, Any]:
    """By dotted key, the defaults that are not the paper's, but for the `mechanical_defaults`."""
    source = chosen_source(model, partial(value_in, data), bpx is not None)
    foil = str(value_in(data, "negative.kind")) == "lithium"
    values = {**source.defaults, **(LITHIUM if foil else {})}
    if str(values.get("geometry.dimension", value_in(data, "geometry.dimension"))) == "3":
        values["geometry.porosity"] = DEFAULT_POROSITY[3]
    if bpx or source.real_mechanics:
        values |= default_swellings(partial(value_in, data))
    if bpx:
        values |= {**bpx.values(source.bpx_scopes, foil), **source.bpx_defaults}
        values["protocol.steps"] = bpx.steps(value_in(data, "cell.lower_voltage"))
    return values


def follow_defaults(model: type[Sections], data: Data, bpx: ParameterSet | None, given: Collection[str]) -> None:
    """A default swelling follows a potential, and a default step a limit, which `follow` must have set first."""
    for key, value in (usual := defaults(model, data, bpx)).items():
        section, _, name = key.partition(".")
        if name in ("swelling", "steps") and key not in given and isinstance(data.get(section), dict):
            data[section][name] = value
    source = chosen_source(model, partial(value_in, data), bpx is not None)
    stated = {*given, *(bpx.values(source.bpx_scopes, False) if bpx else ())}
    for side in (side for side in SIDES if isinstance(data.get(side), dict)):
        for name in (name for name in silicon.NAMES if f"{side}.{name}" not in stated):
            data[side][name] = usual.get(f"{side}.{name}", value_in(paper_sections(model), f"{side}.{name}"))
        _follow_silicon(data, side, stated)
    blends.complete(data, usual, given)
    for side in (side for side in SIDES if not silicon.is_silicon(partial(value_in, data), side)):
        for name in further if isinstance(further := value_in(data, f"{side}.materials"), dict) else ():
            _follow_silicon(data, f"{side}.materials.{name}", stated)
    if _ELASTICITY not in given and isinstance(data.get("physics"), dict):
        data["physics"]["elasticity"] = blends.elasticity(partial(value_in, data))


def _follow_silicon(data: Data, section: str, stated: Collection[str]) -> None:
    value = partial(value_in, data)
    if isinstance(keys := value(section), dict):
        if f"{section}.swelling" not in stated:
            keys["swelling"] = silicon.swelling(value, section) or keys["swelling"]
        keys |= {
            name: one for name, one in silicon.mechanics(value, section).items() if f"{section}.{name}" not in stated
        }


def follow_porosity(
    model: type[Sections],
    before: Data,
    after: Data,
    bpx: ParameterSet | None,
    earlier: Collection[str],
    given: Collection[str],
) -> None:
    """A follower that is `given` now stays. One that was given `earlier` follows from `before`, and a default from
    the porosity that it is the default for."""
    if value_in(after, following.SWITCH) is not True:
        return
    usual = defaults(model, after, bpx)
    for key in following.FOLLOWERS:
        section, _, name = key.partition(".")
        value = following.followed(
            key, partial(value_in, before) if key in earlier else usual.get, partial(value_in, after)
        )
        if key not in given and value is not None and isinstance(after[section], dict):
            after[section][name] = value


def changed_keys(case: Sections, bpx: ParameterSet | None, keys: Collection[str]) -> list[str]:
    """Those of some keys that are not at their defaults."""
    usual, paper = defaults(type(case), case, bpx), paper_sections(type(case))
    source = chosen_source(type(case), partial(value_in, case), bpx is not None)
    usual |= {key: value for key, value in mechanical_defaults(source, partial(value_in, case)) if value is not None}
    usual[_ELASTICITY] = blends.elasticity(partial(value_in, case))
    for section, side, _ in active_materials(case):
        if section != side:
            first = vars(value_in(case, side))
            own = {name: value for name, value in vars(value_in(case, section)).items() if value != first.get(name)}
            usual = {f"{section}.{name}": one for name, one in blends.inherited(first.get, own).items()} | usual
            usual[f"{section}.labels"] = ()
        usual |= {f"{section}.{name}": one for name, one in silicon.mechanics(partial(value_in, case), section).items()}
    return [key for key in keys if value_in(case, key) != usual.get(key, value_in(paper, key))]


def follow(
    model: type[Sections],
    before: Data,
    old: ParameterSet | None,
    after: Data,
    new: ParameterSet | None,
    given: Collection[str],
) -> None:
    """In `after`, give each key that has never been `given` its new default."""
    was, now, paper = defaults(model, before, old), defaults(model, after, new), paper_sections(model)
    if "geometry.porosity" in was and str(value_in(before, "geometry.kind")) == str(value_in(after, "geometry.kind")):
        now["geometry.porosity"] = was["geometry.porosity"]  # circles can have the spheres' porosity, so it stays

    def reset(key: str, default: Any = None) -> None:
        section, _, name = key.rpartition(".")
        if key not in given and isinstance(held := value_in(after, section), dict):
            held[name] = now.get(key, value_in(paper, key)) if default is None else default

    for key in was | now:
        reset(key)
    value = partial(value_in, after)
    for key, default in mechanical_defaults(chosen_source(model, value, new is not None), value):
        reset(key, default)


def yields_to_3d(model: type[Sections], before: Data, after: Data) -> bool:
    """Whether the porosity is that of the paper's circles, which its spheres cannot reach, given or not."""
    held = [str(value_in(before, f"geometry.{name}")) for name in ("dimension", "porosity")]
    kinds = [source.kind for source in sources_in(model) if source.parametric]
    return held == ["2", str(DEFAULT_POROSITY[2])] and str(value_in(after, "geometry.kind")) in kinds
