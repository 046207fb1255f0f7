"""The cell's capacity, and how its lithium is shared between the electrodes at the start."""

from collections.abc import Mapping
from dataclasses import dataclass

from particlecell.case.properties import value_at
from particlecell.case.schema import Sections
from particlecell.materials.constants import FARADAY, REFERENCE_TEMPERATURE, SECONDS_PER_HOUR


@dataclass(frozen=True)
class Balancing:
    nominal_capacity: float  # A.h
    initial_stoichiometry: Mapping[str, float]
    rest_potential: Mapping[str, float]  # of each electrode at the start

    @classmethod
    def of(cls, case: Sections, negative_volume: float, positive_volume: float) -> "Balancing":
        """The volumes are those of active material, per unit of electrode area."""
        negative, positive = case.negative, case.positive
        negative_sites = negative_volume * negative.maximum_concentration
        positive_sites = positive_volume * positive.maximum_concentration
        cycled = min(
            negative_sites * (negative.full_stoichiometry - negative.empty_stoichiometry),
            positive_sites * (positive.empty_stoichiometry - positive.full_stoichiometry),
        )
        moved = (1 - case.cell.initial_state_of_charge) * cycled
        start = {
            "negative": negative.full_stoichiometry - moved / negative_sites,
            "positive": positive.full_stoichiometry + moved / positive_sites,
        }
        temperature = case.cell.initial_temperature
        potentials = {
            side: value_at(electrode.open_circuit_potential, start[side], temperature)
            + (temperature - REFERENCE_TEMPERATURE) * value_at(electrode.entropic_coefficient, start[side], temperature)
            for side, electrode in (("negative", negative), ("positive", positive))
        }
        return cls(cycled * case.cell.electrode_area * FARADAY / SECONDS_PER_HOUR, start, potentials)
