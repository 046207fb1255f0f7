"""Gradients of the paper's whole discharge, with all physics and 60 s steps, beside central differences of runs."""

import particlecell as pc

CASE = pc.Case().with_values({"solver.time_step": 60.0})
# The relative change to each side. Geometries are meshed anew, so theirs must stand above the meshes' noise.
CHANGES = {
    "positive.diffusivity": 0.002,
    "negative.rate_constant": 0.002,
    "electrolyte.conductivity": 0.002,
    "separator.specific_heat": 0.002,
    "physics.swelling_scale": 0.02,
    "geometry.particle_radius": 0.025,
    "geometry.porosity": 0.025,
}


def mean_voltage(key: str, factor: float) -> float:
    value = CASE[key]
    changed = f"{factor} * ({value})" if isinstance(value, str) else factor * value
    return pc.simulate(CASE.with_values({key: changed}), progress=False).summary["mean_voltage"]


if __name__ == "__main__":
    print("Fifteen runs on one rank: about eight minutes.", flush=True)
    found = pc.sensitivity(CASE, CHANGES, progress=False)
    print(f"{'p dV/dp, in mV':<28}{'adjoint':>12}{'differences':>13}{'apart':>10}")
    for key, change in CHANGES.items():
        adjoint = 1e3 * found.parameters[key] * found.gradient[key]
        differences = 1e3 * (mean_voltage(key, 1 + change) - mean_voltage(key, 1 - change)) / (2 * change)
        print(f"{key:<28}{adjoint:12.5f}{differences:13.5f}{abs(adjoint / differences - 1):10.1e}", flush=True)
