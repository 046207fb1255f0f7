import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from particlecell.case.properties import read_property, value_at

# Pairs of an expression and its value at x = 0.3 and T = 2.
LEAVES = st.sampled_from([("x", 0.3), ("T", 2.0)]) | st.floats(0, 10, allow_subnormal=False).map(
    lambda number: (repr(number), number)
)


def grown(inner):
    pairs = st.tuples(inner, inner)
    return st.one_of(
        pairs.map(lambda p: (f"({p[0][0]} + {p[1][0]})", p[0][1] + p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]}) * -({p[1][0]})", p[0][1] * -p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]}) / (1 + ({p[1][0]})^2)", p[0][1] / (1 + p[1][1] ** 2))),
        inner.map(lambda p: (f"exp(tanh({p[0]}))", math.exp(math.tanh(p[1])))),
    )


@given(st.recursive(LEAVES, grown, max_leaves=8))
def test_an_expression_has_the_value_that_arithmetic_gives(pair):
    assert value_at(read_property(pair[0], ("x", "T")), 0.3, 2.0) == pytest.approx(pair[1], abs=1e-9)


@given(st.text("xT019.e+-*/^(), _[]'lambdexp", max_size=14))
def test_any_text_is_a_number_or_is_refused(text):
    try:
        prop = read_property(text, ("x", "T"))
    except ValueError as error:
        assert str(error)
    else:
        assert isinstance(value_at(prop, 0.3, 298.0), float)


def test_a_caret_binds_like_a_power():
    assert value_at("1 + 2 * x^2", 3.0, 0.0) == 19


@pytest.mark.parametrize(
    "text",
    ["open('f', 'w')", "x.real", "[x][0]", "lambda: 1", "y", "T", "exp(x, x)", "1j", "x if x else 1", "-" * 5000 + "x"],
)
def test_only_arithmetic_is_allowed(text):
    with pytest.raises(ValueError, match=r"unknown|only|arguments|nested|not a number"):
        read_property(text, ("x",))


def test_a_tower_of_powers_overflows_at_once():
    assert value_at(read_property("9**9**9**9", ("x",)), 0.0, 0.0) == math.inf


def test_a_table_is_sorted_joined_by_lines_and_flat_beyond_its_ends():
    table = read_property({"x": [0.8, 0.2], "y": [3, 1]}, ("x",))
    assert [value_at(table, x, 298.0) for x in (0.0, 0.5, 1.0)] == pytest.approx([1, 2, 3])
