"""A caller's `numpy.seterr` changes nothing."""

import numpy as np
import pytest

from exact_tv import Gaussian, tv
from exact_tv.distributions.moments import Moments
from exact_tv.reduction.oracle import diagonalize


def spread(n, seed):
    """Near the identity, with some entries that underflow in any product."""
    matrix = np.identity(n) + np.random.default_rng(seed).normal(size=(n, n)) / (9 * n)
    matrix[0, 1:] = matrix[1:, 0] = 1e-300
    matrix[0, 0] = 1e30
    return (matrix + matrix.T) / 2


MAKERS = {
    "cov": lambda a: Gaussian(a[1], a),
    "ridge": lambda a: Gaussian(a[1], a, ridge="1e-320"),
    "samples": lambda a: Gaussian.from_samples(np.vstack([a, -a])),
    "few samples": lambda a: Gaussian.from_samples(a[:3]),
    "moments": lambda a: Gaussian.from_moments(Moments.of(np.vstack([a, -a]))),
    "factor": lambda a: Gaussian.from_factor(a[1], a),
    "precision": lambda a: Gaussian.from_precision(0 * a[1], a),
}


@pytest.mark.parametrize("n", [3, 15])
@pytest.mark.parametrize("kind", MAKERS)
def test_constructors_and_distances(kind, n):
    matrices = spread(n, 0), spread(n, 1)
    expected = tv(*map(MAKERS[kind], matrices))
    with np.errstate(all="raise"):
        found = tv(*map(MAKERS[kind], matrices))
        assert np.geterr()["under"] == "raise"
    assert (found.lower, found.upper) == (expected.lower, expected.upper)


def test_the_oracle():
    matrix = spread(15, 0)
    with np.errstate(all="raise"):
        found = diagonalize(matrix, "1e-9")
    assert found == diagonalize(matrix, "1e-9")
