import math
import pickle
from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest

from exact_tv import ExactTVError, Gaussian, InputError, Product, overlap
from exact_tv.audit import precision
from tests.audit.support import overlap_of_products
from tests.cases import distributions


@pytest.mark.parametrize(
    ("name", "quantity", "dtype", "digits"),
    [
        ("one-dim", "tv", "float64", 15),
        ("one-dim", "tv", np.float32, 7),
        ("mixed-units", "tv", "float64", 15),
        ("tiny-covariance-change", "tv", "float64", 6),
        ("tiny-covariance-change", "tv", "float32", 0),
        ("distance-1e-100", "tv", "float64", 0),
        ("far-apart", "overlap", "float64", 11),
        ("far-apart", "bayes-error", "float64", 11),
        ("singular-same-support", "tv", "float64", 0),
        ("hilbert-16", "tv", "float64", 0),
        ("twelve-outcomes", "tv", "float64", 12),
    ],
)
def test_the_digits_are_pinned_from_both_sides(name, quantity, dtype, digits):
    found = precision(*distributions(name), quantity=quantity, dtype=dtype)
    assert found.witnessed <= found.bound
    assert digits == found.digits <= found.most_digits <= digits + 1


@pytest.mark.parametrize("n", [2, 7])
def test_rounding_the_inputs_stays_within_the_bound(n):
    random = np.random.default_rng(n)
    factors = [random.normal(size=(n, n + 1)) for _ in range(2)]
    sides = [(3 * random.normal(size=n), a @ a.T) for a in factors]
    exact = [Gaussian(*side) for side in sides]
    rounded = overlap(*(Gaussian(*map(np.float32, side)) for side in sides), eps="1e-15").estimate
    found = precision(*exact, dtype="float32", quantity="overlap")
    assert 0 < abs(rounded - found.lower) <= found.bound <= 300 * found.witnessed


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([0.5, 0.1, 0.4], [0.125, 0.25, 0.625]),
        ([0.5, 0.5000001], [0.001, 0.999]),
        ([0.001, 0.999], [0.4999999, 0.4999999]),
    ],
)
def test_the_moves_are_those_of_the_masses_given_though_normalising_changes_their_ulps(first, second, dtype):
    n, masses = len(first), [Fraction(x) for x in first + second]
    half_ulps = [Fraction(2) ** (math.frexp(x)[1] - np.finfo(dtype).nmant - 2) for x in masses]
    corners = product(*((x - h, x + h) for x, h in zip(masses, half_ulps, strict=True)))
    centre = overlap_of_products([first], [second])
    move = max(abs(overlap_of_products([corner[:n]], [corner[n:]]) - centre) for corner in corners)
    found = precision(Product([first]), Product([second]), dtype=dtype)
    assert found.witnessed <= move <= found.bound <= 3 * move


def test_the_bits_used_stand_beside_the_papers():
    found = precision(*distributions("two-dim-dense"))
    assert 53 < found.working_bits < found.paper_bits
    assert found.paper_bits > 2 * 53  # δ is below ε²
    assert pickle.loads(pickle.dumps(found)) == found


def test_different_supports_still_promise_some_digits():
    found = precision(*distributions("singular-other-support"))
    assert found.digits >= 5 and "singular" in found.notes[-1] and found.paper_bits is None


def test_inputs_outside_the_format_promise_nothing():
    huge = precision(Gaussian(0, 1e60), Gaussian(0, 2e60), dtype="float32")
    assert huge.digits == 0 and "too large" in huge.notes[0]
    assert precision(Gaussian(0, 1e-60), Gaussian(0, 2e-60), dtype="float32").most_digits == 0
    assert precision(Gaussian(0, 1e-42), Gaussian(0, 2e-42), dtype="float32").digits == 2  # subnormal


def test_a_symmetrised_covariance_is_said_to_be_what_moves():
    found = precision(Gaussian([0, 0], [[2, 1], [1.0000001, 2]]), Gaussian([0, 1], [1, 1]))
    assert "not of the one given" in found.notes[-1]


def test_labels_in_another_order_change_nothing():
    p = Gaussian(pd.Series({"a": 0, "b": 5}), [1, 9])
    plain = precision(p, Gaussian([1, 5], [2, 10]))
    labelled = precision(p, Gaussian(pd.Series({"b": 5, "a": 1}), [10, 2]))
    assert (labelled.bound, labelled.witnessed) == (plain.bound, plain.witnessed)
    coins = precision(Product([{"h": "0.1", "t": "0.9"}]), Product([{"t": "0.8", "h": "0.2"}]))
    assert coins.witnessed <= coins.bound < Fraction(1, 10**15)


def test_products_beyond_the_exact_method_get_a_bound():
    p, q = (
        Product([[Fraction(k + s, 200), 1 - Fraction(k + s, 200)] for k in range(50, 130)]) for s in (0, 3)
    )
    found = precision(p, q, time_limit=1)
    assert found.digits >= 13 or found.lower == 0  # the latter only on a machine too busy to enclose D at all
    assert found.bound < Fraction(1, 10**14) and found.most_digits is None


def test_bad_arguments_and_too_little_time_are_named():
    with pytest.raises(InputError, match="float32, float64"):
        precision(*distributions("one-dim"), dtype="float16")
    with pytest.raises(InputError, match="one kind"):
        precision(Gaussian(0, 1), Product([[1]]))
    dense = Gaussian(np.zeros(160), np.identity(160) + 0.5)
    with pytest.raises(ExactTVError, match="time limit"):
        precision(dense, dense, time_limit=0.01)
