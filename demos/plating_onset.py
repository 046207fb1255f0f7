"""When plating begins on a 3-D packing at two stack pressures, and in PyBaMM's DFN of the same cell.

The DFN takes the packing's porosity, tortuosity and surface from `particlecell export`. It knows of no pressure, and
has one potential at each depth, where the packing has many. It needs PyBaMM, and takes a few minutes.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import tutorial
from study import set_aside

import particlecell as pc

STEP, START = "Charge at 4C for 10 minutes or until 4.2 V", 0.2
CASE = {
    "geometry": {"kind": "packing", "porosity": 0.35, "width": 16e-6, "mesh_size": 2e-6, "seed": 1},
    "negative": {"thickness": 30e-6, "particle_radius": 4e-6, "radius_spread": 0.25, "diffusivity": 5e-14},
    "positive": {"thickness": 22e-6, "particle_radius": 4e-6},
    "cell": {"initial_state_of_charge": START, "initial_temperature": 273.15, "upper_voltage": 4.3},
    "negative.plating.model": "reversible",
    "physics.thermal": False,
    "protocol.steps": [STEP],
    "output.fields": 2,
}
PRESSURES = (0.1e6, 10e6)


def dfn_onsets(case: pc.Case, folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The distances from the separator, and the time at which the potential at each falls below 0 V."""
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    import pybamm

    case.save(folder / "cell.toml")
    tutorial.command("export", folder / "cell.toml", "--no-tables", "-o", folder / "cell.json")
    values = pybamm.ParameterValues.create_from_bpx(folder / "cell.json")
    model = pybamm.lithium_ion.DFN()
    points = model.default_var_pts | {"x_n": 80, "x_s": 40, "x_p": 40}
    experiment = pybamm.Experiment([STEP], period="1 second")
    run = pybamm.Simulation(model, parameter_values=values, experiment=experiment, var_pts=points).solve()
    potentials = run["Negative electrode surface potential difference [V]"].entries
    depths = values["Negative electrode thickness [m]"] - run["x_n [m]"].entries[:, 0]
    return depths, np.where((potentials < 0).any(axis=1), run.t[(potentials < 0).argmax(axis=1)], np.nan)


def main(folder: Path, values: dict | None = None) -> dict[str, float]:
    """Returns the first onset of each, in seconds."""
    case, firsts = pc.Case().with_values(CASE | (values or {})), {}
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    for pressure in PRESSURES:
        name = f"{pressure / 1e6:g} MPa"
        pc.simulate(case.with_values({"boundary.stack_pressure": pressure}), folder / name.replace(" ", "-"))
        wall = pd.read_csv(folder / name.replace(" ", "-") / "plating.csv")
        axes.plot(1e6 * wall["Depth [m]"], wall["Onset time [s]"], ".", markersize=4, label=f"packing, {name}")
        firsts[f"packing, {name}"] = wall["Onset time [s]"].min()
    depths, times = dfn_onsets(case, folder)
    axes.plot(1e6 * depths, times, "k", label="DFN, with no plating reaction")
    firsts["DFN"] = np.nanmin(times)
    axes.set(xlabel="Distance from the separator [µm]", ylabel="Time at which it falls below 0 V [s]")
    axes.legend()
    figure.savefig(folder / "onset.png")
    for name, time in firsts.items():
        print(f"{name}: plating begins at {time:.0f} s")
    print(f"See {folder / 'onset.png'}")
    return firsts


if __name__ == "__main__":
    results = Path("results", "plating-onset")
    set_aside(results)
    main(results)
