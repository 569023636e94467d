"""The support of a quadratic form, and each term by which a dense one's threshold moves."""

import math

import numpy as np
import pytest
from gmpy2 import mpq

from exact_tv.effort import Effort
from exact_tv.methods.quadratic import DenseLaw, RationalLaw, law_of_quadratic
from exact_tv.methods.semidefinite import inverse_form
from exact_tv.pairs.quadratic import QuadraticForm
from exact_tv.quantities import Threshold
from exact_tv.reduction.diagonal import Reduction


def exact(values):
    return np.vectorize(mpq, otypes=[object])(np.array(values, dtype=object))


def form(*terms):
    return QuadraticForm.of([(mpq(a), k, mpq(m)) for a, k, m in terms], mpq(7))


def dense(matrix, linear, cov=((2, 1), (1, 2))):
    return law_of_quadratic(exact([1, -2]), exact(cov), np.arange(2), exact(matrix), exact(linear), mpq(7))


@pytest.mark.parametrize(
    ("matrix", "vector", "value"),
    [
        ([[2, 1], [1, 2]], [1, 2], 2),
        ([[2, 1], [1, 2]], [0, 0], 0),
        ([[2, 2], [2, 2]], [3, 3], mpq(9, 2)),
        ([[2, 2], [2, 2]], [3, 4], None),
        ([[0, 0], [0, 4]], [0, 2], 1),
        ([[0, 0], [0, 4]], [1, 0], None),
        ([[0, 0], [0, 0]], [0, 0], 0),
        ([[0, 0], [0, 0]], [0, 1], None),
        ([[1, 2], [2, 1]], [0, 0], None),
    ],
)
def test_the_largest_value_of_a_quadratic(matrix, vector, value):
    assert inverse_form(exact(matrix), exact(vector), Effort()) == value


def test_terms_of_one_weight_add_up():
    assert form((2, 1, 3), (0, 1, 0), (2, 4, 5), (0, 1, 6)) == ((2, 0), (5, 1), (8, 6), 7)


@pytest.mark.parametrize(
    ("terms", "lowest"),
    [([("1/2", 1, 6), (3, 2, 0)], 4), ([(1, 1, 0), (0, 1, 1)], None), ([(1, 1, 0), ("-1/2", 1, 0)], None)],
)
def test_the_ends_of_a_form(terms, lowest):
    assert form(*terms).end(-1) == lowest and form(*terms).end(1) is None
    negated = form(*terms).negated()
    assert negated.end(1) == (lowest and -lowest) and negated.end(-1) is None


@pytest.mark.parametrize(
    ("terms", "is_symmetric"),
    [
        ([(1, 2, 3), (-1, 2, 3), (0, 1, 5)], True),
        ([(1, 2, 3), (-1, 1, 3)], False),
        ([(1, 2, 3), (-1, 2, 4)], False),
        ([(1, 2, 3), (-2, 2, 3)], False),
    ],
)
def test_symmetry_needs_equal_sizes_and_equal_shifts(terms, is_symmetric):
    assert RationalLaw(form(*terms)).is_symmetric is is_symmetric


def test_the_ends_of_a_dense_law_and_of_its_negative():
    """x² + 2y² + 2x + 8y + 7 is least at (−1, −2)."""
    law, hair = dense([[1, 0], [0, 2]], [2, 8]), mpq(1, 10**40)
    assert (law.mean, law.negated().mean, law.is_symmetric) == (8, -8, False)
    for found, side in ((law, -1), (law.negated(), 1)):
        assert (found.end(side, Effort()), found.end(-side, Effort())) == (2 * side, None)
        sides = [found.side_of(Threshold(shift=side * (2 + x)), Effort()) for x in (-hair, 0, hair)]
        assert sides == [0, side, side]


def test_diagonals_give_the_law_that_their_matrices_do():
    whole, diagonal = dense([[3, 0], [0, 5]], [2, 8], [[2, 0], [0, 7]]), dense([3, 5], [2, 8], [2, 7])
    assert (whole.mean, whole.variance) == (diagonal.mean, diagonal.variance) == (57, 3658)
    assert whole.end(-1, Effort()) == diagonal.end(-1, Effort()) == mpq(52, 15)


def with_reduction(variance, variances, shifts, residual):
    law = DenseLaw(exact([[2, 1], [1, 2]]), exact([[1, 0], [0, 1]]), exact([0, 0]), mpq(0), 0, mpq(variance))
    law._reduction = Reduction(list(exact(variances)), list(exact(shifts)), residual, None, {})
    return law


@pytest.mark.parametrize(("variances", "most"), [(["3/4", "5/4"], 1.25), (["3/4", "7/8"], 1)])
@pytest.mark.parametrize(("variance", "unit"), [(1, 4), (63, 16), (64, 32)])
def test_the_move_has_each_term_of_its_bound(variance, unit, variances, most):
    """With n = 2 and a depth of 8, R is 6. The shifts have the length ½."""
    residual = mpq(1, 2**40)
    law = with_reduction(variance, variances, ["0.3", "-0.4"], residual)
    move = law.stand_in(Threshold(), 8, mpq(1), Effort()).move
    assert unit > 2 * math.sqrt(variance)
    assert 1 <= move / (unit * residual * mpq(3 * most * 36 + (0.5 + 2 * most) * 6)) < 1.0001
