"""Runs that skip cycles against those that solve every one."""

import signal

import numpy as np
import pytest
from helpers import PLANAR, TIME, all_lithium, drift, measured, simulate

import particlecell as pc
from particlecell.case.ageing_columns import CHECK_UP, EXTRAPOLATED, TO_SEI
from particlecell.output.measure.recorder import Recorder
from particlecell.output.store import folder as files

CAPACITY = "Discharge capacity [A.h]"
AGEING = PLANAR.with_values(
    {
        "physics.thermal": False,
        "physics.mechanics": False,
        "negative.sei.model": "solvent-diffusion limited",
        "negative.sei.solvent_diffusivity": 1e-18,
        "negative.sei.resistivity": 2e3,
        "negative.thickness": 5e-6,
        "geometry.mesh_size": 3e-6,
        "protocol.steps": ["Discharge at 1C until 3.4 V", "Charge at 1C until 4.0 V"],
        "protocol.repeat": 50,
        "solver.tolerance": 3e-3,
        "output.fields": 0,
        "output.particle_rows": 0,
    }
)
SKIPPING = AGEING.with_values({"protocol.skip_cycles": True})


@pytest.fixture(scope="module")
def every():
    return simulate(AGEING)


@pytest.fixture(scope="module")
def skipped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("skipped")
    return simulate(SKIPPING, folder=folder), folder


def test_fifty_cycles_agree_with_solving_every_one(every, skipped):
    whole, some = every.cycles, skipped[0].cycles
    assert some["Cycle"].tolist() == list(range(1, 51)) and whole["Solved"].all()
    assert measured("cycles with rows", some["Solved"].sum()) < 12 and some["Solved"][[0, -1]].all()
    lost = measured("share of the capacity lost", 1 - whole[CAPACITY][-1] / whole[CAPACITY][1]) * whole[CAPACITY][1]
    assert measured("error of the capacity", np.abs(some[CAPACITY] - whole[CAPACITY]).max() / lost) < 0.02
    assert measured("error of the lithium", np.abs(some[TO_SEI] - whole[TO_SEI]).max() / whole[TO_SEI][-1]) < 0.02
    assert some["Start time [s]"] == pytest.approx(whole["Start time [s]"], rel=2e-3)
    assert measured("drift of the lithium", drift(all_lithium(skipped[0]))) < 1e-8
    assert (np.diff(skipped[0][TIME]) > 0).all()


def test_the_folder_holds_the_same_table(skipped):
    result, folder = skipped
    stored = files.read_table(folder / files.CYCLES, ["Cycle"], further=True)
    for name, column in files.read(folder).cycles.items():
        assert stored[name] == pytest.approx(column, nan_ok=True) and column == pytest.approx(
            result.cycles[name], nan_ok=True
        )


@pytest.mark.parametrize("rows_after_a_leap", [0, 5])
def test_a_paused_run_skips_the_same_cycles(skipped, rows_after_a_leap, tmp_path, monkeypatch):
    whole, add = skipped[0], Recorder.add
    last = np.flatnonzero(whole[EXTRAPOLATED])[1] + rows_after_a_leap

    def pausing(recorder, moment):
        add(recorder, moment)
        if len(recorder.rows) == last + 1:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(Recorder, "add", pausing)
        simulate(SKIPPING, folder=tmp_path)
    resumed = pc.simulate(SKIPPING, tmp_path, resume=True, progress=False)
    assert resumed["Cycle"].tolist() == whole["Cycle"].tolist()
    assert resumed[TO_SEI] == pytest.approx(whole[TO_SEI], rel=1e-8)


def test_a_run_ends_at_a_share_of_the_first_capacity(every):
    capacities = every.cycles[CAPACITY]
    share = (capacities[34] + capacities[35]) / 2 / capacities[0]
    result = simulate(SKIPPING, {"protocol.end_capacity": share, "protocol.repeat": 500})
    table = result.cycles
    assert abs(table["Cycle"][-1] - 36) <= 1 and table["Solved"].sum() < 16
    assert table[CAPACITY][-1] < share * table[CAPACITY][0] <= table[CAPACITY][-2]
    assert "the capacity had fallen to" in result.summary["termination"] and result.summary["finished"]


def test_check_ups_are_all_solved_and_they_alone_end_the_run():
    slow = ["Discharge at C/3 until 3.4 V", "Charge at 1C until 4.0 V"]
    case = SKIPPING.with_values({"protocol.check_up": slow, "protocol.check_up_every": 12, "protocol.repeat": 26})
    result = simulate(case)
    table = result.cycles
    assert table["Cycle"][table[CHECK_UP] > 0].tolist() == [1, 13, 25] and table["Solved"][table[CHECK_UP] > 0].all()
    assert not table["Solved"].all() and set(result["Step"][result[CHECK_UP] > 0]) == {3, 4}
    assert (table["Duration [s]"][table[CHECK_UP] > 0] > 1.5 * table["Duration [s]"][1]).all()
    share = (table[CAPACITY][12] + table[CAPACITY][24]) / 2 / table[CAPACITY][0]
    assert simulate(case, {"protocol.end_capacity": share})["Cycle"][-1] == 25


def test_a_drift_of_the_charge_is_followed_to_the_cells_limit():
    steps = {
        "protocol.steps": ["Discharge at 1C for 4 minutes", "Charge at 1C for 2 minutes"],
        "cell.lower_voltage": 3.4,
    }
    steps["cell.initial_state_of_charge"] = 0.9
    whole, some = simulate(AGEING, steps), simulate(SKIPPING, steps)
    assert "lower cut-off" in some.summary["termination"] and not some.cycles["Solved"].all()
    assert some[TIME][-1] == pytest.approx(whole[TIME][-1], rel=1e-3)
