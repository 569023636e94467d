import csv
import json
import math
import pickle
from fractions import Fraction
from itertools import product
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exact_tv
from exact_tv import (
    Gaussian,
    InputError,
    Product,
    ToleranceNotReached,
    bayes_error,
    bhattacharyya,
    error_rates,
    hellinger,
    hockey_stick,
    kl,
    privacy_delta,
    privacy_epsilon,
    renyi,
    rounded,
    tv,
)
from exact_tv.formats.results import enclosure_to_json

ROOT = Path(__file__).parents[2]
KNOWN = [case for case in json.loads((ROOT / "tests/data/quantities.json").read_text()) if "p" in case]
NARROW, WIDE = Gaussian([0, 0], [[1, "1/2"], ["1/2", 1]]), Gaussian([0, 0], [[2, 1], [1, 2]])
mp = mpmath.mp.clone()
mp.dps = 100


def real(x):
    return mp.mpf(Fraction(x).numerator) / Fraction(x).denominator


def holds(result, value, eps=None):
    slack = abs(value) * mp.mpf(10) ** -60 + mp.mpf(10) ** -75
    is_narrow = eps is None or result.width <= Fraction(eps) * result.lower
    is_paid_for = result.width <= sum(result.ledger.values())
    return real(result.lower) - slack <= value <= real(result.upper) + slack and is_narrow and is_paid_for


def meet(first, second):
    return first.lower <= second.upper and second.lower <= first.upper


def law(side, mapped):
    """The side, or its image under an injective affine map into one more dimension."""
    if "marginals" in side:
        return Product.iid(side["marginals"][0], side["copies"][0])
    if not mapped:
        return Gaussian(**side)
    mean, cov = (np.array([Fraction(x) for x in side[key]]) for key in ("mean", "cov"))
    n = len(mean)
    matrix = np.array([[Fraction(1, i + j + 1) + (i == j + 1) for j in range(n)] for i in range(n + 1)])
    return Gaussian(matrix @ mean + 7, matrix @ np.diag(cov) @ matrix.T)


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case["name"])
def test_known_answers(case, mapped):
    name, _, part = case["function"].partition(".")
    p, q = law(case["p"], mapped), law(case["q"], mapped)
    result = getattr(exact_tv, name)(p, q, **case["arguments"], eps="1e-25")
    result = getattr(result, part) if part else result
    lower, upper = map(Fraction, case["value"])
    assert result.lower <= upper and lower <= result.upper
    assert result.width <= min(result.lower / 10**25, sum(result.ledger.values()))


def test_the_error_rates_between_two_irises():
    rows = list(csv.reader((ROOT / "examples/iris.csv").read_text().splitlines()))
    p, q = (
        Gaussian.from_samples([x[:4] for x in rows if x[4] == name]) for name in ("versicolor", "virginica")
    )
    assert rounded(error_rates, p, q, digits=7) == ("0.02302312", "0.02629445")


small = st.fractions(-2, 2, max_denominator=8)


@st.composite
def gaussians(draw):
    n = draw(st.integers(1, 3))
    vectors = st.lists(small, min_size=n, max_size=n)
    factors = [np.tril(draw(st.lists(vectors, min_size=n, max_size=n)), -1) for _ in "pq"]
    scales = [np.diag([abs(x) + Fraction(1, 2) for x in draw(vectors)]) for _ in "pq"]
    return [Gaussian.from_factor(draw(vectors), a + b) for a, b in zip(factors, scales, strict=True)]


@st.composite
def counts(draw):
    row = st.lists(st.integers(0, 6), min_size=3, max_size=3).filter(any)
    return list(zip(*draw(st.lists(st.tuples(row, row), min_size=1, max_size=3)), strict=True))


pairs = gaussians() | counts().map(lambda sides: [Product.from_counts(side) for side in sides])


@settings(max_examples=30)
@given(pairs, st.fractions(0, 3, max_denominator=8))
def test_delta_is_what_the_error_rates_leave(pair, epsilon):
    assert meet(privacy_delta(*pair, 0), tv(*pair))
    assert meet(hockey_stick(*pair, 0, eps="1e-12"), tv(*pair, eps="1e-12"))
    one_way, (first, second) = (
        hockey_stick(*pair, epsilon),
        error_rates(*pair, threshold=epsilon, eps="1e-15"),
    )
    assert real(one_way.lower) <= 1 - real(first.lower) - mp.exp(real(epsilon)) * real(second.lower) + 1e-70
    assert real(one_way.upper) >= 1 - real(first.upper) - mp.exp(real(epsilon)) * real(second.upper) - 1e-70
    both, other = privacy_delta(*pair, epsilon), hockey_stick(*pair[::-1], epsilon)
    assert max(one_way.lower, other.lower) <= both.upper and both.lower <= max(one_way.upper, other.upper)


@settings(max_examples=30)
@given(pairs, st.sampled_from(["0.9", "0.3", "1e-2", "1e-6", "1e-30"]).map(Fraction))
def test_epsilon_inverts_delta(pair, delta):
    result = privacy_epsilon(*pair, delta, eps="1e-9")
    if result.lower == math.inf:
        assert privacy_delta(*pair, 1000, eps="1e-20").upper > delta
        return
    assert result.width <= result.lower / 10**9
    assert privacy_delta(*pair, result.upper, eps="1e-20").lower <= delta
    assert not result.lower or privacy_delta(*pair, result.lower, eps="1e-20").upper >= delta
    assert result.cost.get("inverse", {}).get("evaluations", 0) <= 20


@settings(max_examples=40)
@given(counts(), st.fractions(Fraction(1, 9), Fraction(8, 9), max_denominator=9), small)
def test_products_against_enumeration(sides, prior, epsilon):
    p, q = (Product.from_counts(side) for side in sides)
    joint = list(zip(*([math.prod(x) for x in product(*side.marginals)] for side in (p, q)), strict=True))
    assert sum(min(prior * a, (1 - prior) * b) for a, b in joint) in bayes_error(p, q, prior)
    first, second = error_rates(p, q, prior=prior)
    assert sum(a for a, b in joint if prior * a <= (1 - prior) * b) in first
    assert sum(b for a, b in joint if prior * a > (1 - prior) * b) in second
    joint = [(real(a), real(b)) for a, b in joint]
    excess = sum(max(a - mp.exp(real(epsilon)) * b, 0) for a, b in joint)
    assert holds(hockey_stick(p, q, epsilon, eps="1e-30"), excess, "1e-30")
    affinity = sum(mp.sqrt(a * b) for a, b in joint)
    if p != q and affinity:
        assert holds(hellinger(p, q, eps="1e-30"), mp.sqrt(1 - affinity), "1e-30")
        assert holds(bhattacharyya(p, q, eps="1e-30"), -mp.log(affinity), "1e-30")
    if any(a and not b for a, b in joint):
        assert kl(p, q).lower == renyi(p, q, 3).lower == math.inf
    else:
        assert holds(kl(p, q, eps="1e-30"), sum(a * mp.log(a / b) for a, b in joint if a), "1e-30")
        assert holds(renyi(p, q, 3), mp.log(sum(a**3 / b**2 for a, b in joint if a)) / 2, "1e-9")


@settings(max_examples=30)
@given(gaussians(), st.sampled_from(["1/7", "1/2", 1, "1.01", 3]).map(Fraction), st.sampled_from([1, 10**12]))
def test_gaussian_divergences_against_the_textbook(pair, order, copies):
    (m1, s1), (m2, s2) = (
        (mp.matrix([real(x) for x in g.mean]), mp.matrix([[real(x) for x in row] for row in g.cov]))
        for g in pair
    )
    s, shift = real(order), m1 - m2
    mixed, result = s * s2 + (1 - s) * s1, renyi(*(g.repeat(copies) for g in pair), order, eps="1e-30")
    if min(mp.eigsy(mixed, eigvals_only=True)) < 1e-60:
        assert result.lower == result.upper == math.inf
        return
    value = s * (shift.T * mixed**-1 * shift)[0]
    if order == 1:
        value += sum((s2**-1 * s1)[i, i] - 1 for i in range(len(shift))) + mp.log(mp.det(s2) / mp.det(s1))
    else:
        value -= mp.log(mp.det(mixed) / mp.det(s1) ** (1 - s) / mp.det(s2) ** s) / (s - 1)
    assert holds(result, copies * value / 2, "1e-30")


def test_a_divergence_turns_infinite_just_where_the_mixture_turns_singular():
    assert renyi(WIDE, NARROW, 2).lower == renyi(Gaussian(0, 2), Gaussian(0, 1), 2).lower == math.inf
    gap = Fraction(1, 10**26)
    value = -(mp.log(real(gap)) + real(1 - gap) * mp.log(2)) / real(1 - gap)
    assert holds(renyi(WIDE, NARROW, 2 - gap), value, "1e-9")


def test_tiny_divergences_keep_their_digits():
    near = Gaussian(["1e-200", 0], WIDE.cov)
    assert Fraction(1, 3 * 10**400) in kl(near, WIDE, eps="1e-40")
    assert real(hellinger(near, WIDE).lower) * 10**200 == pytest.approx(12**-0.5, rel=1e-8)


@pytest.mark.parametrize("copies", [1000, 10**14])
def test_composition_of_the_gaussian_mechanism(copies):
    """Dense, with a squared Mahalanobis distance of 2/3 a copy."""
    p, q = Gaussian([1, 0], WIDE.cov).repeat(copies), WIDE.repeat(copies)
    result, mu = privacy_epsilon(p, q, "1e-6", eps="1e-20"), mp.sqrt(mp.mpf(2 * copies) / 3)

    def delta(x):
        return mp.ncdf(mu / 2 - real(x) / mu) - mp.exp(real(x)) * mp.ncdf(-mu / 2 - real(x) / mu)

    assert delta(result.upper) <= real("1e-6") <= delta(result.lower)
    assert result.width <= result.lower / 10**20 and result.cost["inverse"]["evaluations"] <= 20


@pytest.mark.parametrize(("p", "q"), [(NARROW, WIDE), (Gaussian([0, 0], "1/2"), Gaussian([0, 0], 1))])
def test_the_end_of_the_support(p, q):
    """p/q is at most 2, and is above t with a probability of 1 − t/2 under q."""
    assert hockey_stick(p, q, "0.6931471805599453094173").upper == 0
    assert error_rates(p, q, prior="1/3").q.upper == error_rates(q, p, prior="2/3").p.upper == 0
    ratio = 2 - Fraction(1, 10**40)
    assert 1 - ratio / 2 in error_rates(p, q, prior=1 / (1 + ratio)).q
    assert holds(hockey_stick(q, p, -1, eps="1e-30"), 1 - mp.exp(-1), "1e-30")
    assert Fraction(1, 5) in bayes_error(q, p, "4/5")


def test_a_direction_in_which_the_laws_agree_leaves_the_end_and_a_shift_there_removes_it():
    wider = Gaussian([0, 0], [[3, 2], [2, 3]])
    assert hockey_stick(WIDE, wider, 1).upper == hockey_stick(Gaussian([1, 1], WIDE.cov), wider, 1).upper == 0
    assert hockey_stick(Gaussian([1, 0], WIDE.cov), wider, 10).lower > 0


def test_equal_laws_and_disjoint_ones():
    line = Gaussian([0, 0], [[1, 1], [1, 1]])
    for function in (kl, bhattacharyya, hellinger):
        assert function(line, line).upper == 0
    assert (
        kl(line, WIDE).lower == bhattacharyya(line, WIDE).lower == renyi(WIDE, line, "0.1").lower == math.inf
    )
    assert hellinger(line, WIDE).lower == privacy_delta(line, WIDE, 9).lower == 1
    assert bayes_error(line, WIDE).upper == privacy_epsilon(line, WIDE, 1).upper == 0
    assert privacy_epsilon(line, WIDE, "0.5").lower == privacy_epsilon(NARROW, WIDE, 0).lower == math.inf
    assert [x.lower for x in error_rates(line, line)] == [1, 0]
    assert [x.lower for x in error_rates(line, line, threshold="-1e-99")] == [0, 1]
    assert bayes_error(line, line, "0.7").lower == bayes_error(line, line, "0.3").upper == Fraction(3, 10)
    assert privacy_epsilon(line, line, 0).upper == privacy_epsilon(NARROW, WIDE, "0.3").upper == 0


def test_pure_privacy_and_mass_at_infinity():
    coins = Product.iid(["0.55", "0.45"], 200), Product.iid(["0.45", "0.55"], 200)
    assert holds(privacy_epsilon(*coins, 0, eps="1e-30"), 200 * mp.log(mp.mpf(11) / 9), "1e-30")
    p, q = Product([["0.6", "0.3", "0.1"]]), Product([["0.4", "0.6", 0]])
    assert privacy_epsilon(p, q, "0.099").lower == math.inf
    assert holds(privacy_epsilon(p, q, "0.1", eps="1e-20"), mp.log(mp.mpf(5) / 3), "1e-20")
    assert holds(
        privacy_epsilon(Product([["0.9", "0.05", "0.05"]]), Product([["0.5", "0.5", 0]]), "0.05"), mp.log(9)
    )


def test_a_value_too_small_to_hold_is_refused_with_its_bound():
    for p in (Gaussian([1, 0], WIDE.cov), Gaussian([1, 0], 3)):
        with pytest.raises(ToleranceNotReached, match=r"too small to hold as a rational\.") as caught:
            hockey_stick(p, Gaussian([0, 0], 1), "1e9")
        assert 0 == caught.value.enclosure.lower < caught.value.enclosure.upper < Fraction(1, 2**4_000_000)
    with pytest.raises(ToleranceNotReached, match=r"\.p is \[0\.49999"):
        error_rates(Gaussian("1e10", 1), Gaussian(0, 1), threshold="5e19")


def test_an_infinite_enclosure_behaves():
    result = pickle.loads(pickle.dumps(renyi(WIDE, NARROW, 2)))
    assert (str(result), f"{result:.2f}", float(result), round(result, 2)) == (
        "inf",
        "inf",
        math.inf,
        math.inf,
    )
    assert math.inf in result and 10**400 not in result and result.width == 0
    record = enclosure_to_json(result, Fraction(1, 10))
    assert [record[key] for key in ("lower", "upper", "estimate")] == ["inf"] * 3
    assert (record["quantity"], record["arguments"]) == ("renyi", {"order": "2"})
    assert rounded(renyi, WIDE, NARROW, 2) == rounded(kl, Gaussian("1e200", 1), Gaussian(0, 1)) == math.inf


def test_rounded_error_rates_take_their_arguments_as_error_rates_does():
    p, q = Gaussian(0, 1), Gaussian(1, 1)
    assert rounded(error_rates, p=p, q=q, threshold=3, digits=3) == ("0.994", "0.000233")
    with pytest.raises(TypeError, match="treshold"):
        rounded(error_rates, p, q, treshold=3)


def test_round_gives_the_estimate_to_so_many_places():
    result = tv(Gaussian(0, 1), Gaussian(1, 4))
    assert (round(result, 4), round(result)) == (0.3901, 0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda *x: bayes_error(*x, 0), "prior is 0"),
        (lambda *x: bayes_error(*x, 1), "prior is 1"),
        (lambda *x: error_rates(*x, prior="0.5", threshold=0), "prior and threshold"),
        (lambda *x: error_rates(*x, threshold=math.nan), "threshold is nan"),
        (lambda *x: hockey_stick(*x, None), "needs epsilon"),
        (lambda *x: privacy_delta(*x, -1), "epsilon is -1"),
        (lambda *x: privacy_epsilon(*x, 2), "delta is 2"),
        (lambda *x: renyi(*x, 0), "order is 0"),
        (lambda *x: bayes_error(*x, method="paper"), "relative to D"),
        (lambda *x: rounded(kl, *x, eps="0.1"), "chooses eps"),
        (lambda *x: rounded(kl(*x)), "takes a function"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call(NARROW, WIDE)
