"""The versions of the defaults. A case that the program wrote keeps those of the version that wrote it."""

from collections.abc import Mapping
from typing import Any

from particlecell.errors import InputError

VERSION_KEY = "case_version"
WITHOUT_HYSTERESIS = {"hysteresis": "none", "hysteresis_gap": 0.0, "hysteresis_decay": None, "initial_hysteresis": 0.0}

# For each version but the present one, the defaults that the next has changed for some cases. To change a default, add
# an entry: that raises the version. A stored case spells out its keys, so these matter for those that it did not have.
_SUPERSEDED: dict[int, dict[str, Any]] = {
    1: {
        "separator.load_bearing": False,
        "boundary.electrolyte": "sealed",
        "physics.out_of_plane": "fixed",
        "negative.swelling": "paper_swelling(x)",
        "positive.swelling": "paper_swelling(x)",
        "electrolyte.thermodynamic_factor": 1.0,
        "cell.layers": 1,
    },
    2: {"geometry.whole_cell": False},
    3: {"geometry.walls": "cubes"},
    4: {f"{side}.{name}": value for side in ("negative", "positive") for name, value in WITHOUT_HYSTERESIS.items()},
    5: {"physics.contact": False, "physics.recognise_silicon": False},
}
VERSION = max(_SUPERSEDED) + 1

# Version 1 had no mark. These are the keys that it always wrote.
_MATERIAL = "density specific_heat thermal_conductivity"
_SOLID = f"{_MATERIAL} youngs_modulus poisson_ratio thermal_expansion"
_ELECTRODE = (
    f"{_SOLID} conductivity kind particles thickness radius_spread maximum_concentration full_stoichiometry "
    "empty_stoichiometry diffusivity rate_constant anodic_transfer_coefficient cathodic_transfer_coefficient "
    "open_circuit_potential entropic_coefficient swelling"
)
_KEYS_OF_VERSION_1 = {
    "geometry": "kind dimension particle_radius porosity binder_thickness separator_thickness most_particles seed "
    "match_spheres length_unit",
    "negative": _ELECTRODE,
    "positive": _ELECTRODE,
    "electrolyte": f"{_MATERIAL} initial_concentration conductivity diffusivity transference_number viscosity",
    "binder": f"{_SOLID} conductivity",
    "separator": f"{_SOLID} porosity transport_efficiency",
    "negative_collector": f"{_SOLID} conductivity thickness",
    "positive_collector": f"{_SOLID} conductivity thickness",
    "cell": "electrode_area initial_state_of_charge state_of_charge_by initial_temperature reference_temperature "
    "lower_voltage upper_voltage",
    "physics": "thermal mechanics swelling_scale formulation",
    "boundary": "sides top stack_pressure side_pressure side_displacement heat_transfer",
    "protocol": "steps repeat",
    "solver": "coupling linear tolerance mesh_motion mesh_stiffening",
    "output": "fields checkpoint_interval",
}


def earlier_defaults(version: int) -> dict[str, Any]:
    """By dotted key, those of a version's defaults that have changed since."""
    return {key: value for one in reversed(range(version, VERSION)) for key, value in _SUPERSEDED[one].items()}


def stored_version(stored: Mapping[str, Any]) -> int:
    """That of parsed TOML which the program is known to have written."""
    version = stored.get(VERSION_KEY, 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{VERSION_KEY} = {version!r:.80} must be a whole number from 1 to {VERSION}")
    if version > VERSION:
        raise InputError(f"{VERSION_KEY} = {version}, and this release reads up to {VERSION}; upgrade particlecell")
    return version


def version_of(values: Mapping[str, Any]) -> int:
    """That of any case's values. Those that a user wrote have the present version, unless they name another."""
    spelled_out = all(
        isinstance(section := values.get(name), dict) and section.keys() >= set(keys.split())
        for name, keys in _KEYS_OF_VERSION_1.items()
    )
    return stored_version(values) if spelled_out or VERSION_KEY in values else VERSION
