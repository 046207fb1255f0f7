"""The columns that split the gap from the bulk open-circuit voltage by cause. Names and signs are PyBaMM's."""

from typing import NamedTuple


class ByElectrode(NamedTuple):
    """Three columns. The cell's is the positive electrode's less the negative's."""

    cell: str
    negative: str
    positive: str


def _of_electrodes(cell: str, quantity: str) -> ByElectrode:
    return ByElectrode(cell, *(f"X-averaged {side} electrode {quantity} [V]" for side in ("negative", "positive")))


OPEN_CIRCUIT = ByElectrode(
    "Bulk open-circuit voltage [V]",
    "Negative electrode bulk open-circuit potential [V]",
    "Positive electrode bulk open-circuit potential [V]",
)
PARTICLE_DIFFUSION = ByElectrode(
    "Particle concentration overpotential [V]",
    "Negative particle concentration overpotential [V]",
    "Positive particle concentration overpotential [V]",
)
KINETICS = _of_electrodes("X-averaged reaction overpotential [V]", "reaction overpotential")
SOLID_OHMIC = _of_electrodes("X-averaged solid phase ohmic losses [V]", "ohmic losses")
STRESS = _of_electrodes("X-averaged stress overpotential [V]", "stress overpotential")  # PyBaMM has none
SALT = "X-averaged concentration overpotential [V]"
ELECTROLYTE_OHMIC = "X-averaged electrolyte ohmic losses [V]"
# Only a case that has hysteresis has these.
HYSTERESIS = _of_electrodes("X-averaged hysteresis overpotential [V]", "hysteresis overpotential")
FILM = "X-averaged SEI film overpotential [V]"  # likewise, of a case with SEI

COLUMNS = (*OPEN_CIRCUIT, *PARTICLE_DIFFUSION, *KINETICS, SALT, ELECTROLYTE_OHMIC, *SOLID_OHMIC, *STRESS)
