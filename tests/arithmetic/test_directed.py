import gmpy2
import pytest
from flint import ctx
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from exact_tv.arithmetic.directed import exp_down, exp_scaled, sum_up
from tests.arithmetic.arb_oracle import ball, between, rationals


@given(rationals(-300, 26), st.integers(1, 400))
def test_exp_down(x, bits):
    with gmpy2.context(precision=3, round=gmpy2.RoundUp, emax=2):
        mantissa, exponent = exp_down(x, bits)
    with ctx.workprec(1500):
        assert between(mantissa, ball(x).exp() / ball(2) ** exponent, mantissa * (1 + mpq(1, 2**bits)))


@given(rationals(-10, 8), st.integers(0, 200))
def test_exp_scaled(x, bits):
    value = exp_scaled(x, bits)
    with ctx.workprec(2000):
        assert between(value, ball(x).exp() * 2**bits, value + 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_arguments_are_kept_to_enough_bits(sign):
    with ctx.workprec(300):
        for x in (sign * (2**28 - mpq(k, 101)) for k in range(1, 101)):
            mantissa, exponent = exp_down(x, 20)
            assert between(mantissa, ball(x).exp() / ball(2) ** exponent, mantissa * (1 + mpq(1, 2**20)))


def test_an_exponent_past_mpfr_is_refused():
    with pytest.raises(OverflowError):
        exp_down(mpq(-(2**40)), 20)


@given(st.lists(rationals(-2000, 2000), max_size=8))
def test_sum_up(terms):
    with gmpy2.context(precision=3, round=gmpy2.RoundDown, emax=2):
        total = sum_up(terms)
    assert sum(terms) <= total <= sum(terms) + sum(map(abs, terms), mpq(0)) / 2**48
