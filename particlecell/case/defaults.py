"""The defaults that follow a case's geometry, its foil and its BPX file."""

from collections.abc import Collection
from functools import cache
from typing import Any

from particlecell.case.bpx.values import Bpx
from particlecell.case.schema import DEFAULT_POROSITY, Section, Sections

Data = dict[str, Any]  # by section and name, and not yet validated

_POROUS_SEPARATOR = {"separator.porosity": 0.4, "separator.transport_efficiency": 0.25}  # Bruggeman's, rounded
_BY_FORM: dict[str, dict[str, Any]] = {
    "columns": _POROUS_SEPARATOR | {"negative.thickness": 60e-6, "positive.thickness": 45e-6},
    "packing": _POROUS_SEPARATOR | {"geometry.dimension": 3, "negative.thickness": 24e-6, "positive.thickness": 20e-6},
    "image": _POROUS_SEPARATOR | {"geometry.dimension": 3},
}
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


def _data(case: Sections) -> Data:
    return {name: dict(section) for name, section in case}


@cache
def _paper() -> Data:
    return _data(Sections())


def _get(data: Any, key: str) -> Any:
    for name in key.split("."):
        data = (
            data.get(name)
            if isinstance(data, dict)
            else getattr(data, name, None)
            if isinstance(data, Section)
            else None
        )
    return data


def defaults(data: Data, bpx: Bpx | None) -> dict[str, Any]:
    """By dotted key, the defaults that are not the paper's."""
    kind, foil = str(_get(data, "geometry.kind")), str(_get(data, "negative.kind")) == "lithium"
    own = [
        _get(data, f"{side}.{name}") for side in ("negative", "positive") for name in ("particle_radius", "porosity")
    ]
    is_columns = kind == "chain" and (bpx is not None or any(value is not None for value in own))
    values = _BY_FORM.get("columns" if is_columns else kind, {}) | (LITHIUM if foil else {})
    if str(values.get("geometry.dimension", _get(data, "geometry.dimension"))) == "3":
        values["geometry.porosity"] = DEFAULT_POROSITY[3]
    return values | (bpx.values(kind, foil) if bpx else {})


def changed_keys(case: Sections, bpx: Bpx | None, keys: Collection[str]) -> list[str]:
    """Those of some keys that are not at their defaults."""
    data = _data(case)
    usual, paper = defaults(data, bpx), type(case)()
    return [key for key in keys if _get(data, key) != usual.get(key, _get(paper, key))]


def follow(before: Data, old: Bpx | None, after: Data, new: Bpx | None, given: Collection[str]) -> None:
    """In `after`, give each key that has never been `given` its new default."""
    was, now = defaults(before, old), defaults(after, new)
    if "geometry.porosity" in was and str(_get(before, "geometry.kind")) == str(_get(after, "geometry.kind")):
        now["geometry.porosity"] = was["geometry.porosity"]  # circles can have the spheres' porosity, so it stays
    for key in was | now:
        section, name = key.split(".")
        if key not in given and isinstance(after.get(section), dict):
            after[section][name] = now.get(key, _get(_paper(), key))


def yields_to_3d(before: Data, after: Data) -> bool:
    """Whether the porosity is that of the paper's circles, which its spheres cannot reach, given or not."""
    held = [str(_get(before, f"geometry.{name}")) for name in ("dimension", "porosity")]
    return held == ["2", str(DEFAULT_POROSITY[2])] and str(_get(after, "geometry.kind")) in ("chain", "planar")
