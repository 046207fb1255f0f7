"""How far the default mesh and steps lie from a refined run, at several radii and rates.

The refined run has a mesh size of radius / 24 and a tenth of the step tolerance. Voltage and temperature are
compared from 60 s down to 3.3 V, with straight lines between the default run's rows.
"""

import argparse

import numpy as np

import particlecell as pc

TEMPERATURE = "Volume-averaged cell temperature [K]"


def compare(radius: float, rate: float, mechanics: bool) -> str:
    case = pc.Case().with_values(
        {
            "geometry.particle_radius": radius * 1e-6,
            "protocol.steps": [f"Discharge at {rate}C until 3.0 V"],
            "physics.mechanics": mechanics,
        }
    )
    finer = {"geometry.mesh_size": radius * 1e-6 / 24, "solver.tolerance": case["solver.tolerance"] / 10}
    default, refined = (pc.simulate(c, progress=False) for c in (case, case.with_values(finer)))
    window = (refined["Time [s]"] >= 60) & (refined["Voltage [V]"] >= 3.3)

    def gap(column: str) -> float:
        joined = np.interp(refined["Time [s]"], default["Time [s]"], default[column])
        return float(np.abs(joined - refined[column])[window].max())

    end = abs(default["Time [s]"][-1] / refined["Time [s]"][-1] - 1)
    line = f"{radius:4g} µm {rate:4g}C {gap('Voltage [V]') * 1e3:6.2f} mV {gap(TEMPERATURE):6.2f} K   end {end:.3%}"
    for layer in ("Negative", "Positive") if mechanics else ():
        changes = [np.ptp(result[f"{layer} electrode thickness [m]"]) for result in (default, refined)]
        line += f"   {layer.lower()} thickness change {abs(changes[0] / changes[1] - 1):.2%}"
    return line


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--radii", type=float, nargs="+", default=[4, 6, 8, 10, 12], help="in micrometres")
    parser.add_argument("--rates", type=float, nargs="+", default=[1, 2])
    parser.add_argument("--mechanics", action="store_true")
    options = parser.parse_args()
    for radius in options.radii:
        for rate in options.rates:
            print(compare(radius, rate, options.mechanics), flush=True)
