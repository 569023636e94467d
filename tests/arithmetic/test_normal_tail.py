import math

import pytest
from flint import arb, ctx
from gmpy2 import mpq, mpz
from hypothesis import example, given, settings
from hypothesis import strategies as st

from exact_tv.arithmetic import normal_tail
from exact_tv.arithmetic.normal_tail import TAIL_UNITS, density, negligible_beyond, tail_scaled, tail_table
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


@pytest.mark.parametrize("bits", [16, 48, 160])
def test_the_error_is_the_sum_of_its_parts(bits):
    """No point comes near all of them at once, so each is checked by itself."""
    table = tail_table(bits)
    degree = table.degree
    assert table.error >= 2 * (degree + 1) + degree + 1  # the coefficients, Horner's steps and the remainder
    assert 4**bits <= 32 ** (2 * degree + 2) * math.factorial(degree)
    with ctx.workprec(bits + 100):
        for index in range(0, 64, 7):
            c = ball(mpq(2 * index + 1, 32))
            peak = (-c * c / 2).exp() / (2 * arb.pi()).sqrt() * 2**bits
            for n, coefficient in enumerate(table._anchor(mpz(index))[-2::-1], 1):
                hermite = (c / arb(2).sqrt()).hermite_h(n - 1) / arb(2).sqrt() ** (n - 1)
                assert between(
                    coefficient - 2, peak * hermite / ((-32) ** n * math.factorial(n)), coefficient + 2
                )


def test_past_its_end_the_table_is_exactly_zero_or_one():
    end = mpz(negligible_beyond(16)) << 16
    assert tail_table(16).tails([end, -end]) == [0, 2**16]
    assert all(negligible_beyond(bits) ** 2 > 2 * math.log(2) * bits for bits in range(1, 3000))


@pytest.mark.parametrize("bits", [1, 20, 100])
def test_the_density_is_low_by_its_last_bit_at_most(bits):
    with ctx.workprec(400):
        for square in (mpq(k, 7) for k in range(200)):
            mantissa, exponent = density(square, bits)
            exact = (-ball(square) / 2).exp() / (2 * arb.pi()).sqrt() / ball(2) ** exponent
            assert between(mantissa, exact, mantissa * (1 + mpq(1, 2**bits))) and exponent < -bits


@settings(max_examples=300)
@example(100 << 70, 2000)
@given(st.integers(0, 30 << 70) | st.integers(0, 3000 << 70), st.integers(-20, 200))
def test_far_tails_keep_their_leading_bits(z, length):
    bits = max(int((z / 2**70) ** 2 * 0.7213475) + length, 1)
    value = tail_scaled(mpz(z), 70, bits)
    with ctx.workprec(400 + 20 * max(length - 200, 0)):
        exact = normal_cdf(-ball(mpq(z, 2**70))) * ball(2) ** bits
        assert between(value - TAIL_UNITS, exact, value + TAIL_UNITS)


def test_the_table_has_bits_to_spare_for_its_own_error(monkeypatch):
    asked, table = [], normal_tail.tail_table
    monkeypatch.setattr(normal_tail, "tail_table", lambda bits: asked.append(bits) or table(bits))
    normal_tail.tail_scaled(mpz(3), 1, 200)
    assert asked == [200 + 8 + 16]
