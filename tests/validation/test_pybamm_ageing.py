"""Ageing and impedance against PyBaMM's DFN, and plating on a packing."""

import numpy as np
import plating_onset
import pytest
from helpers import all_lithium, drift, measured, simulate
from pybamm_runs import PLAIN, pybamm

import particlecell as pc
from particlecell.case.ageing_columns import TO_PLATING, TO_SEI

CYCLE = ("Discharge at 1C until 2.5 V", "Charge at 0.5C until 4.2 V", "Hold at 4.2 V until C/20")


def theirs(values, options, steps):
    model, points = pybamm.lithium_ion.DFN(options), dict.fromkeys(("x_n", "x_s", "x_p", "r_n", "r_p"), 30)
    return pybamm.Simulation(
        model, parameter_values=values, experiment=pybamm.Experiment(steps), var_pts=points
    ).solve()


@pytest.mark.parametrize(
    ("law", "count"), [("solvent-diffusion limited", 20), ("reaction limited", 3), ("ec reaction limited", 3)]
)
def test_cycles_of_okane2022_lose_the_lithium_that_the_dfn_loses(law, count):
    values = pybamm.ParameterValues("OKane2022")
    given = {"negative.sei.model": law, "protocol.steps": CYCLE, "protocol.repeat": count, "output.fields": 0}
    result = simulate(pc.Case.from_pybamm(values), PLAIN | given)
    lost = theirs(values, {"SEI": law}, [CYCLE] * count)[TO_SEI].entries[-1]
    assert abs(measured(law, result[TO_SEI][-1] / lost - 1)) < 0.05
    assert drift(all_lithium(result)) < 1e-8


def test_pybamms_law_plates_what_the_dfn_plates():
    values, steps = pybamm.ParameterValues("OKane2022"), [CYCLE[0], "Charge at 1C until 4.2 V"]
    result = simulate(
        pc.Case.from_pybamm(values), PLAIN | {"negative.plating.model": "reversible", "protocol.steps": steps}
    )
    plated = theirs(values, {"lithium plating": "reversible"}, steps)[TO_PLATING].entries[-1]
    assert abs(measured("plated", result[TO_PLATING][-1] / plated - 1)) < 0.05


def test_pressure_brings_plating_on_a_packing_sooner(tmp_path):
    firsts = plating_onset.main(tmp_path)
    assert np.isfinite(list(firsts.values())).all() and firsts["packing, 10 MPa"] < firsts["packing, 0.1 MPa"]
