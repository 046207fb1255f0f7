"""The laws that BPX cannot hold: porosity, area and thickness against state of charge, from a slow run."""

from typing import NamedTuple

import numpy as np

from particlecell.case.case import Case
from particlecell.geometry.simplices import Array
from particlecell.output.store.result import Result

HOURS = 20  # for the whole window
_STEPS = 50  # likewise
_LAYERS = {"negative": "Negative electrode", "separator": "Separator", "positive": "Positive electrode"}
_AREA = "surface area to volume ratio [m-1]"
_OF_THE_RUN = (
    *(f"{name} thickness [m]" for name in _LAYERS.values()),
    "Cell thickness change [m]",
    "Stack pressure [Pa]",
)
QUANTITIES = (
    *(f"{name} porosity" for name in _LAYERS.values()),
    *(f"{name} {_AREA}" for layer, name in _LAYERS.items() if layer != "separator"),
    *_OF_THE_RUN,
)


class Laws(NamedTuple):
    state_of_charge: Array  # rising
    values: dict[str, Array]  # by each of `QUANTITIES`

    def text(self, quantity: str) -> str:
        """A header and two columns, as `pybamm.parameters.process_1D_data` reads them."""
        rows = zip(self.state_of_charge.tolist(), self.values[quantity].tolist(), strict=True)
        return f"State of charge,{quantity}\n" + "".join(f"{x:.10g},{y:.10g}\n" for x, y in rows)


def file_name(quantity: str) -> str:
    return f"{'-'.join(quantity.partition('[')[0].lower().split())}.csv"


def slow_case(case: Case, capacity: float) -> Case:
    """It starts as the case does, since that sets the size that is free of stress, and where a fixture closes.

    `capacity` is that of the cell's window, in A.h.
    """
    current, seconds, missing = f"{capacity / HOURS:.12g} A", 3600 * HOURS, 1 - case["cell.initial_state_of_charge"]
    steps = [f"Discharge at {current} for {seconds} seconds or until < {case['cell.lower_voltage']:.12g} V"]
    if missing > 1e-6:
        until = f"until > {case['cell.upper_voltage']:.12g} V"
        steps.insert(0, f"Charge at {current} for {missing * seconds:.12g} seconds or {until}")
    return case.with_values(
        {
            "protocol.steps": steps,
            "protocol.repeat": 1,
            "protocol.check_up": None,
            "negative.sei.model": "none",
            "negative.plating.model": "none",
            "physics.thermal": False,
            "solver.time_step": seconds / _STEPS,
            "output.fields": 0,
            "output.particle_rows": 0,
        }
    )


def laws_of(result: Result, start: float, capacity: float) -> Laws:
    """From the discharge of a `slow_case`, whose state of charge at the start is given."""
    charge = np.round(start - result["Discharge capacity [A.h]"] / capacity, 9)
    rows = np.flatnonzero((np.arange(len(charge)) >= charge.argmax()) & (charge >= 0))
    rows = rows[np.unique(charge[rows], return_index=True)[1]]
    elements = {name: column.reshape(len(charge), -1)[rows] for name, column in result.elements.items()}
    volumes = sum(elements[f"{phase} volume [m3]"] for phase in ("Electrolyte", "Active", "Binder", "Fibre"))
    areas = np.nan_to_num(elements["Active-electrolyte specific area [m-1]"]) * elements["Active volume [m3]"]
    values = {name: result[name][rows] for name in _OF_THE_RUN}
    for layer, name in _LAYERS.items():
        inside = elements["Layer"] == layer
        for quantity, amounts in (
            (f"{name} porosity", elements["Electrolyte volume [m3]"]),
            (f"{name} {_AREA}", areas),
        ):
            values[quantity] = (amounts * inside).sum(axis=1) / (volumes * inside).sum(axis=1)
    return Laws(charge[rows] + 0.0, {quantity: values[quantity] for quantity in QUANTITIES})
