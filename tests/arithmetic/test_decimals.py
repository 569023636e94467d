import decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact_tv.arithmetic.decimals import to_decimal

MODES = {"down": decimal.ROUND_FLOOR, "up": decimal.ROUND_CEILING, "nearest": decimal.ROUND_HALF_EVEN}


@given(
    st.integers(-(10**6), 10**6),
    st.sampled_from([1, 2, 3, 8, 997]),
    st.integers(-400, 400),
    st.integers(1, 8),
)
def test_agrees_with_the_decimal_module(numerator, denominator, exponent, digits):
    x = Fraction(numerator, denominator) * Fraction(10) ** exponent
    for rounding, mode in MODES.items():
        expected = decimal.Context(digits, mode).divide(x.numerator, x.denominator)
        assert decimal.Decimal(to_decimal(x, digits, rounding)) == expected


@pytest.mark.parametrize(
    ("x", "digits", "text"),
    [
        ("0.125", 2, "0.12"),
        ("0.375", 2, "0.38"),
        ("-0.125", 2, "-0.12"),
        ("0.9996", 3, "1.00"),
        ("0.5", 3, "0.500"),
        ("0.0001", 1, "0.0001"),
        ("0.0000123", 2, "1.2e-5"),
        ("1234", 2, "1200"),
    ],
)
def test_layout_and_ties(x, digits, text):
    assert to_decimal(Fraction(x), digits, pad=True) == text


def test_past_the_length_at_which_str_of_an_int_raises():
    assert to_decimal(Fraction(1, 3 * 10**9000), 5000, "up") == "3." + "3" * 4998 + "4e-9001"
