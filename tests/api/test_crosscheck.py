import math
from fractions import Fraction

import pytest
from gmpy2 import mpq

from exact_tv import Gaussian, Product
from exact_tv.api.crosscheck import cross_check
from exact_tv.api.driver import solve
from exact_tv.distributions.problem import to_problem
from exact_tv.effort import Effort
from exact_tv.errors import CrossCheckFailed
from exact_tv.methods.bounds import Goal
from exact_tv.quantities import to_quantity

PROBLEMS = {
    "diagonal": (Gaussian([1, 0], [2, "0.8"]), Gaussian([0, 0], [1, 1])),
    "dense": (Gaussian([1, 0], [[2, 1], [1, 1]]).repeat(2), Gaussian([0, 0], [[1, 0.5], [0.5, 3]]).repeat(2)),
    "coins": (Product([["0.7", "0.3"], ["0.2", "0.8"]]).repeat(5), Product.iid(["0.5", "0.5"], 10)),
    "zeros": (Product.from_counts([[1, 70, 30]] * 3), Product.from_counts([[0, 1, 1]] * 3)),
}
QUANTITIES = [
    to_quantity("bayes-error", prior="0.3"),
    to_quantity("error-rate-q", threshold="0.4"),
    to_quantity("privacy-delta", epsilon=1),
    to_quantity("privacy-epsilon", delta="0.1"),
    to_quantity("kl"),
    to_quantity("renyi", order="1.1"),
    to_quantity("renyi", order=10**30),
    to_quantity("bhattacharyya"),
    to_quantity("hellinger"),
]


@pytest.mark.parametrize(
    ("name", "quantity"),
    [(name, x) for name in PROBLEMS for x in QUANTITIES if name != "dense" or x.is_divergence],
    ids=lambda x: getattr(x, "name", x),
)
def test_every_quantity_has_a_second_method_that_can_disagree(name, quantity):
    problem, goal = to_problem(*PROBLEMS[name]), Goal(mpq(1, 10**6), quantity)
    first = solve(problem, goal, "auto", Effort())
    second = cross_check(problem, goal, first, Effort())
    assert second.method != first.method
    if quantity.is_divergence:
        wrong = Fraction(1) if first.lower == math.inf else first.upper * 1001 / 1000
        with pytest.raises(CrossCheckFailed):
            cross_check(problem, goal, type(first)(wrong, wrong, wrong, first.method), Effort())
