"""Recover a diffusivity, a rate constant and the swelling from noisy data, into results/fitting.

The data come from the model itself, on a mesh of half the size. The fit starts a factor of three off.
"""

from pathlib import Path

import numpy as np
from study import set_aside

import particlecell as pc

# One pitch in each electrode keeps this to a few minutes.
CELL = {"negative.particles": 1, "positive.particles": 1, "geometry.mesh_size": 1.5e-6}
TEST = {"protocol.steps": ["Discharge at 2C until 3.0 V"], "solver.time_step": 5.0}
WRONG_BY = {"positive.diffusivity": 1 / 3, "negative.rate_constant": 3.0, "physics.swelling_scale": 1 / 3}
NOISE = {"Time [s]": 0.0, "Current [A]": 0.0, "Voltage [V]": 1e-3, "Cell thickness change [m]": 1e-9}


def measure(case: pc.Case, path: Path) -> None:
    """Write what a cycler and a thickness gauge would."""
    run = pc.simulate(case.with_values({"geometry.mesh_size": case["geometry.mesh_size"] / 2}))
    random = np.random.default_rng(0)
    columns = [random.normal(run[name], size) for name, size in NOISE.items()]
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=",".join(NOISE), comments="")


def main(case: pc.Case, test: dict, folder: Path) -> dict[str, float]:
    """Returns each fitted value's relative error."""
    measure(case.with_values(test), folder / "measured.csv")
    start = case.with_values({key: factor * case[key] for key, factor in WRONG_BY.items()})
    found = pc.fit(start, folder / "measured.csv", vary=list(WRONG_BY), output=folder)

    errors = {key: value / case[key] - 1 for key, value in found.parameters.items()}
    print(f"After {found.evaluations} trials the voltage is met to {1e3 * found.rmse:.2f} mV RMS.")
    for key, value in found.parameters.items():
        print(f"{key} = {value:.4g} ± {found.standard_errors[key]:.1g}, which is {errors[key]:+.1%} from the truth")
    print(f"Open {folder / 'report.html'}")
    return errors


if __name__ == "__main__":
    results = Path("results", "fitting")
    set_aside(results)
    main(pc.Case().with_values(CELL), TEST, results)
