from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact_tv.distributions.moments import DecimalSums, Moments
from tests.formats.support import true_sums

NUMBERS = st.tuples(st.integers(-(10**25), 10**25), st.integers(-60, 60))


def summed(parts):
    sums = DecimalSums(len(parts[0][0]))
    for part in parts:
        table = np.array(part, dtype=object)
        sums.add(table[..., 0], table[..., 1].astype(np.int64))
    expected = true_sums([m * Fraction(10) ** e for m, e in row] for part in parts for row in part)
    return sums.moments().sums.tolist(), expected


@given(st.lists(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=4), min_size=1, max_size=4))
def test_parts_of_any_scales_add_up_exactly(parts):
    found, expected = summed(parts)
    assert found == expected


@pytest.mark.parametrize("outlier", [(1, -1), (7, -30_000)])
def test_more_rows_than_one_exact_product_takes(outlier):
    found, expected = summed([[[(2**43 - 1, -1)]] * 4500 + [[outlier]]])
    assert found == expected


def test_mean_and_covariance():
    moments = Moments.of(np.array([[1.0, 2], [3, 0], [2, 7]]))
    assert (moments.samples, moments.mean().tolist()) == (3, [2, 3])
    assert moments.covariance(1).tolist() == [[1, -1], [-1, 13]]
    assert moments.covariance(0)[1, 1] == Fraction(26, 3)
