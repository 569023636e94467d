import math
import re
from fractions import Fraction

import pytest
from gmpy2 import mpq

from exact_tv import Product, ToleranceNotReached, tv
from exact_tv.methods.randomized import sample_count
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
    assert chernoff < sample_count(mpq(1, 10), chance, mpq(1, 7)) < 1.003 * chernoff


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


def test_a_time_limit_leaves_the_certain_bounds():
    with pytest.raises(ToleranceNotReached, match="time limit") as refusal:
        sampled("hundred-coins", "0.1", time_limit="0.05")
    assert agrees(refusal.value.enclosure, "hundred-coins")
