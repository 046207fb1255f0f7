"""The paper's first study: fixed sides (Case 1) against free sides (Case 2)."""

from pathlib import Path

import figures
import numpy as np
from study import ELECTRODES, SALT, TEMPERATURE, Figures, Run, command, discharge, tabulate

import particlecell as pc

SALT_DIFFUSIVITY = 3.208e-10  # m²/s, in the electrolyte's initial state


def median_pressure(run: Run, side: str, time: float) -> float:
    """Of the liquid's nodes between an electrode's two ends."""
    mesh = pc.read_fields(run.folder, time)
    heights, solid = mesh.points[:, 1], mesh.points[run.nodes(side), 1]
    return np.nanmedian(mesh.point_data["Pressure [Pa]"][(heights > solid.min()) & (heights < solid.max())])


def measure(run: Run) -> Figures:
    case, result = run.case, run.result
    speed = np.linalg.norm(run.field("Velocity [m.s-1]", "electrolyte"), axis=1).max()
    heat_diffusivity = case["electrolyte.thermal_conductivity"] / (
        case["electrolyte.density"] * case["electrolyte.specific_heat"]
    )
    found = {
        "Peak speed at SOC 0.5 [m/s]": speed,
        "Péclet number of heat": speed * case["geometry.particle_radius"] / heat_diffusivity,
        "Péclet number of ions": speed * case["geometry.particle_radius"] / SALT_DIFFUSIVITY,
        "Cell thickness change at 3.0 V [%]": 100 * result["Cell thickness change [m]"][-1] / run.height,
        "Fibres' mean shift at SOC 0.5 [µm]": 1e6 * run.field("Displacement [m]", "fibres")[:, 1].mean(),
    }
    for region in (*ELECTRODES, "binder", "fibres"):
        found[f"Peak stress at SOC 0.5, {region} [MPa]"] = run.field("von Mises stress [Pa]", region).max() / 1e6
    for side in ELECTRODES:
        volume = run.by_element("Electrolyte volume [m3]", side).sum(axis=1)
        found[f"Electrolyte volume change at SOC 0.3, {side} [%]"] = run.percent_change(volume)
        found[f"Median pressure at SOC 0.5, {side} [Pa]"] = median_pressure(run, side, 1800)
        found[f"Median pressure at 3.0 V, {side} [Pa]"] = median_pressure(run, side, result["Time [s]"][-1])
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
