"""A set's values for the SEI and for plating. Both stay switched off until the case names a model."""

from collections.abc import Iterator

import numpy as np

from particlecell.case.ageing import PLATING, SEI
from particlecell.case.ageing_keys import Plating, Sei
from particlecell.case.parameter_set import Entry
from particlecell.case.pybamm_sets.reading import Values, phases
from particlecell.errors import InputError
from particlecell.materials.constants import FARADAY

_NUMBERS = {
    f"{SEI}.initial_thickness": "Initial SEI thickness [m]",
    f"{SEI}.molar_volume": "SEI partial molar volume [m3.mol-1]",
    f"{SEI}.lithium_ratio": "Ratio of lithium moles to SEI moles",
    f"{SEI}.resistivity": "SEI resistivity [Ohm.m]",
    f"{SEI}.activation_energy": "SEI growth activation energy [J.mol-1]",
    f"{SEI}.solvent_diffusivity": "SEI solvent diffusivity [m2.s-1]",
    f"{SEI}.solvent_concentration": "Bulk solvent concentration [mol.m-3]",
    f"{SEI}.exchange_current_density": "SEI reaction exchange current density [A.m-2]",
    f"{SEI}.rate_constant": "SEI kinetic rate constant [m.s-1]",
    f"{SEI}.ec_diffusivity": "EC diffusivity [m2.s-1]",
    f"{SEI}.ec_concentration": "EC initial concentration in electrolyte [mol.m-3]",
    f"{SEI}.open_circuit_potential": "SEI open-circuit potential [V]",
    f"{PLATING}.transfer_coefficient": "Lithium plating transfer coefficient",
    f"{PLATING}.decay_rate": "Dead lithium decay constant [s-1]",
    f"{PLATING}.molar_volume": "Lithium metal partial molar volume [m3.mol-1]",
}
_PLATES, _STRIPS = (f"Exchange-current density for {way} [A.m-2]" for way in ("plating", "stripping"))
_SALT, _METAL = np.array([1000.0, 400.0, 2000.0]), np.array([10.0, 300.0, 50.0])  # mol/m3
_OF_FIRST = "The side reactions have one set of values here, which is that of the blend's primary material"
_OTHER_LAW = "The PyBaMM set's plating and stripping are not F k c and F k c_Li. This is its plating at 1000 mol/m³"


def ageing(values: Values, temperature: float) -> Iterator[tuple[str, Entry]]:
    """A value that cannot be a key's is left out, so that it does not bar a case which has no use for it."""
    prefix = phases(values, "negative")["negative"]

    def named(name: str) -> str | None:
        return next((one for one in (prefix + name, name) if one in values), None)

    for key, name in ((key, named(name)) for key, name in _NUMBERS.items()):
        if name and _fits(key, values.plain(name)):
            yield key, Entry(values.number(name), name, remark=_OF_FIRST * (name != _NUMBERS[key]))
    if (plates := named(_PLATES)) and (strips := named(_STRIPS)):
        try:
            rates = [values.at(one, _SALT, _METAL, temperature + _SALT / 50 - 20) for one in (plates, strips)]
        except InputError:
            return
        constants = np.concatenate([rates[0] / _SALT, rates[1] / _METAL]) / FARADAY
        if _fits(key := f"{PLATING}.rate_constant", constant := float(f"{constants[0]:.12g}")):
            yield f"{PLATING}.law", Entry("pybamm", plates)
            yield key, Entry(constant, plates, remark=_OTHER_LAW * (not np.allclose(constants, constant, 1e-3, 0)))


def _fits(key: str, number: float | None) -> bool:
    section, _, name = key.rpartition(".")
    try:
        (Sei if section == SEI else Plating).model_validate({name: number})
    except ValueError:
        return False
    return True
