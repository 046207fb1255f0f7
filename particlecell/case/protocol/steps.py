"""Protocol steps, in PyBaMM's wording and with its meanings. Discharge is positive."""

import math
import re
from dataclasses import dataclass, replace

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("day", "days"), 86400.0),
}
_ELECTRIC = {"C": ("C", 1.0), "c": ("C", 1.0)} | {
    prefix + unit: (unit, size) for unit in ("A", "V", "W", "Ohm") for prefix, size in (("", 1.0), ("m", 1e-3))
}
_STEP = re.compile(
    r"(?:(?P<verb>discharge|charge|hold) at (?P<value>.+?)|rest"
    r"""|run (?P<profile>'[^']+'|"[^"]+"|.+?)(?: \((?P<unit>[AVWC])\))?)"""
    r"(?: for (?P<duration>.+?))?"
    r"(?:(?(duration)(?: or)?) until (?P<until>.+?))?"
    r"(?: ?\( ?(?P<period>[^()]+) period ?\))?",
    re.IGNORECASE,
)
_EXAMPLES = (
    '"Discharge at 1C until 3.0 V", "Charge at 2 W for 10 minutes or until 4.1 V", "Hold at 4.1 V until C/50", '
    '"Rest for 1 hour" or "Run drive.csv"'
)

MAX_LENGTH = 500
PATIENCE = 86400.0  # s, for a rest or a hold whose end may never come


@dataclass(frozen=True)
class End:
    """A level in V, A or C that is risen to (`direction` +1) or fallen to (-1). At 0, a current's size falls to it."""

    level: float
    unit: str
    direction: int


@dataclass(frozen=True)
class Step:
    """A value in C, A, W, V or Ohm, which is kept for `duration` seconds or up to its end, `until`."""

    text: str
    value: float
    unit: str
    duration: float = math.inf
    until: End | None = None
    period: float = math.inf  # the longest time between rows
    profile: str | None = None  # the name of a current that varies; `profiles.segments` then gives what is run

    @property
    def regulated(self) -> bool:
        """Whether the current is unknown, and follows from the voltage."""
        return self.unit not in ("C", "A")

    @property
    def longest(self) -> float:
        """The voltage limits end any step that passes a current of its own."""
        return PATIENCE if math.isinf(self.duration) and (self.unit == "V" or self.value == 0) else self.duration

    def bends_between(self, start: float, end: float) -> bool:
        """Whether the current has a corner between these times."""
        return False

    def next_stop(self, time: float) -> float:
        """The first time after this one that a time step must end on."""
        return next_period(self.period, 0.0, time, self.longest)

    def current(self, nominal_capacity: float, time: float = 0.0) -> float:
        """The current in A, for a capacity in A.h, of a step that is not regulated."""
        return self.value * nominal_capacity if self.unit == "C" else self.value

    def charge(self, nominal_capacity: float, time: float) -> float:
        """The charge passed by then, in A.s."""
        return self.current(nominal_capacity) * time


REST = Step("Rest", 0.0, "A")


def next_period(period: float, offset: float, time: float, stop: float) -> float:
    """When the period ends that holds `time`, if that is before `stop`. The first began `offset` before time 0."""
    end = (math.floor((offset + time) / period + 1e-6) + 1) * period - offset
    return end if end < stop - 1e-6 * period else stop


def parse_step(text: str) -> Step:
    """The step that `text` describes. A ValueError says what is wrong with it."""
    words = " ".join(text.split())
    if len(words) >= MAX_LENGTH:
        raise ValueError(f"is over {MAX_LENGTH} characters long; give each step as an entry of its own in the list")
    if (match := _STEP.fullmatch(words)) is None:
        raise ValueError(f"is not a step; write it like {_EXAMPLES}")

    step = Step(text, *_value(match), _time(match["duration"]), period=_time(match["period"]))
    if step.period < 1e-3:
        raise ValueError("has a period of under a millisecond; give a longer one")
    if name := match["profile"]:
        quoted = name[0] == name[-1] in "'\"" and name.count(name[0]) == 2 < len(name)
        step = replace(step, profile=text.split(name[0])[1] if quoted else name)
    if match["until"]:
        return replace(step, until=_end(match["until"], step))
    if math.isinf(step.duration) and not step.profile:
        if step.value == 0:
            raise ValueError('passes no current, so it takes a duration: "Rest for 1 hour"')
        raise ValueError(f'has no end; add "for 1 hour" or "until {"C/50" if step.unit == "V" else "3.0 V"}"')
    return step


def with_size(text: str, size: float) -> str:
    """A step that charges, discharges or holds, with another current, power, load or voltage in its own unit."""
    match = _STEP.fullmatch(words := " ".join(text.split()))
    assert match is not None
    return f"{words[: match.start('value')]}{float(size)!r} {parse_step(text).unit}{words[match.end('value') :]}"


def _value(match: re.Match[str]) -> tuple[float, str]:
    if match["unit"] and match["unit"] != "A":
        raise ValueError(f"runs a profile in {match['unit']}, and only currents can be run; give it in A")
    if not match["verb"]:
        return 0.0, "A"
    if match["verb"].lower() == "hold":
        return _electric(match["value"], ("V",), 'a voltage such as "4.1 V"')
    expected = 'a current, a power or a load, such as "1C", "C/20", "500 mA", "2 W" or "5 Ohm"'
    value, unit = _electric(match["value"], ("C", "A", "W", "V", "Ohm"), expected)
    if value == 0 and unit == "Ohm":
        raise ValueError("is a short circuit; give a load above zero")
    if unit == "V":  # a hold, whichever way the current then flows
        return value, unit
    if value == 0:
        return 0.0, "A"
    return -value if match["verb"].lower() == "charge" else value, unit


def _end(text: str, step: Step) -> End:
    direction = {">": 1, "<": -1}.get(text[0], 0)
    text = text[1:].strip() if direction else text
    sign = -1 if direction and text.startswith("-") else 1
    expected = 'a voltage or a current, such as "3.0 V", "50 mA" or "C/50"'
    level, unit = _electric(text[1:] if sign < 0 else text, ("V", "A", "C"), expected)
    if unit == "V":
        if step.unit == "V":
            raise ValueError('holds the voltage, which so cannot end it; end it on a current: "until C/50"')
        if not (direction or step.value or step.profile):
            raise ValueError('passes no current, so its voltage could go either way; write "until > 3.6 V", or "<"')
        return End(sign * level, unit, direction or (step.value < 0) - (step.value > 0))
    if not step.regulated:
        raise ValueError('sets the current, which so cannot end it; end it on a voltage: "until 3.0 V"')
    if unit == "C":
        if direction > 0 or sign < 0:
            raise ValueError('ends on a C-rate, which is a size that is fallen to; for "> 2 A" or a sign, give amperes')
        direction = 0
    if level == 0 and not direction:
        raise ValueError('waits for no current at all, which never comes; give a small one: "until C/100"')
    return End(sign * level, unit, direction)


def _time(text: str | None) -> float:
    if text is None:
        return math.inf
    number, unit = _number_and_unit(text)
    if unit.lower() not in _SECONDS or not math.isfinite(seconds := number * _SECONDS[unit.lower()]):
        raise ValueError(f'has {text!r} where it needs a time such as "10 minutes"')
    if seconds == 0:
        raise ValueError("lasts no time; give a duration above zero")
    return seconds


def _electric(text: str, allowed: tuple[str, ...], expected: str) -> tuple[float, str]:
    number, written = _number_and_unit(text)
    if fraction := re.fullmatch(rf"C ?/ ?({_NUMBER})", text, re.IGNORECASE):
        if float(fraction[1]) < 1e-100:
            raise ValueError(f"divides by zero where it needs {expected}")
        number, written = 1 / float(fraction[1]), "C"
    # Case matters in a prefix (mA is not MA), but not in a word.
    unit, size = _ELECTRIC.get("Ohm" if written.lower() in ("ohm", "ohms") else written, ("", 0.0))
    if unit not in allowed or not math.isfinite(number):
        raise ValueError(f"has {text!r} where it needs {expected}")
    return number * size, unit


def _number_and_unit(text: str) -> tuple[float, str]:
    match = re.fullmatch(rf"({_NUMBER}) ?([a-z]*)", text, re.IGNORECASE)
    return (float(match[1]), match[2]) if match else (math.nan, "")
