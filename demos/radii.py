"""The paper's third study: particle radii of 6, 8 and 10 µm, at one porosity and at 1C."""

from pathlib import Path

import figures
from study import SALT, TEMPERATURE, Figures, Run, command, discharge, tabulate

import particlecell as pc


def measure(run: Run) -> Figures:
    area = run.by_element("Active-electrolyte specific area [m-1]", "negative")[0, 0]
    return {"Current [A/m²]": run.result["Current [A]"][0], "Initial specific area [1/µm]": area / 1e6}


def main(base: pc.Case, folder: Path) -> dict[str, Figures]:
    radii = {"6 µm": 6e-6, "8 µm": 8e-6, "10 µm": 10e-6}
    runs = discharge(base, folder, {label: ("geometry.particle_radius", radius) for label, radius in radii.items()})
    figures.history(runs, TEMPERATURE, folder / "temperature.png")
    figures.pictures(runs, "Stoichiometry", folder / "lithium.png")
    figures.pictures(runs, SALT, folder / "salt.png")
    figures.elements(runs, ["Porosity"], folder / "porosity.png")
    figures.history(runs, "Voltage [V]", folder / "voltage.png")
    return tabulate(runs, folder, measure)


if __name__ == "__main__":
    command(main, "radii", __doc__)
