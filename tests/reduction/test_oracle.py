from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from exact_tv import InputError, diagonalize
from exact_tv.effort import Effort
from exact_tv.reduction.oracle import meets_contract
from tests.reduction.pencils import TEN, mixing

U = mixing(5, 0)
MATRICES = {
    "number": [[10**6]],
    "zero": [[0, 0], [0, 0]],
    "diagonal": [[4, 0], [0, 2]],
    "hilbert": [[Fraction(1, i + j + 1) for j in range(16)] for i in range(16)],
    "clustered": np.identity(5, dtype=object) + U.dot(U.T) * TEN**-30,
    "repeated": np.identity(5, dtype=object) + np.outer(U[0], U[0]),
    "singular": U[:, :2].dot(U[:, :2].T),
    "singular with a zero row": [[0, 0, 0], [0, 1e300, 1e300], [0, 1e300, 1e300]],
    "below doubles": U.dot(U.T) * TEN**-900,
    "above doubles": U.dot(U.T) * TEN**900,
    "mixed units": [[TEN**400, 1], [1, 2 * TEN**-400]],
    "doubles": np.cov(np.random.default_rng(0).normal(size=(15, 40))),
}


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize(
    "delta", [Fraction(1, 2), Fraction(1, 10**12), Fraction(1, 2**2000)], ids=["half", "12", "602"]
)
def test_the_contract(name, delta):
    result = diagonalize(MATRICES[name], delta)
    exact = np.frompyfunc(mpq, 1, 1)
    a, q, roots = (exact(np.array(x, dtype=object)) for x in (MATRICES[name], *result))
    assert ((q.T.dot(q) - np.identity(len(a), dtype=object)) ** 2).sum() <= (delta / 3) ** 2
    assert (((q * roots**2).dot(q.T) - a) ** 2).sum() <= (delta * a.diagonal().max()) ** 2
    assert list(roots) == sorted(roots)
    assert type(result.q[0][0]) is type(result.sqrt_eigenvalues[0]) is Fraction


def test_small_eigenvalues_have_relative_accuracy():
    small = diagonalize(MATRICES["mixed units"], "1e-6").sqrt_eigenvalues[0] ** 2
    assert abs(small * 10**400 - 1) < 1e-6


@pytest.mark.parametrize(
    ("stretch", "root", "verdict"), [(1, 2, True), ("1.004", "500/251", False), (1, "2.011", False)]
)
def test_the_check_rejects_each_breach(stretch, root, verdict):
    one = np.array([[mpq(1)]])
    assert meets_contract(4 * one, mpq(stretch) * one, mpq(root) * one[0], mpq(1, 100), Effort()) is verdict


@pytest.mark.parametrize(
    ("matrix", "delta", "message"),
    [
        ([[1, 2], [2, 1]], 0.1, "not positive semidefinite"),
        ([[1, 0.1], [0.1 + 1e-16, 1]], 0.1, "not symmetric"),
        ([[1, 2, 3]], 0.1, "shape"),
        ([[1]], 0, "delta"),
    ],
)
def test_bad_input(matrix, delta, message):
    with pytest.raises(InputError, match=message):
        diagonalize(matrix, delta)
