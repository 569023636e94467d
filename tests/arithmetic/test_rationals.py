from fractions import Fraction

from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from exact_tv.arithmetic.rationals import floor_log2, round_down, round_up, sqrt_down, sqrt_up, to_fraction

positive = st.builds(
    lambda a, b, e: mpq(a, b) * mpq(2) ** e,
    st.integers(1, 10**30),
    st.integers(1, 10**30),
    st.integers(-999, 999),
) | st.integers(-70, 70).map(lambda e: mpq(2) ** e)


@given(positive)
def test_floor_log2(x):
    assert mpq(2) ** floor_log2(x) <= x < mpq(2) ** (floor_log2(x) + 1)


@given(positive, st.sampled_from([1, -1]), st.integers(1, 200))
def test_rounding_is_directed_and_tight(size, sign, bits):
    x = sign * size
    assert round_down(x, bits) <= x <= round_up(x, bits)
    assert round_up(x, bits) - round_down(x, bits) <= size * mpq(2) ** (1 - bits)


@given(positive, st.integers(1, 200))
def test_square_roots_are_directed_and_tight(x, bits):
    slack = mpq(1, 2**bits)
    assert (
        (1 - slack) ** 2 * x <= sqrt_down(x, bits) ** 2 <= x <= sqrt_up(x, bits) ** 2 <= (1 + slack) ** 2 * x
    )


def test_zero():
    assert sqrt_down(mpq(0)) == sqrt_up(mpq(0)) == round_up(mpq(0), 5) == 0


def test_fractions_are_made_of_python_ints():
    x = to_fraction(mpq(6, -4))
    assert x == Fraction(-3, 2)
    assert type(x.numerator) is type(x.denominator) is int
