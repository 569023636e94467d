import threading

import pytest
from flint import arb, ctx
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from exact_tv.arithmetic.balls import LOCK, ends, to_ball, to_rational, workprec


def test_precision_nests_and_is_restored_after_an_error():
    before = ctx.prec
    with pytest.raises(KeyboardInterrupt), LOCK, workprec(200):
        with LOCK, workprec(90):
            assert ctx.prec == 90
        assert ctx.prec == 200
        raise KeyboardInterrupt
    assert ctx.prec == before


def _enters_from_another_thread(seconds):
    def enter():
        with LOCK, workprec(70):
            pass

    thread = threading.Thread(target=enter, daemon=True)
    thread.start()
    thread.join(seconds)
    return not thread.is_alive()


def test_another_thread_waits_for_the_block():
    with LOCK, workprec(200):
        assert not _enters_from_another_thread(0.05)
        assert ctx.prec == 200
    assert _enters_from_another_thread(30)


def test_a_refused_precision_leaves_the_lock_free():
    with pytest.raises(ValueError), LOCK, workprec(0):
        pass
    assert _enters_from_another_thread(30)


@given(st.fractions(), st.integers(-5000, 5000), st.integers(10, 300))
def test_a_ball_holds_its_rational_tightly(fraction, exponent, bits):
    x = mpq(fraction) * mpq(10) ** exponent
    with LOCK, workprec(bits):
        ball = to_ball(x)
    lower, upper = ends(ball)
    assert lower <= x <= upper
    assert upper - lower <= abs(x) * mpq(2) ** (3 - bits)


@given(st.integers(-(2**100), 2**100), st.integers(-5000, 5000))
def test_a_dyadic_that_fits_goes_both_ways_exactly(mantissa, exponent):
    x = mantissa * mpq(2) ** exponent
    with LOCK, workprec(101):
        ball = to_ball(x)
    assert to_rational(ball) == x


@pytest.mark.parametrize("ball", [arb.nan(), arb.pos_inf(), arb(0, arb.pos_inf())])
def test_a_ball_that_is_not_finite_has_no_ends(ball):
    with pytest.raises(ValueError):
        ends(ball)


def test_a_wide_ball_is_not_a_rational():
    with pytest.raises(ValueError):
        to_rational(arb(1, 0.5))
