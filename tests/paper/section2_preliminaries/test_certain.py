import math
from fractions import Fraction

from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st

from exact_tv.effort import Effort
from exact_tv.paper.section2_preliminaries.certain import (
    _product_of_sums,
    certain_bounds,
    coupling_bound,
    hellinger_bounds,
    moment_bounds,
)
from exact_tv.paper.section2_preliminaries.marginals import marginal_bounds
from tests.paper.instances import as_pair, coin, enumerated_distance, products


@settings(max_examples=150)
@given(products(), st.sampled_from([3, 10, 200]))
def test_each_bound_holds_at_any_precision(pairs, bits):
    pair, distance = as_pair(pairs), enumerated_distance(pairs)
    assert distance <= coupling_bound(pair, bits, Effort())
    for lower, upper in (hellinger_bounds(pair, bits, Effort()), moment_bounds(pair, bits, Effort())):
        assert lower <= distance <= upper
    lower, upper, r = certain_bounds(pair, Effort())
    assert 0 < lower <= distance <= upper <= r <= 1
    assert r >= 1 - math.prod(1 - enumerated_distance([one]) for one in pairs)


def test_many_small_coordinates_are_held_within_a_factor_of_two():
    bias, n = Fraction(1, 10**40), 10**6
    lower, upper, _ = certain_bounds(as_pair([coin(Fraction(1, 2) + bias)], copies=n), Effort())
    assert lower < float(bias) * math.sqrt(2 * n / math.pi) < upper < 2 * lower


def test_the_moments_give_the_distance_of_one_coin_against_a_fair_one():
    lower, upper = moment_bounds(as_pair([coin("0.9")]), 100, Effort())  # |R − 1| is constant
    assert mpq(2, 5) - mpq(1, 10**15) < lower <= mpq(2, 5) <= upper < mpq(2, 5) + mpq(1, 10**15)


def test_a_long_product_is_rounded_outward():
    pair = as_pair([coin(Fraction(1, 2) + Fraction(1, 2**20))], copies=64)
    assert all(hellinger_bounds(pair, bits, Effort())[0] <= 0 for bits in range(8, 30))  # 1 − B is 2^-35
    assert _product_of_sums(pair, lambda *_: mpz(0), 3, Effort())[1] > 0


def test_the_marginals_of_all_the_copies_add_up():
    assert marginal_bounds(as_pair([coin("9/16")], copies=3), Effort()) == (mpq(1, 16), mpq(3, 16))


def test_distant_products_are_seen_to_be_distant():
    lower, upper, _ = certain_bounds(as_pair([coin("0.6", "1e-500"), coin("0.6")], copies=10**5), Effort())
    assert 1 - mpq(1, 10**9) < lower < upper == 1
