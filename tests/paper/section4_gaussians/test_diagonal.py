import numpy as np
import pytest
from gmpy2 import mpq

from exact_tv.distributions.problem import to_problem
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.paper.section4_gaussians import diagonal as module
from exact_tv.paper.section4_gaussians.diagonal import (
    Coordinate,
    condition_bound,
    distance_moved,
    oracle_accuracy,
    to_diagonal,
)
from exact_tv.reduction.covariance import Covariance
from exact_tv.reduction.oracle import diagonalize
from tests.cases import distributions

EPSILON = mpq(1, 4)


def pair_of(name):
    return to_problem(*distributions(name)).pair


@pytest.mark.parametrize("name", ["two-dim-dense", "mixed-units", "distance-1e-100", "thin", "far-apart"])
def test_the_invariants_of_the_pair_are_kept(name):
    pair = pair_of(name)
    diagonal = to_diagonal(pair, EPSILON, oracle_accuracy(pair, EPSILON, Effort()), Effort())
    (a, b), (_, d) = pair.second.exact()[:2, :2]
    inverse = np.array([[d, -b], [-b, a]]) / (a * d - b * b)
    trace = (inverse @ pair.first.exact()[:2, :2]).trace() - 2
    length = pair.shift[:2] @ inverse @ pair.shift[:2]
    assert abs(sum(c.deviation**2 - 1 for c in diagonal.coordinates) - trace) <= diagonal.error
    assert abs(sum(c.mean**2 for c in diagonal.coordinates) - length) <= length / 1000
    assert diagonal.error <= EPSILON * max(c.floor for c in diagonal.coordinates) / 50


def test_too_coarse_an_oracle_is_caught():
    pair = pair_of("two-dim-dense")
    accuracy = oracle_accuracy(pair, EPSILON / 10**30, Effort())._replace(bits=4)
    with pytest.raises(OutOfReach, match="misses the bound"):
        to_diagonal(pair, EPSILON / 10**30, accuracy, Effort())


def test_the_exact_products_look_at_the_clock(monkeypatch):
    pair, effort, looks = pair_of("two-dim-dense"), Effort(), []
    accuracy = oracle_accuracy(pair, EPSILON, effort)
    monkeypatch.setattr(module, "diagonalize", lambda matrix, delta, effort: diagonalize(matrix, delta))
    monkeypatch.setattr(effort, "check", lambda: looks.append(None))
    to_diagonal(pair, EPSILON, accuracy, effort)
    assert len(looks) >= module.MATRIX_PRODUCTS * 2**2


def test_each_of_the_three_residuals_counts():
    def one(x):
        return np.array([[mpq(x)]])

    moved = distance_moved(one("4.04"), one("1.02"), np.array([mpq("0.08")]), [Coordinate(mpq(0), mpq(2))])
    assert mpq(7, 200) <= moved < mpq(7001, 200_000)
    # Pinsker's bound of 1/2 is false here, where the distance is nearly 1.
    assert distance_moved(one("1e-9"), one(1), np.array([mpq(0)]), [Coordinate(mpq(0), mpq(1))]) >= 1


@pytest.mark.parametrize("scale", [mpq(1), mpq(1, 10**400), mpq(10**400)])
def test_the_condition_bound_is_just_above_the_condition_number(scale):
    kappa = 10**30
    cov = Covariance(np.array([[kappa + 1, kappa - 1], [kappa - 1, kappa + 1]]) * scale)
    assert kappa <= condition_bound(cov, Effort()) <= mpq(115, 100) * kappa
