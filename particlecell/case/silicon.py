"""The mechanics of a material that is silicon, where a case gives none. It is told by the lithium that it holds."""

from collections.abc import Callable
from typing import Any

SWITCH = "physics.recognise_silicon"
NAMES = ("swelling", "reference_stoichiometry", "yield_stress")
# mol/m3. Graphite holds 3e4 and the metal itself 7.7e4, while silicon's oxides hold over 1e5.
_LEAST_CONCENTRATION = 1e5
# mol/m3, of Li15Si4 in the volume of its silicon. `silicon_swelling` is so 9 cm3 for each mole of lithium.
_FULL_CONCENTRATION = 311_000.0
_CURVE = "silicon_swelling(x)"
_YIELD_STRESS = 1e9


def is_silicon(value: Callable[[str], Any], section: str) -> bool:
    """`value` gives a key's, perhaps unvalidated."""
    if str(value(SWITCH)) != "True" or str(value(f"{section}.kind")) == "lithium":
        return False
    swelling = value(f"{section}.swelling")
    return _holds(value, section) is not None or (isinstance(swelling, str) and "silicon_swelling" in swelling)


def swelling(value: Callable[[str], Any], section: str) -> str | None:
    """In proportion to the lithium that the material holds, if that is as much as only silicon does."""
    if (held := _holds(value, section)) is None or not is_silicon(value, section):
        return None
    return _CURVE if (share := f"{held / _FULL_CONCENTRATION:.3g}") == "1" else f"{share} * {_CURVE}"


def mechanics(value: Callable[[str], Any], section: str) -> dict[str, float]:
    """By name. It is drawn empty, so that it grows into its neighbours."""
    swells = is_silicon(value, section) and str(value(f"{section}.swelling")) not in ("0", "0.0")
    return {"reference_stoichiometry": 0.0, "yield_stress": _YIELD_STRESS} if swells else {}


def _holds(value: Callable[[str], Any], section: str) -> float | None:
    held = value(f"{section}.maximum_concentration")
    return float(held) if isinstance(held, int | float) and _LEAST_CONCENTRATION <= held < 1e7 else None
