"""Material properties: a number, an expression, a table or a Python function."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from particlecell.case import expressions
from particlecell.materials.functions import Value

MAX_TABLE_POINTS = 2000
FUNCTION_MARK = "<Python function"


@dataclass(frozen=True)
class Table:
    """Points joined by straight lines. Beyond the ends the end values hold."""

    x: tuple[float, ...]
    y: tuple[float, ...]


Property = float | str | Table | Callable[..., Value]


def read_property(value: Any, variables: tuple[str, ...]) -> Property:
    """A user's value as a property of `variables`. A ValueError says what is wrong with it."""
    if _is_number(value):
        return float(value)
    if isinstance(value, str):
        if value.startswith(FUNCTION_MARK):
            raise ValueError("stands for a Python function, which no file can hold; set it again from Python")
        expressions.parse(value, variables)
        return value
    if isinstance(value, Table):
        return value
    if isinstance(value, Mapping):
        return _read_table(value)
    if callable(value):
        if _arguments(value) not in (1, 2) or (_arguments(value) == 2 and "T" not in variables):
            also = f" or ({variables[0]}, T)" if "T" in variables else ""
            raise ValueError(f"must be a function of ({variables[0]}){also}")
        return value
    raise ValueError("must be a finite number, an expression in quotes, or a table { x = [...], y = [...] }")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e300  # type: ignore[operator]


def is_column(value: Any) -> bool:
    """Whether it is a flat list of finite numbers."""
    return isinstance(value, list | tuple | np.ndarray) and all(map(_is_number, value))


def _read_table(value: Mapping[str, Any]) -> Table:
    if set(value) != {"x", "y"}:
        raise ValueError("must have just the keys x and y to be a table")
    if not all(map(is_column, value.values())):
        raise ValueError("must have lists of finite numbers as x and y")
    if len(value["x"]) != len(value["y"]):
        raise ValueError(f"has {len(value['x'])} values of x and {len(value['y'])} of y; give as many of each")
    if not 2 <= len(value["x"]) <= MAX_TABLE_POINTS:
        raise ValueError(f"must have from 2 to {MAX_TABLE_POINTS} points")
    x, y = zip(*sorted(zip(map(float, value["x"]), map(float, value["y"]), strict=True)), strict=True)
    for left, right in pairwise(x):
        if left == right:
            raise ValueError(f"has two points at x = {left:g}; keep one")
    return Table(x, y)


def _arguments(function: Callable[..., Value]) -> int:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return 1
    return sum(p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters)


def call(function: Callable[..., Value], x: Value, temperature: Value) -> Value:
    """Call a user's function with the arguments that it takes."""
    return function(x, temperature) if _arguments(function) == 2 else function(x)


def evaluate_expression(text: str, x: Value, temperature: Value, number: Callable[[float], Value]) -> Value:
    """In the electrolyte `x` is the concentration, which an expression may call c or, as in BPX, x."""
    values = {"x": x, "c": x, "T": temperature}
    return expressions.evaluate(expressions.parse(text, tuple(values)), values, number)


def value_at(prop: Property, x: float, temperature: float) -> float:
    """A property's value at one point, or NaN where it has none."""
    if isinstance(prop, float):
        return prop
    if isinstance(prop, Table):
        return float(np.interp(x, prop.x, prop.y))
    with np.errstate(all="ignore"):
        if isinstance(prop, str):
            return float(evaluate_expression(prop, np.float64(x), np.float64(temperature), np.float64))
        try:
            return float(call(prop, x, temperature))
        except ArithmeticError:
            return math.nan


def to_plain(prop: Property) -> float | str | dict[str, list[float]]:
    """The property as a case file holds it."""
    if isinstance(prop, Table):
        return {"x": list(prop.x), "y": list(prop.y)}
    if callable(prop):
        return f"{FUNCTION_MARK} {getattr(prop, '__name__', type(prop).__name__)}>"
    return prop


def scaled(prop: Property, factor: float) -> Property:
    if isinstance(prop, float):
        return factor * prop
    if isinstance(prop, str):
        return f"{factor!r} * ({prop})"
    if isinstance(prop, Table):
        return Table(prop.x, tuple(factor * y for y in prop.y))
    return wraps(prop)(lambda *arguments: factor * prop(*arguments))
