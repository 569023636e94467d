from fractions import Fraction

import numpy as np
import pytest

from exact_tv import Gaussian, InputError, Product
from exact_tv.paper import diagonal_lower_bound, gaussian_lower_bound
from tests.cases import CASES, GAUSSIANS, distributions


@pytest.mark.parametrize("name", GAUSSIANS)
def test_the_bound_is_below_every_known_distance_and_positive_with_it(name):
    p, q = distributions(name)
    distance = Fraction(CASES[name]["tv"][1])
    for bound in (gaussian_lower_bound(p, q), gaussian_lower_bound(q, p)):
        assert 0 < bound <= distance or bound == distance == 0


def test_the_formulas():
    assert diagonal_lower_bound([0, 0], ["1.1", "0.7"]) == Fraction(3, 2000)
    assert diagonal_lower_bound([-5], [1]) == Fraction(1, 200)
    assert diagonal_lower_bound([0], [1]) == 0
    assert gaussian_lower_bound(Gaussian("0.03", 9), Gaussian(0, 9)) == Fraction(1, 500)


def test_equal_marginals_use_the_sum_of_two_coordinates():
    correlated = Gaussian([0, 0], [[1, "0.1"], ["0.1", 1]])
    assert gaussian_lower_bound(Gaussian([0, 0], [1, 1]), correlated) == Fraction(1, 2000)


def test_only_the_symmetric_part_of_a_covariance_counts():
    skew = 2.0**-30
    first = Gaussian([0] * 3, np.array([[1, skew, 0], [-skew, 1, 0], [0, 0, 1]]))
    second = Gaussian([0] * 3, np.array([[1, 0, 0], [0, 1, skew / 64], [0, 0, 1]]))
    assert gaussian_lower_bound(first, second) == Fraction(skew) / 64 / 2 / 200


def test_a_double_is_told_from_the_decimal_nearest_it():
    assert gaussian_lower_bound(Gaussian([0], np.array([0.1])), Gaussian(0, "0.1")) > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: diagonal_lower_bound([0], [-1]), r"variances\[0\]"),
        (lambda: diagonal_lower_bound([0, 0], [1]), "as many"),
        (lambda: gaussian_lower_bound(Product([[1]]), Product([[1]])), "two Gaussians"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
