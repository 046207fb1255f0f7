"""The demo's extension, as a user runs it."""

import signal

import numpy as np
import pytest
from helpers import ROOT, SLABS, SMALL, TIME, VOLTAGE, particlecell, python, simulate
from own_models import DISSOLVED, MANGANESE
from scipy.constants import R, physical_constants
from scipy.optimize import brentq
from scipy.special import erfc

import particlecell as pc
from particlecell.case.case import to_toml
from particlecell.materials import laws
from particlecell.output.measure.recorder import Recorder
from particlecell.output.store import folder as files

THERMAL = R * 298 / physical_constants["Faraday constant"][0]
BARE = SLABS.with_values({"physics.thermal": False, "physics.mechanics": False}).with_extension(MANGANESE)
WHOLE = SMALL.with_extension(MANGANESE)


def test_manganese_dissolves_at_its_rate_and_the_report_shows_it(tmp_path):
    """At rest the positive slab, of 1 m², stays at its open-circuit potential."""
    result = simulate(BARE, {"protocol.steps": ["Rest for 3 minutes"]}, tmp_path)
    rate = 1e-9 * np.exp(0.5 * (laws.nmc_potential(0.022) - 4) / THERMAL)
    assert result[DISSOLVED] == pytest.approx(rate * result[TIME], rel=1e-7, abs=0)
    assert files.read(tmp_path)[DISSOLVED].tolist() == result[DISSOLVED].tolist()
    # It diffuses across the gap in 5 s, so it is within L² / 3Dt = 1% of even.
    found = pc.read_fields(tmp_path).point_data["Manganese concentration [mol.m-3]"]
    assert found[np.isfinite(found)] == pytest.approx(rate * 180 / 23e-6, rel=0.012)
    page = (tmp_path / "report.html").read_text()
    assert "replaces the kinetics law by marcus_hush_chidsey" in page
    assert "manganese.dissolution_rate" in page
    assert "The columns that the model adds" in page


def test_the_overpotentials_are_those_of_the_users_kinetics():
    """The conductors are so good that they lose only 2e-7 V."""
    barrier, current, x = 0.2 / THERMAL, 60.0, {"negative": 0.915, "positive": 0.022}

    def rate(drive):
        return erfc((barrier - np.sqrt(1 + np.sqrt(barrier) + drive**2)) / (2 * np.sqrt(barrier)))

    def overpotential(exchange):
        return THERMAL * brentq(
            lambda drive: exchange * 2 * np.tanh(drive / 2) * rate(drive) / rate(0) - current, 0, 30
        )

    values = {f"{section}.conductivity": 1e4 for section in (*x, "electrolyte")}
    values |= {f"{side}.rate_constant": 30.0 for side in x}
    result = simulate(BARE, values | {"protocol.steps": [f"Discharge at {current} A for 1 s"]})
    exchanges = [30 * np.sqrt(share * (1 - share)) for share in x.values()]
    lost = laws.nmc_potential(x["positive"]) - laws.graphite_potential(x["negative"]) - result[VOLTAGE][0]
    assert lost == pytest.approx(sum(map(overpotential, exchanges)), abs=1e-6)
    assert lost > sum(2 * THERMAL * np.arcsinh(current / (2 * exchange)) for exchange in exchanges) + 0.05


@pytest.fixture(scope="module")
def serial():
    return simulate(WHOLE)


def run_script(case, folder, *flags):
    (folder / "own.toml").write_text(to_toml(case))
    arguments = (ROOT / "tests" / "own_models.py", folder / "own.toml", folder / "run", *flags)
    done = python(*arguments, ranks=2, PYTHONPATH=f"{ROOT}:{ROOT / 'demos'}:{ROOT / 'scripts'}")
    assert done.returncode == 0, done.stderr
    assert "Note: the extension manganese replaces the kinetics law" in done.stderr
    return files.read(folder / "run")


@pytest.mark.slow
@pytest.mark.parametrize(("linear", "limit"), [("direct", 1e-9), ("iterative", 1e-6)])
def test_it_runs_on_two_ranks_with_both_presets(serial, tmp_path, linear, limit):
    result = run_script(WHOLE.with_values({"solver.linear": linear}), tmp_path)
    assert result.summary["ranks"] == 2
    assert result[VOLTAGE] == pytest.approx(serial[VOLTAGE], abs=limit, rel=0)
    assert result[DISSOLVED] == pytest.approx(serial[DISSOLVED], rel=limit / THERMAL, abs=0)


@pytest.mark.slow
def test_it_resumes_from_a_checkpoint_with_its_code_and_not_without(serial, tmp_path, monkeypatch):
    add, folder = Recorder.add, tmp_path / "run"

    def add_and_signal(self, moment):
        add(self, moment)
        if len(self.rows) == 3:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Recorder, "add", add_and_signal)
    with pytest.raises(SystemExit, match="75"):
        simulate(WHOLE, folder=folder)
    for case_file in ([folder / "case.toml"], []):
        refused = particlecell("run", *case_file, "-o", folder, "--resume")
        assert refused.returncode == 2
        assert 'needs the extension "manganese"' in refused.stderr
    result = run_script(WHOLE, tmp_path, "--resume")
    assert result[VOLTAGE] == pytest.approx(serial[VOLTAGE], abs=1e-9, rel=0)
    assert result[DISSOLVED] == pytest.approx(serial[DISSOLVED], rel=1e-9 / THERMAL, abs=0)
