import operator
from concurrent.futures import ThreadPoolExecutor

import gmpy2
import mpmath
import pytest
from flint import ctx
from gmpy2 import mpq
from hypothesis import example, given
from hypothesis import strategies as st

from exact_tv.arithmetic.intervals import MAX_EXP_LOG2, Interval
from tests.arithmetic.arb_oracle import ball, between, rationals

precisions = st.integers(24, 300)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
@given(rationals(-200, 200), rationals(-200, 200), precisions, precisions)
def test_field_operations_enclose(operation, x, y, bits, other_bits):
    size = abs(x) + abs(y) if operation in (operator.add, operator.sub) else abs(operation(x, y))
    a, b = Interval.of(x, bits), Interval.of(y, other_bits)
    for result in (operation(a, b), operation(a, y), operation(x, b)):
        assert operation(x, y) in result
        assert result.width <= 16 * size / 2 ** min(bits, other_bits)


@given(rationals(-50, 50), st.integers(-9, 9), precisions)
def test_powers_and_roots(x, exponent, bits):
    power, root = Interval.of(x, bits) ** exponent, abs(Interval.of(x, bits)).sqrt()
    assert x**exponent in power
    assert power.width <= 64 * abs(x**exponent) / 2**bits
    assert root.lower**2 <= abs(x) <= root.upper**2
    assert root.width <= 8 * root.upper / 2**bits


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
@given(rationals(-120, 6), precisions)
@example(mpq(1, 2**40), 53)  # this and the next two are where mpmath's own intervals fail
@example(1 + mpq(1, 2**40), 53)
@example(mpq(1, 4) + mpq(1, 2**100), 200)
def test_exp_and_log_against_arb(name, x, bits):
    x = abs(x) if name == "log" or (name == "log1p" and x < -mpq(1, 2)) else x
    result = getattr(Interval.of(x, bits), name)()
    with ctx.workprec(1500):
        assert between(result.lower, getattr(ball(x), name)(), result.upper)
    assert result.width <= 1024 * (abs(result.upper) + (name == "log")) / 2**bits


@given(rationals(-80, 80), precisions, st.integers(-40, 400))
def test_scaled_ends_are_the_nearest_outward_integers(x, bits, scale):
    interval = Interval.of(x, bits)
    lower, upper = interval.scaled(scale)
    assert lower <= interval.lower * mpq(2) ** scale < lower + 1
    assert upper - 1 < interval.upper * mpq(2) ** scale <= upper


def test_wide_operands():
    wide = Interval.between(-1, 4, 53)
    assert [(r.lower, r.upper) for r in (wide**2, abs(wide), wide.sqrt(), -wide)] == [
        (0, 16),
        (0, 4),
        (0, 2),
        (-4, 1),
    ]


def test_an_exponential_too_small_to_hold_stays_enclosed():
    assert Interval.of(-(10**300), 53).exp().scaled(MAX_EXP_LOG2) == (0, 1)


@pytest.mark.parametrize(
    ("error", "operation"),
    [
        (ZeroDivisionError, lambda: 1 / Interval.between(0, 1, 53)),
        (ValueError, lambda: Interval.between(0, 1, 53).log()),
        (ValueError, lambda: Interval.of(-1, 53).log1p()),
        (ValueError, lambda: Interval.of(-1, 53).sqrt()),
        (ValueError, lambda: Interval.between(1, 0, 53)),
        (OverflowError, lambda: Interval.of(10**300, 53).exp()),
        (TypeError, lambda: Interval.of(0, 53) < Interval.of(1, 53)),
    ],
)
def test_what_has_no_bounded_answer_raises(error, operation):
    with pytest.raises(error):
        operation()


def test_threads_and_the_callers_precision_change_nothing():
    def work(bits):
        result = (Interval.of(mpq(22, 7), bits).log() / 3).exp().sqrt()
        return result.lower, result.upper

    expected = [work(bits) for bits in range(30, 230)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(30, 230))) == expected
    with mpmath.workprec(5), gmpy2.context(precision=5, round=gmpy2.RoundUp, emax=2):
        assert [work(bits) for bits in range(30, 230)] == expected
        assert (mpmath.mp.prec, gmpy2.get_context().precision) == (5, 5)
