import importlib
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from gmpy2 import mpq
from hypothesis import example, given, settings
from hypothesis import strategies as st

from exact_tv import InputError, erf, gaussian_mass
from exact_tv.arithmetic.erf import alternating_series, erf_scaled
from tests.arithmetic.arb_oracle import ball, between, normal_cdf, rationals


@settings(max_examples=300)
@given(rationals(-4, 4) | rationals(-2000, 2000), st.integers(1, 400))
@example(mpq(40), 3000)
@example(mpq(1, 3), 33_000)
def test_erf_against_arb(x, bits):
    lower, upper = erf(x, Fraction(1, 2**bits))
    assert -1 <= lower <= upper <= min(1, lower + Fraction(1, 2**bits))
    with ctx.workprec(bits + 2500):
        assert between(lower, ball(x).erf(), upper)


@pytest.mark.parametrize("bits", [0, 1, 10, 64])
def test_across_the_end_of_the_series(bits):
    with ctx.workprec(400):
        for x in (mpq(k, 16) for k in range(130)):
            lower, upper, _, _ = erf_scaled(x, bits)
            assert between(lower, ball(x).erf() * 2**bits, upper)
            assert upper - lower <= 2


@given(rationals(-6, 5), st.integers(1, 100))
def test_the_series_counts_its_roundings(y, spare_bits):
    y = abs(y)
    growth = int(y * 3 / 2) + 1
    total, error, terms = alternating_series(y.numerator, y.denominator, growth + spare_bits, growth)
    assert error == 2 * terms << growth  # e^y and one more unit for each term, which no input comes near
    with ctx.workprec(1000):
        exact = ball(y).sqrt().erf() * (arb.pi() / ball(y)).sqrt() / 2
        assert between(total - error, exact * 2 ** (growth + spare_bits), total + error)


def test_the_work_is_reported():
    rough, fine = erf_scaled(mpq(1), 20), erf_scaled(mpq(1), 200)
    assert 5 < rough.terms < fine.terms < 100
    assert 40 < rough.longest_bits < fine.longest_bits < 1000


@pytest.mark.parametrize("infinity", [math.inf, "inf", "+Infinity", Decimal("inf"), np.float32("inf")])
def test_exact_values(infinity):
    assert erf(0, 0.5) == (0, 0)
    assert erf(infinity, 0.5) == (1, 1)
    assert erf("-inf", 0.5) == (-1, -1)
    assert gaussian_mass(-math.inf, infinity) == (1, 1)
    assert gaussian_mass(infinity, infinity) == gaussian_mass(3, 3) == (0, 0)


@given(rationals(-3, 4), rationals(-3, 4), rationals(-3, 3), rationals(-8, 8), st.integers(1, 200))
def test_gaussian_mass_against_arb(a, b, mean, variance, bits):
    (a, b), variance, eps = sorted((a, b)), abs(variance), Fraction(1, 2**bits)
    with ctx.workprec(bits + 500):
        below_a, below_b = (normal_cdf(ball(x - mean) / ball(variance).sqrt()) for x in (a, b))
        for start, end, exact in (
            (a, b, below_b - below_a),
            (-math.inf, b, below_b),
            (a, "inf", 1 - below_a),
        ):
            lower, upper = gaussian_mass(start, end, mean, variance, eps)
            assert between(lower, exact, upper)
            assert 0 <= lower <= upper <= min(1, lower + eps)


def test_the_default_law_is_the_standard_one():
    assert gaussian_mass(0, 1) == gaussian_mass(0, 1, mean=0, variance=1)


def test_a_point_mass():
    assert gaussian_mass(1, 1, mean=1, variance=0) == (1, 1)
    assert gaussian_mass("-inf", "0.999", mean=1, variance=0) == (0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: erf(math.nan), "x is nan"),
        (lambda: erf("one"), "not a number"),
        (lambda: erf(1, 2), "eps"),
        (lambda: gaussian_mass(1, 0), "a is above b"),
        (lambda: gaussian_mass(math.inf, 0), "a is above b"),
        (lambda: gaussian_mass(0, 1, variance=-1), "variance is negative"),
        (lambda: gaussian_mass(0, 1, mean=math.inf), "mean is inf"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("x", ["0.5", "1.1", "3"])
def test_the_series_is_told_how_large_its_terms_can_grow(monkeypatch, x):
    module, calls = importlib.import_module("exact_tv.arithmetic.erf"), []
    series = module.alternating_series
    monkeypatch.setattr(module, "alternating_series", lambda *given: calls.append(given) or series(*given))
    module.erf(x, "1e-20")
    ((numerator, denominator, _, growth),) = calls
    assert math.exp(numerator / denominator) <= 2**growth
