"""Protocol steps, in PyBaMM's wording. Discharge current is positive."""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("day", "days"), 86400.0),
}
_STEP = re.compile(
    r"(?:(?P<direction>discharge|charge) at (?P<rate>.+?)|rest)"
    r"(?: for (?P<duration>.+?))?"
    r"(?:(?(duration) or) until (?P<until>.+))?",
    re.IGNORECASE,
)
_EXAMPLES = '"Discharge at 1C until 3.0 V", "Charge at 2 A for 10 minutes or until 4.1 V" or "Rest for 1 hour"'


@dataclass(frozen=True)
class Step:
    """A current with no jump, which lasts for `duration` seconds or until the voltage `until`."""

    text: str
    rate: float
    in_amperes: bool  # else `rate` is a C-rate
    duration: float = math.inf
    until: float | None = None

    @property
    def stops(self) -> Sequence[float]:
        """The times that steps must end on."""
        return (self.duration,)

    def current(self, nominal_capacity: float, time: float = 0.0) -> float:
        """The current in A, for a capacity in A.h."""
        return self.rate if self.in_amperes else self.rate * nominal_capacity

    def charge(self, nominal_capacity: float, time: float) -> float:
        """The charge passed by then, in A.s."""
        return self.current(nominal_capacity) * time


@dataclass(frozen=True)
class Profile(Step):
    """Currents in A, joined by straight lines. Its `rate` is their mean."""

    times: tuple[float, ...] = ()
    currents: tuple[float, ...] = ()
    charges: tuple[float, ...] = ()

    @classmethod
    def through(cls, text: str, times: Sequence[float], currents: Sequence[float]) -> "Profile":
        times, currents = tuple(map(float, times)), tuple(map(float, currents))
        pieces = pairwise(zip(times, currents, strict=True))
        charges = (0.0, *accumulate((end - start) * (first + last) / 2 for (start, first), (end, last) in pieces))
        return cls(text, charges[-1] / times[-1], True, times[-1], None, times, currents, charges)

    @property
    def stops(self) -> Sequence[float]:
        return self.times[1:]

    def current(self, nominal_capacity: float, time: float = 0.0) -> float:
        index = self._piece(time)
        (start, end), (first, last) = self.times[index : index + 2], self.currents[index : index + 2]
        return first + (last - first) * (time - start) / (end - start)

    def charge(self, nominal_capacity: float, time: float) -> float:
        index = self._piece(time)
        mean = (self.currents[index] + self.current(nominal_capacity, time)) / 2
        return self.charges[index] + mean * (time - self.times[index])

    def _piece(self, time: float) -> int:
        return bisect_left(self.times, time, 1, len(self.times) - 1) - 1


def parse_step(text: str) -> Step:
    """The step that `text` describes. A ValueError says what is wrong with it."""
    words = " ".join(text.split())
    if words.lower().startswith("hold"):
        raise ValueError(f"holds a voltage, and only constant currents and rests are supported: {_EXAMPLES}")
    match = _STEP.fullmatch(words) if len(words) < 500 else None
    if match is None:
        raise ValueError(f"is not a step; write it like {_EXAMPLES}")

    duration, until = math.inf, None
    if match["duration"]:
        duration = _quantity(match["duration"], _SECONDS, 'a time such as "10 minutes"')
        if duration == 0:
            raise ValueError("lasts no time; give a duration above zero")
    if match["until"]:
        until = _quantity(match["until"], {"V": 1.0, "mV": 1e-3}, 'a voltage such as "3.0 V"')
    rate, in_amperes = _rate(match["rate"]) if match["rate"] else (0.0, True)

    if rate == 0 and (until is not None or math.isinf(duration)):
        raise ValueError('passes no current, so it takes a duration and no voltage: "Rest for 1 hour"')
    if until is None and math.isinf(duration):
        raise ValueError('has no end; add "for 1 hour" or "until 3.0 V"')
    if rate and match["direction"].lower() == "charge":
        rate = -rate
    return Step(text, rate, in_amperes, duration, until)


def _rate(text: str) -> tuple[float, bool]:
    expected = 'a current such as "1C", "C/20", "2 A" or "500 mA"'
    if fraction := re.fullmatch(r"C ?/ ?(.+)", text, re.IGNORECASE):
        hours = _quantity(fraction[1], {"": 1.0}, expected)
        if hours < 1e-100:
            raise ValueError(f"divides by zero where it needs {expected}")
        return 1 / hours, False
    if text.endswith(("C", "c")):
        return _quantity(text, {"C": 1.0, "c": 1.0}, expected), False
    return _quantity(text, {"A": 1.0, "mA": 1e-3}, expected), True


def _quantity(text: str, units: dict[str, float], expected: str) -> float:
    match = re.fullmatch(rf"({_NUMBER}) ?([a-z]*)", text, re.IGNORECASE)
    if match:
        # Case matters in a prefix (mA is not MA), but not in a word.
        unit = match[2] if match[2] in units else match[2].lower()
        if unit in units and math.isfinite(value := float(match[1]) * units[unit]):
            return value
    raise ValueError(f"has {text!r} where it needs {expected}")
