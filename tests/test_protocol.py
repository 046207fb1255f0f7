import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from particlecell.case.protocol import parse_step


@pytest.mark.parametrize(
    ("text", "current", "duration", "until"),
    [
        ("Discharge at 1C until 3.0 V", 20, math.inf, 3.0),
        ("Discharge at C/20 for 0.5 hours", 1, 1800, None),
        ("Charge at 0.5 C for 45 minutes or until 4.1V", -10, 2700, 4.1),
        ("discharge  at 200mA for 90 seconds", 0.2, 90, None),
        ("Charge at 4 A until 3900 mV", -4, math.inf, 3.9),
        ("Rest for 1 day", 0, 86400, None),
    ],
)
def test_steps_mean_what_they_say(text, current, duration, until):
    step = parse_step(text)
    assert (step.current(20.0), step.duration, step.until) == pytest.approx((current, duration, until))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Discharge at 1C", "no end"),
        ("Rest", "takes a duration"),
        ("Discharge at 0 A until 3 V", "no current"),
        ("Discharge at -1C for 1 hour", "a current"),
        ("Discharge at 1 MA for 1 hour", "a current"),
        ("Discharge at 1 W for 1 hour", "a current"),
        ("Discharge at C/0 for 1 hour", "zero"),
        ("Discharge at 1C for 0 s", "no time"),
        ("Discharge at 1C for 1e999 s", "a time"),
        ("Discharge at 1C until 3", "a voltage"),
        ("Hold at 4.1 V until C/50", "constant currents"),
    ],
)
def test_a_bad_step_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_step(text)


@given(st.sampled_from([("Discharge", 1), ("Charge", -1)]), *[st.floats(1e-6, 1e6)] * 3)
def test_numbers_survive_being_written_as_a_step(direction, amperes, minutes, volts):
    step = parse_step(f"{direction[0]} at {amperes!r} A for {minutes!r} minutes or until {volts!r} V")
    assert (step.current(1.0), step.duration, step.until) == (direction[1] * amperes, 60 * minutes, volts)


WORDS = ["Discharge at", "Charge at", "Rest", "for", "or", "until", "1", "0", "C", "C/", "A", "V", "hour", "1e400", "."]


@given(st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join))
def test_any_words_give_a_step_with_an_end_or_are_refused(text):
    try:
        step = parse_step(text)
    except ValueError as error:
        assert str(error)
    else:
        assert math.isfinite(step.rate)
        assert 0 < step.duration < math.inf or (step.rate and step.until is not None)
