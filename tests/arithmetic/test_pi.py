from fractions import Fraction

import pytest
from flint import arb, ctx
from hypothesis import example, given
from hypothesis import strategies as st

from exact_tv import InputError, inverse_pi
from exact_tv.arithmetic.pi import ramanujan_sum
from tests.arithmetic.arb_oracle import between


@given(st.integers(1, 3000))
@example(33_000)
def test_against_arb(bits):
    lower, upper = inverse_pi(Fraction(1, 2**bits))
    assert upper - lower <= Fraction(1, 2**bits)
    with ctx.workprec(bits + 200):
        assert between(lower, 1 / arb.pi(), upper)


@pytest.mark.parametrize("terms", [1, 2, 3, 50])
def test_the_tail_is_bounded(terms):
    lower, upper = ramanujan_sum(terms)
    with ctx.workprec(2000):
        assert between(lower, 9801 / (arb(8).sqrt() * arb.pi()), upper)


def test_a_bad_tolerance_is_named():
    with pytest.raises(InputError, match="eps"):
        inverse_pi(0)
