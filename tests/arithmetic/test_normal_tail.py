import pytest
from flint import ctx
from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st

from exact_tv.arithmetic.normal_tail import TAIL_UNITS, negligible_beyond, tail_scaled, tail_table
from tests.arithmetic.arb_oracle import ball, between, normal_cdf


@pytest.mark.parametrize("bits", [16, 48, 160, 1040, 2064])
def test_the_table_is_within_its_error(bits):
    table, end = tail_table(bits), negligible_beyond(bits) + 1
    # Multiples of 1/16 are as far from an anchor as a point can be.
    sixteenths = range(-16 * end, 16 * end, 1 + bits // 24)
    points = [(mpz(k) << bits - 4) + offset for k in sixteenths for offset in (0, -1)]
    with ctx.workprec(bits + 100):
        for z, value in zip(points, table.tails(points), strict=True):
            exact = normal_cdf(-ball(mpq(z, 2**bits))) * 2**bits
            assert between(value - table.error, exact, value + table.error)
    assert table.error < bits


@settings(max_examples=300)
@given(st.integers(0, 30 << 70) | st.integers(0, 3000 << 70), st.integers(-20, 200))
def test_far_tails_keep_their_leading_bits(z, length):
    bits = max(int((z / 2**70) ** 2 * 0.7213475) + length, 1)
    value = tail_scaled(mpz(z), 70, bits)
    with ctx.workprec(400):
        exact = normal_cdf(-ball(mpq(z, 2**70))) * ball(2) ** bits
        assert between(value - TAIL_UNITS, exact, value + TAIL_UNITS)
