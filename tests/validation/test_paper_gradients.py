"""The adjoint on the paper's whole cell, through a whole discharge."""

import numpy as np
from helpers import measured, simulate

import particlecell as pc

SWELLING = "physics.swelling_scale"


def test_the_papers_cell_matches_central_differences_of_separate_runs():
    case = pc.Case().with_values({"solver.time_step": 240.0})
    limits = {"positive.diffusivity": (0.002, 1e-3), SWELLING: (0.02, 5e-3), "geometry.particle_radius": (0.025, 2e-2)}
    gradient = pc.sensitivity(case, limits, progress=False).gradient
    for key, (share, limit) in limits.items():
        runs = [simulate(case, {key: case[key] * (1 + side * share)}) for side in (-1, 1)]
        differences = np.diff([run.summary["mean_voltage"] for run in runs])[0] / (2 * share * case[key])
        assert measured(key, abs(gradient[key] / differences - 1)) < limit
