"""A time limit stops the passes over many coordinates, and over many outcomes, near their start."""

import pytest
from gmpy2 import mpq

from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.pairs import Factor, ProductPair
from exact_tv.paper.section2_preliminaries import certain, marginals, price, sampler
from exact_tv.paper.section3_ratios.solver import solve
from exact_tv.paper.workload import LIGHT_STRIDE, in_time

SIZE = 3 * LIGHT_STRIDE
PASSES = {
    "marginal_bounds": marginals.marginal_bounds,
    "lengths": price.Lengths.of,
    "least mean": lambda pair, effort: price.guess_least_mean(pair, mpq(1), effort),
    "coupling": lambda pair, effort: certain.coupling_bound(pair, 64, effort),
    "sampler": sampler.Sampler,
}


class Counting(Effort):
    looks = 0

    def check(self, seconds_needed=0.0):
        self.looks += 1


def coins(count, copies=1):
    half, biases = mpq(1, 2), (mpq(k + 1, 2**20) for k in range(count))
    return ProductPair(tuple(Factor((half - x, half + x), (half, half), copies) for x in biases))


def die():
    return ProductPair(
        (Factor(tuple(mpq(2 * k + 1, SIZE**2) for k in range(SIZE)), (mpq(1, SIZE),) * SIZE, 1),)
    )


@pytest.mark.parametrize("name", PASSES)
@pytest.mark.parametrize(("pair", "least"), [(coins(20), 20), (die(), 3)], ids=["coins", "die"])
def test_each_pass_looks_at_the_clock_throughout(name, pair, least):
    PASSES[name](pair, effort := Counting())
    assert effort.looks >= least


def test_the_solver_looks_in_each_of_its_three_passes_over_the_outcomes():
    solve(die(), mpq(1, 2), effort := Counting())
    assert effort.looks >= 9


def test_one_long_sample_can_be_stopped():
    draws = sampler.Sampler(coins(1, SIZE), effort := Counting())
    before = effort.looks
    outcomes = draws.draw(sampler.uniform_integers(1))
    assert effort.looks == before + 3
    draws.score(outcomes)
    assert effort.looks > before + 3


def test_nothing_is_read_far_past_the_limit():
    items = iter(range(100))
    with pytest.raises(OutOfReach, match="time limit"):
        list(in_time(items, Effort(-1), 10))
    assert next(items) == 10
