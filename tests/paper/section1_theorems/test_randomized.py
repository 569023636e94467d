import math
import re
from fractions import Fraction

import pytest
from gmpy2 import mpq

from exact_tv import Product, ToleranceNotReached, tv
from exact_tv.paper.section1_theorems import randomized
from exact_tv.paper.section1_theorems.randomized import sample_count
from tests.cases import CASES, PRODUCTS, agrees, distributions

GAUSSIANS = ["one-dim", "equal-covariance", "absurdly-far", "far-apart", "parabolic"]


def sampled(name, eps="0.25", **options):
    return tv(*distributions(name), eps=eps, method="randomized", **options)


@pytest.mark.parametrize("name", PRODUCTS + GAUSSIANS)
def test_known_cases(name):
    result, distance = sampled(name, seed=1), Fraction(CASES[name]["tv"][0])
    assert agrees(result, name)
    assert abs(result.estimate - distance) <= distance / 20  # the worst-case count of samples is ample
    assert result.upper - result.lower <= sum(result.ledger.values())
    assert all(type(count) is int for stage in result.cost.values() for count in stage.values())
    assert "at most 0.25 with probability at least 1 - 1e-6" in " ".join(result.notes)


def test_the_seed_decides_the_result_and_is_reported():
    first = sampled("twenty-six-coins", "0.9")
    seed = int(re.search(r"seed was (\d+)", " ".join(first.notes))[1])
    assert sampled("twenty-six-coins", "0.9", seed=seed) == first
    assert len({sampled("twenty-six-coins", "0.9", seed=seed).estimate for seed in range(3)}) == 3


@pytest.mark.parametrize("chance", [mpq(1, 2), mpq(1, 10**6), mpq(1, 10**300)])
def test_the_count_of_samples_is_chernoffs(chance):
    chernoff = 3 * math.log(2 / float(chance)) * 100 * 7
    assert chernoff * (1024 / 1023) ** 2 < sample_count(mpq(1, 10), chance, mpq(1, 7)) < 1.003 * chernoff


@pytest.mark.parametrize(
    ("name", "eps", "message"),
    [
        ("hundred-coins", "1e-3", 'samples of 100 coordinates.*method="lattice"'),
        ("hundred-coins", "1e-9000", "samples"),
        ("two-dim-dense", "1e-3", 'cells.*samples.*method="contour"'),
    ],
)
def test_too_large_a_request_is_refused_with_its_size(name, eps, message):
    with pytest.raises(ToleranceNotReached, match=message) as refusal:
        sampled(name, eps)
    assert agrees(refusal.value.enclosure, name) and refusal.value.enclosure.lower > 0


def test_bounds_that_meet_eps_stand_in_for_too_many_samples():
    result = tv(Product([["1/4", "3/4"]]), Product([["1/2", "1/2"]]), eps="1e-9", method="randomized")
    assert result.estimate == Fraction(1, 4) and "nothing was sampled" in result.notes[0]


def test_few_factors_get_their_certain_bounds_however_many_the_copies():
    p, q = (Product.iid([x, 1 - x], 10**18) for x in (Fraction(3, 5), Fraction(1, 2)))
    assert tv(p, q, method="randomized").lower > 1 - Fraction(1, 10**9)


def test_many_factors_are_refused_before_their_certain_bounds(monkeypatch):
    monkeypatch.setattr(randomized, "certain_bounds", lambda *_: pytest.fail("that takes too long"))
    p = Product([[Fraction(10**7 + k, 2 * 10**7), Fraction(10**7 - k, 2 * 10**7)] for k in range(1, 6001)])
    with pytest.raises(ToleranceNotReached, match="samples of 6,000 coordinates"):
        tv(p, Product.iid([0.5, 0.5], 6000), eps="0.2", method="randomized")


def test_tables_over_a_long_common_denominator_are_priced(monkeypatch):
    monkeypatch.setattr(randomized, "Sampler", lambda *_: pytest.fail("its tables would take 2 GiB"))
    m = 20_000
    p = Product(
        [[Fraction(1, k * (k + 1)) for k in range(10**5, 10**5 + m)] + [1 - Fraction(1, 6 * 10**5)]] * 2
    )
    q = Product([[Fraction(1, 10**5 * m)] * m + [1 - Fraction(1, 10**5)]] * 2)
    with pytest.raises(ToleranceNotReached, match="MiB"):
        tv(p, q, eps="0.1", failure_probability="0.5", method="randomized")


def test_the_samples_are_counted_from_a_true_bound_on_the_mean_score():
    p, q = Product.iid(["0.51", "0.49"], 100), Product.iid([0.5, 0.5], 100)
    result, r = tv(p, q, eps="0.9", method="randomized"), 1 - 0.99**100
    assert result.cost["sampling"]["samples"] >= 3 * math.log(2e6) * r / (0.81 * result.lower)


def test_gaussians_are_sampled_with_half_of_eps():
    assert sampled("one-dim", "0.9").cost["sampling"]["samples"] >= 3 * math.log(2e6) / 0.45**2


def test_a_time_limit_leaves_the_certain_bounds():
    with pytest.raises(ToleranceNotReached, match="time limit") as refusal:
        sampled("hundred-coins", "0.1", time_limit="0.05")
    assert agrees(refusal.value.enclosure, "hundred-coins")
