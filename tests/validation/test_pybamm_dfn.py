"""Five of PyBaMM's sets against its DFN, with every key at its default but for mechanics and heat."""

import pytest
from comparisons import PYBAMM_SETS
from helpers import TIME, measured, simulate
from pybamm_runs import PLAIN, dfn, gap_to, pybamm, rms_gap

import particlecell as pc


@pytest.mark.parametrize("name", PYBAMM_SETS)
def test_a_discharge_at_1c_follows_the_dfn(name):
    values = pybamm.ParameterValues(name)
    reference = dfn(values, 60)
    assert measured(f"{name}: the DFN on half its mesh, mV RMS", rms_gap(*dfn(values, 30), reference)) < 0.5
    result = simulate(pc.Case.from_pybamm(values), PLAIN)
    assert measured("particlecell, mV RMS", gap_to(result, reference)) < 5
    assert abs(measured("its later cut-off, %", 100 * (result[TIME][-1] / reference[0][-1] - 1))) < 0.5
