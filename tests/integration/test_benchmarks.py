"""The benchmarks' probe, and their measure of accuracy. No time is asserted."""

from dataclasses import replace

import pytest
from baseline import TIME, VOLTAGE, Errors
from helpers import ENVIRONMENT
from probe import measure

pytestmark = pytest.mark.slow


def test_a_measured_run_adds_up_and_its_errors_are_those_put_in(monkeypatch):
    monkeypatch.setattr("os.environ", ENVIRONMENT)
    values = {"geometry.kind": "planar", "geometry.mesh_size": 1.5e-6, "solver.time_step": 60.0}
    run = measure(values | {"protocol.steps": ["Discharge at 1C for 3 minutes"]})
    assert len(run.step_seconds) == run.summary["steps"] == 3
    assert all(run.shares()[f"{block} solve"] > 0 for block in ("electrochemistry", "mechanics", "mesh"))
    assert min(run.shares().values()) >= 0

    layer = "Positive electrode thickness [m]"
    changes = {VOLTAGE: run[VOLTAGE] + 2e-3, layer: run[layer] + 0.01 * (run[layer] - run[layer][0])}
    errors = Errors.of(replace(run, columns=run.columns | changes), run)
    assert (*errors, errors.excess) == pytest.approx((2e-3, 0, 0.01, 2))
    assert Errors.of(replace(run, columns=run.columns | {TIME: 1.01 * run[TIME]}), run).cut_off == pytest.approx(0.01)
