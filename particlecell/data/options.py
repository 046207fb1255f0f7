"""Check the fields of a `Data` before its source is opened."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from particlecell.data.description import Data
from particlecell.data.headers import OPTIONAL, REQUIRED
from particlecell.data.words import listed
from particlecell.errors import InputError


def check(data: Data) -> None:
    for name, wanted in (("cycle", data.cycle), ("step", data.step)):
        if not (wanted is None or _is_a(wanted, Integral) or _is_range(wanted, Integral)):
            raise InputError(f"{name} = {wanted!r} must be a whole number, or the first and the last in rising order")
    if data.time is not None and not _is_range(_closed(data.time), Real):
        raise InputError(f"time = {data.time!r} must be a start and a later end in seconds; either may be left open")
    if data.discharge not in (None, "positive", "negative"):
        raise InputError(f'discharge = {data.discharge!r} must be "positive" or "negative"')
    if data.columns is not None:
        _check_columns(data.columns)


def _is_a(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _is_range(ends: Any, kind: type) -> bool:
    is_pair = isinstance(ends, tuple | list) and len(ends) == 2
    return is_pair and all(_is_a(end, kind) for end in ends) and ends[0] <= ends[1]


def _closed(ends: Any) -> Any:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        return ends
    return -math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]


def _check_columns(columns: Any) -> None:
    if not isinstance(columns, Mapping) or not all(isinstance(header, str) for header in columns.values()):
        raise InputError(f'columns = {columns!r} must give a header for each quantity, as in {{"current": "I [mA]"}}')
    for quantity, header in columns.items():
        if quantity not in REQUIRED + OPTIONAL:
            raise InputError(f"no column can be named for {quantity!r}; use {listed(REQUIRED + OPTIONAL, 'or')}")
        if quantity in REQUIRED and not header:
            raise InputError(f"the {quantity} cannot be ignored; give its header, as in --column {quantity}=HEADER")
