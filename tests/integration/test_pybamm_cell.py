"""A solve of one of PyBaMM's sets, from its saved case."""

import json

import pytest
from helpers import measured
from pybamm_runs import PLAIN, dfn, gap_to, pybamm

import particlecell as pc

pytestmark = pytest.mark.slow


def test_a_saved_set_follows_pybamms_dfn_and_its_run_says_what_was_left_out(tmp_path, capfd):
    """Without the graded diffusivity the gap is 4.9 mV."""
    values = pybamm.ParameterValues("Chen2020")
    pc.Case.from_pybamm(values).with_values(PLAIN | {"solver.tolerance": 1e-3, "output.fields": 0}).save(
        tmp_path / "c.toml"
    )
    result = pc.simulate(pc.Case.load(tmp_path / "c.toml"), run := tmp_path / "run")
    summary = json.loads((run / "summary.json").read_text(encoding="utf-8"))
    stored = [(run / name).read_text(encoding="utf-8") for name in ("report.html", "case.toml")]
    for text in ("".join(capfd.readouterr()), " ".join(summary["assumptions"]), *stored):
        assert "Left out of the PyBaMM set: the rest of SEI growth" in text
    assert measured("RMS in mV", gap_to(result, dfn(values, 20))) < 4
