"""The paper's second study: no swelling, the measured swelling β*, and twice that."""

from pathlib import Path

import figures
from study import ELECTRODES, SALT, Figures, Run, command, discharge, tabulate

import particlecell as pc

AREAS = ["Active-electrolyte specific area [m-1]", "Active-binder specific area [m-1]"]

# Wang and Garikipati's table of thickness changes in %, by swelling scale.
PAPER = {
    "Negative electrode": {0: 0.0123, 1: -1.7067, 2: -3.64},
    "Separator": {0: 0.1057, 1: -0.13, 2: -0.4348},
    "Positive electrode": {0: 0.0127, 1: 1.9444, 2: 3.6556},
}


def measure(run: Run) -> Figures:
    found = {}
    for layer, paper in PAPER.items():
        found[f"{layer} thickness change at SOC 0.3 [%]"] = run.percent_change(run.result[f"{layer} thickness [m]"])
        found[f"{layer} thickness change in the paper [%]"] = paper[run.case["physics.swelling_scale"]]
    for column in AREAS:
        for side in ELECTRODES:
            change = run.percent_change(run.by_element(column, side).mean(axis=1))
            found[f"{column.split()[0]} specific area change at SOC 0.3, {side} [%]"] = change
    return found


def main(base: pc.Case, folder: Path) -> dict[str, Figures]:
    scales = {"No swelling": 0.0, "β*": 1.0, "2β*": 2.0}
    runs = discharge(base, folder, {label: ("physics.swelling_scale", scale) for label, scale in scales.items()})
    figures.pictures(runs, "Stoichiometry", folder / "lithium.png")
    figures.pictures(runs, SALT, folder / "salt.png")
    figures.elements(runs, AREAS, folder / "specific-areas.png", "Specific area")
    figures.elements(runs, ["Porosity"], folder / "porosity.png")
    figures.history(runs, "Voltage [V]", folder / "voltage.png")
    return tabulate(runs, folder, measure)


if __name__ == "__main__":
    command(main, "swelling", __doc__)
