import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from exact_tv import InputError
from exact_tv.errors import OutOfReach
from exact_tv.paper import Ratio, independent_product, tv_functional
from tests.paper.instances import enumerated_distance, products


@given(products())
def test_the_functional_of_the_product_is_the_distance(pairs):
    ratio = independent_product(*(Ratio.of(p, q) for p, q in pairs))
    assert tv_functional(ratio) == enumerated_distance(pairs)


def test_mass_outside_the_support_of_q_is_singular():
    ratio = Ratio.of(p=["0.2", "0.2", "0.6", 0], q=["0.5", "0.2", 0, "0.3"])
    assert ratio.values == (0, Fraction(2, 5), 1)
    assert ratio.probabilities == (Fraction(3, 10), Fraction(1, 2), Fraction(1, 5))
    assert ratio.singular_mass == tv_functional(ratio) == Fraction(3, 5)


def test_a_ratio_is_its_law():
    ratio = Ratio(np.array([1.5, 0.5, 0.5, 7]), ["1/2", "1/4", 0.25, 0])
    assert ratio == Ratio.of(["1/4", "3/4"], [0.5, 0.5]) == eval(repr(ratio))
    assert {ratio} == {pickle.loads(pickle.dumps(ratio))}
    assert independent_product() == Ratio([1], [1])
    assert type(ratio.mean.numerator) is int


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Ratio([2], [1]), "valid ratio"),
        (lambda: Ratio([-1, 1], ["1/2", "1/2"]), r"values\[0\] is -1"),
        (lambda: Ratio([1, 1], [0.1, 0.9]), "in quotes"),
        (lambda: Ratio([], []), "sum of probabilities"),
        (lambda: Ratio([1, 1], [1]), "as many"),
        (lambda: Ratio("1", [1]), "give a list"),
        (lambda: Ratio(np.array(1), [1]), "give a list"),
        (lambda: Ratio.of([1], [float("nan")]), r"q\[0\]"),
        (lambda: tv_functional([1]), "give a Ratio"),
        (lambda: independent_product(Ratio([1], [1]), 3), r"ratios\[1\]"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_product_too_large_for_memory_is_refused():
    ratio = Ratio([Fraction(i, 2000) for i in range(2000)], [Fraction(1, 2000)] * 2000)
    with pytest.raises(OutOfReach, match="4,000,000 values"):
        independent_product(ratio, ratio)
