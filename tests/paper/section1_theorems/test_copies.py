"""Copies of a Gaussian pair count as the coordinates that they stand for."""

import numpy as np
import pytest
from gmpy2 import mpq

from exact_tv import Gaussian, ToleranceNotReached, tv
from exact_tv.distributions.problem import to_problem
from exact_tv.effort import Effort
from exact_tv.paper import gaussian_lower_bound
from exact_tv.paper.section1_theorems.deterministic import worst_case_oracle_bits
from exact_tv.paper.section4_gaussians.diagonal import oracle_accuracy, to_diagonal

LINES = Gaussian(1, 1), Gaussian(0, 1)
PLANES = [([1, 0], [[2, 1], [1, 3]]), ([0, 0], [[1, 0.5], [0.5, 1]])]


@pytest.mark.parametrize("options", [{"method": "paper"}, {"method": "randomized", "seed": 1}])
def test_the_methods_answer_as_for_the_pair_written_out(options):
    result = tv(*(side.repeat(2) for side in LINES), eps="0.9", **options)
    plain = tv(Gaussian([1, 1], [1, 1]), Gaussian([0, 0], [1, 1]), eps="0.9", **options)
    assert (result.lower, result.estimate, result.upper) == (plain.lower, plain.estimate, plain.upper)
    assert "0.5204998778" in result  # erf(1/2)


def test_dense_copies_become_blocks():
    repeated = [Gaussian(*side).repeat(3) for side in PLANES]
    plain = [Gaussian(mean * 3, np.kron(np.identity(3), cov)) for mean, cov in PLANES]
    assert gaussian_lower_bound(*repeated) == gaussian_lower_bound(*plain) > 0
    pair, plain_pair, eps = to_problem(*repeated).pair, to_problem(*plain).pair, mpq(1, 2)
    assert pair.copies == 3
    accuracy = oracle_accuracy(pair, eps, Effort())
    assert accuracy == oracle_accuracy(plain_pair, eps, Effort())
    assert to_diagonal(pair, eps, accuracy, Effort()) == to_diagonal(plain_pair, eps, accuracy, Effort())


@pytest.mark.parametrize("method", ["paper", "randomized"])
@pytest.mark.parametrize("copies", [100, 10**4, 10**17])
@pytest.mark.parametrize("sides", [LINES, [Gaussian(*side) for side in PLANES]])
def test_many_copies_are_refused_with_the_cause(method, copies, sides):
    with pytest.raises(ToleranceNotReached, match=r'copies written out.*method="contour"') as refusal:
        tv(*(side.repeat(copies) for side in sides), eps="0.1", method=method)
    assert refusal.value.enclosure.lower > 0 and refusal.value.enclosure.upper == 1


def test_the_oracles_accuracy_counts_every_copy():
    def bits(copies):
        return worst_case_oracle_bits(to_problem(*(side.repeat(copies) for side in LINES)).pair, mpq(1, 10))

    assert bits(2**50) == bits(1) + 50
