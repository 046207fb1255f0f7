"""The paper's first study: fixed sides (Case 1) against free sides (Case 2)."""

from pathlib import Path

import figures
import numpy as np
from study import ELECTRODES, SALT, TEMPERATURE, Figures, Run, command, discharge, tabulate

import particlecell as pc

SALT_DIFFUSIVITY = 3.208e-10  # m²/s, in the electrolyte's initial state


def measure(run: Run) -> Figures:
    case, points = run.case, run.halfway.points - run.halfway.point_data["Displacement [m]"]
    speed = np.linalg.norm(run.field("Velocity [m.s-1]", "electrolyte"), axis=1).max()
    heat_capacity = case["electrolyte.density"] * case["electrolyte.specific_heat"]
    carried = speed * case["geometry.particle_radius"]
    found = {
        "Peak speed at SOC 0.5 [m/s]": speed,
        "Péclet number of heat": carried * heat_capacity / case["electrolyte.thermal_conductivity"],
        "Péclet number of ions": carried / SALT_DIFFUSIVITY,
        "Cell thickness change at 3.0 V [%]": 100 * run.result["Cell thickness change [m]"][-1] / np.ptp(points[:, 1]),
        "Fibres' mean shift at SOC 0.5 [µm]": 1e6 * run.field("Displacement [m]", "fibres")[:, 1].mean(),
    }
    for region in (*ELECTRODES, "binder", "fibres"):
        found[f"Peak von Mises stress at SOC 0.5, {region} [MPa]"] = (
            run.field("von Mises stress [Pa]", region).max() / 1e6
        )
    heights, pressure = points[run.nodes("electrolyte"), 1], run.field("Pressure [Pa]", "electrolyte")
    for side in ELECTRODES:
        solid = points[run.nodes(side), 1]
        found[f"Median pressure at SOC 0.5, {side} [Pa]"] = np.median(
            pressure[(heights > solid.min()) & (heights < solid.max())]
        )
        volume = run.by_element("Electrolyte volume [m3]", side).sum(axis=1)
        found[f"Electrolyte volume change at SOC 0.3, {side} [%]"] = run.percent_change(volume)
    return found


def main(base: pc.Case, folder: Path) -> dict[str, Figures]:
    runs = discharge(base, folder, {"Case 1": ("boundary.sides", "fixed"), "Case 2": ("boundary.sides", "free")})
    figures.history(runs, TEMPERATURE, folder / "temperature.png")
    figures.pictures(runs, "Velocity [m.s-1]", folder / "velocity.png", reference=True)
    figures.pictures(runs, "Pressure [Pa]", folder / "pressure.png", reference=True, shared=False)
    figures.pictures(runs, "von Mises stress [Pa]", folder / "stress.png", reference=True)
    figures.pictures(runs, "Stoichiometry", folder / "lithium.png", reference=True)
    figures.pictures(runs, SALT, folder / "salt.png", reference=True)
    figures.elements(runs, ["Porosity"], folder / "porosity.png")
    figures.elements(runs, ["Electrolyte volume [m3]"], folder / "electrolyte-volume.png", "Electrolyte volume")
    figures.top(runs, folder / "top.png")
    figures.history(runs, "Voltage [V]", folder / "voltage.png")
    return tabulate(runs, folder, measure)


if __name__ == "__main__":
    command(main, "boundaries", __doc__)
