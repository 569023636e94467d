"""Arb as an oracle for the arithmetic over rationals, with which it shares no code."""

from flint import arb, fmpq
from gmpy2 import mpq
from hypothesis import strategies as st


def ball(x):
    return arb(fmpq(int(x.numerator), int(x.denominator)))


def between(lower, value, upper):
    """False only when the ball lies outside. Take it far narrower than the interval."""
    assert value.is_finite()
    return not (value < ball(lower) or value > ball(upper))


def normal_cdf(z):
    return (-z / arb(2).sqrt()).erfc() / 2


def rationals(least, most):
    """Short and long fractions of either sign, of sizes from about 2^least to 2^most."""
    mantissas = st.builds(
        lambda n, d: 1 + mpq(n % d, d), st.integers(0, 2**400), st.sampled_from([1, 7, 2**52, 3**200])
    )
    return st.builds(
        lambda s, m, e: s * m * mpq(2) ** e, st.sampled_from([1, -1]), mantissas, st.integers(least, most)
    )
