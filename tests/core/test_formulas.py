import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanrisk.conditions import read_condition
from spanrisk.errors import InputError
from spanrisk.formulas import parse_formula
from spanrisk.units import dimension_of
from spanrisk.values import Scope

UNITS = {"E": dimension_of("Pa"), "I": dimension_of("m^4"), "L": dimension_of("m"), "k": None}


def value(text, **names):
    return parse_formula(text, names).evaluate({name: np.asarray(v, float) for name, v in names.items()})


terms = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5", "1e1", "pi"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{} - {} * {}".format, inner, inner, inner)
        | st.builds("-{}".format, inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
        | st.builds("abs({})**0.5".format, inner)
    ),
    max_leaves=10,
)


@given(terms)
def test_agrees_with_python(text):
    assert value(text, a=1.5, b=-2) == pytest.approx(eval(text, {"a": 1.5, "b": -2.0, "pi": math.pi}))


@given(terms, st.lists(st.tuples(st.floats(-9, 9), st.floats(-9, 9)), min_size=1, max_size=4))
def test_typeset_signs_and_batches_change_nothing(text, rows):
    typeset = text.replace(" * ", "\u00a0×\u2009").replace("-", "−")
    a, b = np.transpose(rows)
    together = np.broadcast_to(value(f"({typeset}) · (a ≥ b)", a=a, b=b), len(rows))
    assert together == pytest.approx([float(value(f"({text}) * (a >= b)", a=x, b=y)) for x, y in rows])


@given(st.text("ab01 .,()[]*/+-<>=:_eandornt!%~@jξ·", max_size=20))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        assert value(text, a=1, b=2).shape == ()


@pytest.mark.parametrize(
    "text", ["__import__('os')", "a.real", "a[0]", "[a]", "(lambda: 1)()", "a if a else 1", "sqrt(x=a)", "a @ a", "1j"]
)
def test_only_arithmetic_is_allowed(text):
    with pytest.raises(InputError):
        value(text, a=1)


def test_size_and_depth_have_limits():
    assert value("+".join(["a"] * 1500), a=1) == 1500
    assert value("9**9**9**9") == np.inf
    for text in ("-" * 150 + "a", "(" * 300 + "a" + ")" * 300 + "+", "+".join(["a"] * 20_000), "a" * 60_000):
        with pytest.raises(InputError):
            value(text, a=1)


def test_any_name_may_be_a_variable():
    assert value("lambda * ξ + min(min, pi)", **{"lambda": 2, "ξ": 3, "min": 4, "pi": 1}) == 7


def test_undefined_stays_undefined_unless_it_is_not_needed():
    assert np.isnan([value(text, x=-1) for text in ("sqrt(x) > 1", "max(log(x), 0)", "where(sqrt(x) > 0, 1, 2)")]).all()
    assert value("where(x > 0, sqrt(x), 5)", x=-1) == 5
    assert value("x > 0 and sqrt(x) > 1", x=-1) == 0


@pytest.mark.parametrize(
    ("text", "unit"), [("E * I", "N*m^2"), ("sqrt(I) / L", "m"), ("I / L**3", "m"), ("E * 0.27", None), ("k * L", None)]
)
def test_dimensions(text, unit):
    assert parse_formula(text, UNITS).dimension(UNITS) == (unit and dimension_of(unit))


@pytest.mark.parametrize("text", ["E + L", "2 * (L - I)", "max(E, L)", "E >= L", "sin(L)"])
def test_clashing_dimensions(text):
    with pytest.raises(InputError):
        parse_formula(text, UNITS).dimension(UNITS)


@pytest.mark.parametrize(
    "text", ["a >= b", "a > b", "not a < 1", "a == 1 or b != 0", "not (a > 0 and b <= 1)", "0 < a <= b"]
)
def test_a_margin_is_not_positive_exactly_where_its_condition_holds(text):
    a, b = np.indices((4, 4), dtype=float).reshape(2, -1) - 1
    condition = read_condition(text, Scope({"a": None, "b": None}))
    expected = [eval(text, {"a": x, "b": y}) for x, y in zip(a, b, strict=True)]
    assert (condition.combine(condition.margins({"a": a, "b": b})) <= 0).tolist() == expected
