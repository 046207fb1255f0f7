"""The cell's capacity, and how its lithium is shared between the electrodes at the start."""

from collections.abc import Mapping
from dataclasses import dataclass

from particlecell.case.keys import value_in_force
from particlecell.case.properties import value_at
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES, particle_sides
from particlecell.materials.constants import FARADAY, SECONDS_PER_HOUR


@dataclass(frozen=True)
class Balancing:
    nominal_capacity: float  # A.h
    capacities: Mapping[str, float]  # likewise, of each electrode's window
    initial_stoichiometry: Mapping[str, float]
    rest_potential: Mapping[str, float]  # of each electrode at the start

    @classmethod
    def of(cls, case: Sections, volumes: Mapping[str, float]) -> "Balancing":
        """The volumes are those of each side's usable active material, per unit of electrode area."""
        cell, windows, full, spans = case.cell, {}, {}, {}
        for side, sign in zip(SIDES, (-1, 1), strict=True):
            full[side] = value_in_force(case, f"{side}.full_stoichiometry")
            spans[side] = value_in_force(case, f"{side}.empty_stoichiometry") - full[side]
            windows[side] = volumes[side] * getattr(case, side).maximum_concentration * sign * spans[side]
        cycled = min(windows[side] for side in particle_sides(case))
        start, potentials, temperature = {}, {}, cell.initial_temperature
        for side in SIDES:
            whole = cell.state_of_charge_by == "stoichiometry" and side in particle_sides(case)
            used = (1 - cell.initial_state_of_charge) * (1 if whole else cycled / windows[side])
            start[side] = full[side] + used * spans[side]
            at_reference, slope = (
                value_at(value_in_force(case, f"{side}.{name}"), start[side], temperature)
                for name in ("open_circuit_potential", "entropic_coefficient")
            )
            potentials[side] = at_reference + (temperature - cell.reference_temperature) * slope
        unit = cell.electrode_area * FARADAY / SECONDS_PER_HOUR
        nominal = cycled * unit if cell.nominal_capacity is None else cell.nominal_capacity
        return cls(nominal, {side: window * unit for side, window in windows.items()}, start, potentials)
