import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from particlecell.case.protocol.steps import End, parse_step

NEVER = math.inf


@pytest.mark.parametrize(
    ("text", "value", "unit", "duration", "until"),
    [
        ("Discharge at 1C until 3.0 V", 1, "C", NEVER, End(3.0, "V", -1)),
        ("Discharge at C/20 for 0.5 hours", 0.05, "C", 1800, None),
        ("Charge at 0.5 C for 45 minutes or until 4.1V", -0.5, "C", 2700, End(4.1, "V", 1)),
        ("Charge at 1C for 1 h until 4 V", -1, "C", 3600, End(4, "V", 1)),
        ("discharge  at 200mA for 90 seconds", 0.2, "A", 90, None),
        ("Charge at 4 A until 4000 mV", -4, "A", NEVER, End(4.0, "V", 1)),
        ("Rest for 1 day", 0, "A", 86400, None),
        ("Discharge at 1W for 0.5 hours", 1, "W", 1800, None),
        ("Charge at 200mW until 500 mA", -0.2, "W", NEVER, End(0.5, "A", 0)),
        ("Discharge at 10 W until > 3 A", 10, "W", NEVER, End(3, "A", 1)),
        ("Discharge at 2 Ohm until 3 V", 2, "Ohm", NEVER, End(3, "V", -1)),
        ("Hold at 1V for 20 seconds", 1, "V", 20, None),
        ("Hold at 4.1 V until 50mA", 4.1, "V", NEVER, End(0.05, "A", 0)),
        ("Hold at 3V until C/50", 3, "V", NEVER, End(0.02, "C", 0)),
        ("Hold at 4 V until > -0.5 A", 4, "V", NEVER, End(-0.5, "A", 1)),
        ("Charge at 4.1 V for 1 hour", 4.1, "V", 3600, None),
        ("Rest until >3.6 V", 0, "A", NEVER, End(3.6, "V", 1)),
        ("Rest for 1 hour (1 minute period)", 0, "A", 3600, None),
    ],
)
def test_steps_mean_what_they_do_in_pybamm(text, value, unit, duration, until):
    step = parse_step(text)
    assert (step.value, step.unit, step.duration, step.until) == (pytest.approx(value), unit, duration, until)


@pytest.mark.parametrize(
    ("text", "name", "duration"),
    [
        ("Run drive.csv", "drive.csv", NEVER),
        ("Run US06 (A) for 20 seconds", "US06", 20),
        ("Run my data/day (2).csv until 3 V", "my data/day (2).csv", NEVER),
        ("Run 'data for  may.csv' for 1 h", "data for  may.csv", 3600),
    ],
)
def test_a_profiles_name_may_be_any_path(text, name, duration):
    step = parse_step(text)
    assert (step.profile, step.duration) == (name, duration)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Discharge at 1C", "no end"),
        ("Hold at 4 V", "C/50"),
        ("Rest", "takes a duration"),
        ("Discharge at 0 A until 3 V", "no current"),
        ("Discharge at -1C for 1 hour", "a current"),
        ("Discharge at 1 MA for 1 hour", "a current"),
        ("Discharge at C/0 for 1 hour", "zero"),
        ("Discharge at 0 Ohm for 1 hour", "short circuit"),
        ("Discharge at 1C for 0 s", "no time"),
        ("Discharge at 1C for 1e999 s", "a time"),
        ("Discharge at 1C until 3", "a voltage"),
        ("Discharge at 1C until C/2", "sets the current"),
        ("Hold at 1C for 1 hour", "a voltage"),
        ("Hold at 4.1 V until 4 V", "holds the voltage"),
        ("Hold at 4.1 V until 0 A", "never comes"),
        ("Hold at 4.1 V until > C/2", "amperes"),
        ("Run drive.csv (W)", "only currents"),
        ("Rest for 1 s (1e-9 s period)", "millisecond"),
        ("Rest for 1 s" + " or" * 10**6, "characters long"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_step_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_step(text)


@given(
    st.sampled_from([("Discharge", 1), ("Charge", -1)]),
    st.sampled_from(["A", "C", "W", "Ohm"]),
    *[st.floats(1e-6, 1e6)] * 3,
)
def test_numbers_survive_being_written_as_a_step(direction, unit, value, minutes, volts):
    step = parse_step(f"{direction[0]} at {value!r} {unit} for {minutes!r} minutes or until {volts!r} V")
    assert (step.value, step.unit, step.duration) == (direction[1] * value, unit, 60 * minutes)
    assert step.until == End(volts, "V", -direction[1])


STARTS = ["Discharge at", "Charge at", "Hold at", "Rest", "Run"]
WORDS = [
    "for",
    "or",
    "until",
    "1",
    "0",
    "1C",
    "C/2",
    "C/",
    "2 A",
    "4 V",
    "0 W",
    "1 hour",
    "1e400 s",
    ">",
    "<",
    "-",
    "(",
]


@given(st.sampled_from(STARTS), st.lists(st.sampled_from([*WORDS, "(1 s period)"]) | st.text(max_size=3), max_size=6))
def test_any_words_give_a_step_with_an_end_or_are_refused(start, words):
    try:
        step = parse_step(" ".join([start, *words]))
    except ValueError as error:
        assert str(error)
    else:
        assert math.isfinite(step.value)
        assert step.longest > 0
        assert step.longest < math.inf or step.until or step.profile
