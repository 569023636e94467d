import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational, exp, log, oo

from proofs_check.algebra import is_nonnegative, is_nonnegative_from, is_zero

x, y = sympy.symbols("x y", real=True)
positive = sympy.Symbol("p", positive=True)


@pytest.mark.parametrize(
    ("expression", "ranges", "expected"),
    [
        (x * (1 - x), [(x, 0, 1)], True),
        (x * (1 - x), [(x, 0, Rational(1001, 1000))], False),
        (x**2 - x + Rational(26, 100), [(x, -oo, oo)], True),
        (x**2 - x + Rational(24, 100), [(x, -oo, oo)], False),
        (10**30 - x, [(x, 0, oo)], False),
        (-x, [(x, -oo, 0)], True),
        (x - y, [(x, 0, oo), (y, 0, x)], True),
        (x - y, [(x, 0, oo), (y, 0, 2 * x)], False),
        (-((x - y) ** 2), [(x, 0, 1), (y, 0, 1)], False),
        (1 / (x - Rational(1, 2)) ** 2, [(x, 0, 1)], False),  # a pole inside
        (exp(-x) * (1 - x), [(x, 0, 1)], True),
        (log(positive), [], False),
        (sympy.sqrt(positive) - 1, [], False),
        (sympy.S.Zero, [], True),
        (sympy.Integer(-1), [], False),
    ],
)
def test_a_sign_is_proved_only_where_it_holds(expression, ranges, expected):
    assert is_nonnegative(expression, ranges) is expected


@given(st.lists(st.integers(-5, 9), min_size=1, max_size=5), st.integers(-3, 2), st.integers(1, 4))
def test_no_proved_polynomial_is_negative_anywhere(coefficients, low, width):
    polynomial = sympy.Poly(coefficients, x)
    if is_nonnegative(polynomial.as_expr(), [(x, low, low + width)]):
        assert all(polynomial.eval(low + Rational(k * width, 64)) >= 0 for k in range(65))


@pytest.mark.parametrize(
    ("expression", "span", "anchor", "expected"),
    [
        (x - log(1 + x), (x, Rational(-1, 2), oo), 0, True),
        (log(1 + x) - x, (x, 0, oo), 0, False),
        (exp(x) - 1 - x - x**2 / 2, (x, 0, oo), 0, True),
        (exp(x) - 1 - x - x**2 / 2, (x, -1, oo), 0, False),
        (x - log(1 + x) - Rational(1, 10**9), (x, 0, 1), 0, False),
        (1 / (1 - x), (x, 0, 2), 0, False),  # it rises, but through a pole
    ],
)
def test_derivatives_prove_only_what_holds(expression, span, anchor, expected):
    assert is_nonnegative_from(expression, span, anchor) is expected


def test_a_symbol_needs_a_range_that_suits_it():
    with pytest.raises(ValueError, match="need a range"):
        is_nonnegative(x, [])
    with pytest.raises(ValueError, match="declared positive"):
        is_nonnegative(positive, [(x, 0, 2), (positive, 1 - x, 1)])


def test_an_identity_is_exact():
    assert is_zero((x + 1) ** 2 - x**2 - 2 * x - 1)
    assert not is_zero(sympy.sqrt(x**2) - x)
    assert not is_zero(Rational(1, 10**400))
