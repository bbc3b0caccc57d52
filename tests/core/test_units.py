import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanrisk.errors import InputError
from spanrisk.units import dimension_of, read_quantity


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("15 t/m", 15e3, "kg/m"),
        ("20m", 20, "m"),
        ("1%", 0.01, "ratio"),
        ("20 000 kg/m", 2e4, "kg/m"),
        ("20\u202f000\u00a0kg/m", 2e4, "kg/m"),
        ("3 MN·m²", 3e6, "N*m^2"),
        ("3 kNm2", 3e3, "N*m^2"),
        ("3 kN m^2", 3e3, "N*m^2"),
        ("8 kNs/m", 8e3, "N*s/m"),
        ("35000 N/mm^2", 35e9, "Pa"),
        ("57680 cm4", 5.768e-4, "m^4"),
        ("1e4 kN/m/m", 1e7, "Pa"),
        ("180 kph", 50, "m/s"),
        ("−2 m/s**2", -2, "m/s^2"),
        ("30°", math.pi / 6, "ratio"),
        ("5 1/s", 5, "Hz"),
        ("2 ms", 0.002, "s"),
        ("0.5 gn", 4.903325, "m/s^2"),
    ],
)
def test_quantities_as_typed(text, value, unit):
    quantity = read_quantity(text)
    assert quantity.value == pytest.approx(value, rel=1e-13)
    assert quantity.dimension == dimension_of(unit)


@pytest.mark.parametrize("text", ["2 * m", "E", "1 + 2", "3 / s", "1e3 * x", "1 or x"])
def test_a_formula_is_no_quantity(text):
    assert read_quantity(text) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,500 kg", "decimal mark or a thousands"),
        ("12 ton", "'t' for the metric tonne"),
        ("36 Gpa", "did you mean 'GPa'"),
        ("0.35 g", "grams or gravity"),
        ("25 rad/s", "angular frequency"),
        ("3 m + 2", "holds no units"),
        ("1e999", "too large"),
        ("1 m^9^9^9", "cannot read the unit"),
    ],
)
def test_slips_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_quantity(text)


@given(st.floats(allow_nan=False, allow_infinity=False), st.tuples(*[st.integers(-4, 4)] * 3))
def test_what_is_sent_to_a_service_reads_back_exactly(value, powers):
    dimension = dimension_of("kg^{}*m^{}*s^{}".format(*powers))
    quantity = read_quantity(f"{value!r} {dimension}")
    assert (quantity.value, quantity.dimension) == (value, dimension)


@given(st.text("0123456789.,eE+-*/^ %°²·mkNgGPat()h", max_size=14) | st.text(max_size=8))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        quantity = read_quantity(text)
        assert quantity is None or math.isfinite(quantity.value)
