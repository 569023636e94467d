from fractions import Fraction

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from exact_tv.effort import Effort
from exact_tv.paper import Ratio, dis_prod_tv
from exact_tv.paper.section3_ratios.solver import STAGE, solve
from tests.paper.instances import as_pair, coin, enumerated_distance, products


@settings(max_examples=150)
@given(products(5), st.sampled_from(["9/10", "1/5", "1/1000"]).map(mpq))
def test_the_bounds_hold_the_distance_and_are_narrow(pairs, epsilon):
    bounds = solve(as_pair(pairs), epsilon, Effort())
    assert bounds.lower <= enumerated_distance(pairs) <= bounds.upper
    assert bounds.width <= min(epsilon * bounds.upper, sum(bounds.ledger.values()))


def test_it_follows_the_literal_algorithm_where_merging_costs_something():
    pairs = [coin(Fraction(50 + k, 101), Fraction(50 - k, 103)) for k in range(1, 11)]
    literal = dis_prod_tv([Ratio.of(p, q) for p, q in pairs], "0.9")
    distance = enumerated_distance(pairs)
    bounds = solve(as_pair(pairs), mpq(9, 10), Effort())
    assert 0 <= literal - bounds.lower < (distance - literal) / 1000
    assert bounds.lower + 2 * bounds.ledger["rounding"] < distance < bounds.upper


@pytest.mark.parametrize("copies", [1, 3])
def test_the_estimate_is_not_raised_by_the_atoms_that_are_too_light(copies):
    pairs = [coin(Fraction(1, 10**k), Fraction(2, 10**k)) for k in (1, 2, 3, 4, 7)]
    literal = dis_prod_tv([Ratio.of(p, q) for p, q in pairs] * copies, "1/2")
    bounds = solve(as_pair(pairs, copies), mpq(1, 2), Effort())
    assert abs(bounds.estimate - literal) < bounds.ledger["rounding"] / 20 > mpq(1, 10**7)


def test_the_upper_end_has_both_terms_of_each_discretization():
    bounds = solve(as_pair([coin("3/4")], copies=4), mpq(1, 2), Effort())  # dyadic, so nothing is rounded
    z, gamma, delta = enumerated_distance([coin("3/4")] * 4), mpq(1, 64), mpq(1, 16)
    assert (bounds.lower, bounds.upper) == (z, z + 3 * (gamma + delta * z))


def test_mass_lost_from_each_copy_and_from_each_product_is_counted():
    def lost(rare, copies):
        pair = [1 - 2 * rare, rare, rare], [1 - rare, rare, 0]
        halves = [[x / 2 for x in law] + [Fraction(k, 2), Fraction(1 - k, 2)] for k, law in enumerate(pair)]
        return solve(as_pair([halves], copies), mpq(1, 2), Effort()).ledger["rounding"]

    assert lost(Fraction(1, 2**24), 8) >= 8 * Fraction(1, 2**24)  # too light in the factor itself
    assert lost(Fraction(1, 2**10), 8) > 0  # only its products are too light


def test_factors_with_more_outcomes_than_cells_go_through_prefix_sums():
    weights = [Fraction(k, 45150) for k in range(1, 301)]
    pairs = [coin("0.6"), (weights, weights[::-1]), (weights, [Fraction(1, 300)] * 300)]
    bounds = solve(as_pair(pairs), mpq(1, 2), Effort())
    assert bounds.cost[STAGE]["pairs"] == 2
    assert abs(bounds.lower - dis_prod_tv([Ratio.of(p, q) for p, q in pairs], "1/2")) < mpq(1, 10**6)


@pytest.mark.parametrize("swap", [False, True])
def test_an_outcome_too_rare_to_keep_costs_no_width(swap):
    pair = coin("1/2", Fraction(1, 10**300))
    bounds = solve(as_pair([pair[::-1] if swap else pair], copies=3), mpq(1, 100), Effort())
    assert bounds.lower <= mpq(7, 8) - mpq(1, 10**299) < mpq(7, 8) <= bounds.upper
    assert bounds.ledger["rounding"] < mpq(1, 10**6)
