"""The table with a row for each cycle of the protocol."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from particlecell.case.ageing_columns import CHECK_UP, EXTRAPOLATED, TO_DEAD, TO_PLATING, TO_SEI
from particlecell.output.store.skipped_cycles import SOLVED, filled_in

_TOTALS = {
    "capacity [A.h]": ("Discharge capacity [A.h]", "Throughput capacity [A.h]", "Coulombic efficiency"),
    "energy [W.h]": ("Discharge energy [W.h]", "Throughput energy [W.h]", "Energy efficiency"),
}
_EXTREMES = (
    ("Minimum voltage [V]", "Voltage [V]", np.minimum),
    ("Maximum voltage [V]", "Voltage [V]", np.maximum),
    ("Maximum temperature [K]", "Volume-averaged cell temperature [K]", np.maximum),
    ("Minimum cell thickness change [m]", "Cell thickness change [m]", np.minimum),
    ("Maximum cell thickness change [m]", "Cell thickness change [m]", np.maximum),
    ("Maximum von Mises stress [Pa]", "Maximum von Mises stress [Pa]", np.maximum),
    ("Minimum plating margin [V]", "Minimum plating margin [V]", np.minimum),
)


def by_cycle(series: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """It is empty for a stored result that has no column of cycles."""
    if "Cycle" not in series:
        return {}
    numbers, firsts, counts = np.unique(series["Cycle"], return_index=True, return_counts=True)
    starts, ends = np.maximum(firsts - 1, 0), firsts + counts - 1  # a cycle starts on the last row of the one before

    def change(values: NDArray[Any]) -> NDArray[Any]:
        return values[ends] - values[starts]

    table = {"Cycle": numbers, "Start time [s]": series["Time [s]"][starts], "Duration [s]": change(series["Time [s]"])}
    for name, (net, both, ratio) in _TOTALS.items():
        parts = ((change(series[both]) + sign * change(series[net])) / 2 for sign in (1, -1))
        out, back = (np.where(part > 1e-12 * series[both][ends], part, 0.0) for part in parts)  # less is round-off
        table[f"Discharge {name}"], table[f"Charge {name}"] = out, back
        table[ratio] = np.divide(out, back, out=np.full(len(out), np.nan), where=out * back > 0)
    for name, column, extreme in _EXTREMES:
        table[name] = extreme.reduceat(series[column], firsts) if len(firsts) else np.zeros(0)
    table["Final state of charge"] = series["State of charge"][ends]
    lost = [name for name in (TO_SEI, TO_PLATING, TO_DEAD) if name in series]
    table |= {name: series[name][ends] for name in (*lost, CHECK_UP) if name in series}
    if lost or EXTRAPOLATED in series:
        table[SOLVED] = 1 - series.get(EXTRAPOLATED, np.zeros(len(series["Cycle"])))[ends].astype(int)
    if table.get(SOLVED, np.ones(1)).all():
        return table
    return filled_in(
        table, [*lost, "Final state of charge"], series["Step"][-1] >= series["Step"][ends][table[SOLVED] == 0][-1]
    )
