"""The keys of ageing and impedance, and the tables and trends of skipped cycles."""

import numpy as np
import pytest

import particlecell as pc
from particlecell.case.ageing_columns import EXTRAPOLATED, TO_SEI
from particlecell.case.assumptions import assumptions
from particlecell.case.case import sections_of
from particlecell.case.checks.notices import notices
from particlecell.case.variables import variables
from particlecell.output.store.cycles import by_cycle
from particlecell.output.store.result import COLUMNS
from particlecell.solvers.stepping.trends import Sample, predicted_gains
from particlecell.studies.impedance import read_frequencies

FILM = {"negative.sei.model": "solvent-diffusion limited"}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"negative.sei.model": "tunnelling"}, "ec reaction limited"),
        ({"positive.sei.model": "reaction limited"}, "positive.sei"),
        ({"negative.sei.initial_thickness": 5}, "if that is in nanometres, write 5e-09"),
        (
            {"negative.plating.model": "reversible", "negative.kind": "lithium", "geometry.kind": "planar"},
            "own reaction",
        ),
        ({"protocol.end_capacity": 80}, "write 0.8"),
        ({"protocol.check_up": ["Discharge slowly"]}, "protocol.check_up"),
        ({"protocol.skip_cycles": True, "protocol.steps": [["Rest for 1 hour"], ["Rest for 2 hours"]]}, "one cycle"),
    ],
)
def test_bad_keys_are_refused(values, words):
    with pytest.raises(pc.InputError, match=words):
        pc.Case().with_values(values)


def test_a_saved_case_keeps_its_keys_and_still_says_what_was_assumed(tmp_path):
    case = pc.Case().with_values(FILM | {"negative.sei.resistivity": 1e4, "protocol.check_up": "Rest for 1 hour"})
    case.save(tmp_path / "case.toml")
    again = pc.Case.load(tmp_path / "case.toml")
    assert again["protocol.check_up"] == ("Rest for 1 hour",) and assumptions(again) == assumptions(case)
    said = next(sentence for sentence in assumptions(case) if "[negative.sei]" in sentence)
    assert "solvent_diffusivity" in said and "resistivity" not in said and "ec_diffusivity" not in said


def test_values_without_a_model_get_a_note_and_no_derivative():
    case = pc.Case().with_values({"negative.sei.resistivity": 1e4, "negative.sei.lithium_ratio": 2.0})
    assert notices(sections_of(case)) == [
        "Note: [negative.sei] has values, and is switched off until negative.sei.model is set."
    ]
    for key in ("negative.sei.resistivity", "negative.double_layer_capacity"):
        with pytest.raises(pc.InputError, match="cannot be differentiated"):
            variables(case, [key], "--wrt")


def test_a_pybamm_set_brings_its_values_and_stays_switched_off():
    from pybamm_runs import pybamm

    values = pybamm.ParameterValues("OKane2022")
    values.update({"SEI solvent diffusivity [m2.s-1]": 7e-21, "Lithium plating kinetic rate constant [m.s-1]": 3e-10})
    case = pc.Case.from_pybamm(values)
    assert (case["negative.sei.model"], case["negative.plating.model"], case["negative.double_layer_capacity"]) == (
        "none",
        "none",
        0,
    )
    assert (case["negative.sei.solvent_diffusivity"], case["negative.sei.activation_energy"]) == (7e-21, 38000)
    assert (case["negative.plating.law"], case["negative.plating.rate_constant"]) == (
        "pybamm",
        pytest.approx(3e-10, 1e-6, 0),
    )
    assert case.with_values(FILM)["negative.sei.solvent_diffusivity"] == 7e-21


def test_the_trend_of_a_root_law_and_of_a_straight_line_is_exact():
    def gains(cycle):
        return {"film": 1 / np.sqrt(cycle + 7), "knee": 2.0 + cycle, "steady": 3.0 + 0 * cycle, "none": 0.0 * cycle}

    found = predicted_gains([Sample(cycle, gains(cycle)) for cycle in (3, 20, 21)], 40)
    for name, exact in gains(np.arange(22, 62)).items():
        assert found[name] == pytest.approx(exact)


def test_skipped_cycles_are_filled_in_between_the_solved_ones():
    cycles = np.array([1, 1, 2, 3, 9, 10])  # the rows end their cycles, but for the first
    ends = np.array([0, 1, 2, 3, 9, 10.0])
    series = dict.fromkeys(COLUMNS, np.ones(6)) | {"Cycle": cycles, "Time [s]": 100 * ends, TO_SEI: 0.5 * ends}
    series |= {"Throughput capacity [A.h]": 4 * ends, EXTRAPOLATED: 1 * (cycles == 9)}
    table = by_cycle(series)
    assert table["Cycle"].tolist() == list(range(1, 11)) and table["Solved"].tolist() == [1, 1, 1] + [0] * 6 + [1]
    assert table["Start time [s]"] == pytest.approx(100 * np.arange(10)) and table[TO_SEI] == pytest.approx(
        0.5 * table["Cycle"]
    )
    assert table["Discharge capacity [A.h]"] == pytest.approx(np.full(10, 2.0))
    paused = by_cycle({name: column[:-1] for name, column in series.items()})
    assert np.isnan(paused["Discharge capacity [A.h]"][3:]).all() and paused[TO_SEI][-1] == 4.5


def test_frequencies_are_even_in_the_logarithm_with_both_ends():
    assert read_frequencies("1e-2:100:5") == pytest.approx([0.01, 0.1, 1, 10, 100])
    assert read_frequencies("5:5:1").tolist() == read_frequencies([5]).tolist() == [5.0]


@pytest.mark.parametrize(
    "given", ["1:10", "10:1:5", "0:1:5", "1:10:2.5", "1:inf:3", "1:10:1", "1:1e9:5", [], [np.nan], [[1]]]
)
def test_other_frequencies_are_refused(given):
    with pytest.raises(pc.InputError, match="--frequencies"):
        read_frequencies(given)


def test_a_folder_without_a_final_state_is_refused(tmp_path):
    with pytest.raises(pc.InputError, match=r"holds no state\.h5"):
        pc.impedance(pc.Case(), [1.0], after=tmp_path)
