import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from exact_tv import Gaussian, InputError, Product, tv

FAIR = ["1/2", "1/2"]


def test_constructors_agree():
    assert Product([FAIR] * 3) == Product.iid(FAIR, 3) == Product.from_counts(np.full((3, 2), 7))
    assert Product.from_counts([[1, 3], [2, 0, 2]]).marginals == ((0.25, 0.75), (0.5, 0, 0.5))
    assert pickle.loads(pickle.dumps(Product.iid(FAIR, 10**12))).dimension == 10**12


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_sum_off_by_rounding_is_normalised_and_noted(dtype):
    product = Product([np.full(3, 1 / 3, dtype)])
    assert product.marginals == ((Fraction(1, 3),) * 3,)
    assert "normalised" in tv(product, Product([[1, 0, 0]])).notes[0]
    assert "normalised" in Product.iid(np.full(3, 1 / 3, dtype), 2).notes[0]
    assert Product([["0.1", "0.9"]]).notes == ()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Product([FAIR, [1.5, -0.5]]), r"marginals\[1\]\[1\] is -0.5"),
        (lambda: Product([[0.5, float("nan")]]), r"marginals\[0\]\[1\] is nan"),
        (lambda: Product([FAIR, [0.333, 0.666]]), r"marginals\[1\] sums to 0.999"),
        (lambda: Product([0.5, 0.5]), r"marginals\[0\] is not a list"),
        (lambda: Product([[]]), r"marginals\[0\]"),
        (lambda: Product([[FAIR]]), r"marginals\[0\] has shape"),
        (lambda: Product([]), "empty"),
        (lambda: Product("1"), "list"),
        (lambda: Product.iid(FAIR, 0), "n is 0"),
        (lambda: Product.iid(FAIR, 2.5), "n is 2.5"),
        (lambda: Product.iid(FAIR, 10**12).marginals, "too many"),
        (lambda: Product.from_counts([[0, 0]]), "all zeros"),
        (lambda: Product.from_counts([[2, -1]]), r"counts\[0\]\[1\]"),
        (lambda: tv(Product([FAIR]), Product([FAIR] * 2)), "dimension"),
        (lambda: tv(Product([FAIR] * 2), Product([FAIR, [1, 0, 0]])), r"marginals\[1\] has 2 outcomes in p"),
        (lambda: tv(Product([FAIR]), Gaussian(0, 1)), "one kind"),
        (lambda: tv(Product([{"a": 1}]), Product([{"A": 1}])), "share no label"),
        (lambda: tv(Product([{1: 0.25, 0: 0.75}]), Product([FAIR])), "only one of p and q labels"),
    ],
)
def test_bad_input_names_the_entry(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_outcomes_are_matched_by_label():
    p, q = (Product.from_counts([pd.Series(list(text)).value_counts()]) for text in ("aaab", "bbca"))
    result = tv(p, q)
    assert result.lower == result.upper == Fraction(1, 2)
    assert "only one side" in result.notes[0]


def test_frames_are_matched_by_both_labels():
    frame = pd.DataFrame([[1, 3], [2, 5]], index=["x", "y"], columns=["heads", "tails"])
    assert tv(Product.from_counts(frame), Product.from_counts(frame.iloc[::-1, ::-1])).upper == 0


def test_runs_of_different_lengths_are_paired_in_order():
    sure = [1, 0]
    assert tv(Product([FAIR, FAIR, sure, sure]), Product([FAIR, sure, sure, FAIR])).lower == Fraction(1, 2)


@pytest.mark.parametrize("dtype", [float, "Int64"])
def test_a_missing_label_matches_itself(dtype):
    p, q = (
        Product.from_counts([pd.Series([1, None, None], dtype=dtype).value_counts(dropna=False)])
        for _ in "pq"
    )
    assert tv(p, q).upper == tv(p, Product.from_counts([{float("nan"): 2, 1: 1}])).upper == 0
