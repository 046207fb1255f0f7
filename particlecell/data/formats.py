"""Recognise who wrote a table. That gives the current's sign where the data cannot."""

from collections.abc import Sequence
from dataclasses import dataclass

from particlecell.data.headers import key


@dataclass(frozen=True)
class Format:
    name: str
    discharge: int  # the sign of a discharge current; 0 where there is no convention


def recognise(headers: Sequence[str], title: str) -> Format:
    keys = {key(header) for header in headers}
    if {"times", "minimumplatingmarginv"} <= keys:
        return Format("particlecell's own", 1)
    if "Test Time / s" in headers or "testtimesecond" in keys:
        return Format("Battery Data Format", -1)
    if "-Lab ASCII FILE" in title or keys & {"nschanges", "oxred", "ewev"} or {"Ecell/V", "time/s"} <= set(headers):
        return Format("BioLogic", -1)
    if "Date of Test" in title or "dpttime" in keys or {"rec", "cyc"} <= keys:
        return Format("Maccor", -1)
    if "datapoint" in keys or {"stepindex", "cycleindex"} <= keys:
        return Format("Arbin", -1)
    return Format("a plain table", 0)
