"""The losses by cause against PyBaMM's voltage components, for a BPX cell and through zero current."""

import bpx
import numpy as np
from helpers import TIME, measured, real_file, simulate
from pybamm_runs import PLAIN, pybamm

import particlecell as pc
from particlecell.output.store import losses

STEPS = ["Discharge at 1C for 30 minutes", "Rest for 10 minutes", "Charge at 1C for 10 minutes"]


def test_each_loss_of_the_pouch_cell_is_the_dfns():
    path = real_file("bpx/nmc_pouch_cell_BPX.json")
    case = pc.Case().with_values({"bpx": path, "protocol.steps": STEPS} | PLAIN)
    result = simulate(case)
    values = pybamm.ParameterValues.create_from_bpx(path)
    # Both start from the file's stoichiometries. PyBaMM would start from its cut-off, which is 1.8 mV lower.
    starts = bpx.get_electrode_concentrations(1.0, bpx.parse_bpx_file(path))
    for side, start in zip(("negative", "positive"), starts, strict=True):
        values[f"Initial concentration in {side} electrode [mol.m-3]"] = start
    mesh = dict.fromkeys(("x_n", "x_p", "r_n", "r_p"), 40) | {"x_s": 20}
    experiment = pybamm.Experiment(STEPS, period="2 seconds")
    simulation = pybamm.Simulation(
        pybamm.lithium_ion.DFN(), parameter_values=values, experiment=experiment, var_pts=mesh
    )
    reference = simulation.solve()
    # A row at a jump of the current belongs to the step that ends there.
    times, gaps = np.maximum(result[TIME] - 1e-3, 0), {}
    for name in (name for name in losses.COLUMNS if name not in losses.STRESS):
        theirs = np.interp(times, reference.t, reference[name].entries)
        gap = np.sqrt(np.trapezoid((result[name] - theirs) ** 2, times) / times[-1])
        size = 0.0 if name in losses.OPEN_CIRCUIT else np.abs(theirs).max()
        measured(f"{name}: largest, mV", 1e3 * size)
        # The columns are another geometry than the DFN's, with the same effective properties.
        gaps[name] = measured("gap, mV RMS", 1e3 * gap) / (1e3 * 0.1 * size + 0.2)
    assert max(gaps.values()) < 1, gaps
