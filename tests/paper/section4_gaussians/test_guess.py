import pytest

from exact_tv.distributions.problem import to_problem
from exact_tv.effort import Effort
from exact_tv.paper.section4_gaussians.diagonal import condition_bound
from exact_tv.paper.section4_gaussians.guess import guess_departures
from tests.cases import CASES, distributions


@pytest.mark.parametrize("name", ["one-dim", "two-dim-dense", "mixed-units", "distance-1e-100", "thin"])
def test_the_guesses_are_of_the_size_of_the_distance_and_the_condition_number(name):
    pair, conditions = to_problem(*distributions(name)).pair, []
    size = min(max(abs(x) for departure in guess_departures(pair, conditions.append) for x in departure), 1)
    assert 1 / 4 < float(size) / float(CASES[name]["tv"][0]) < 10
    kappa = max(condition_bound(cov, Effort()) for cov in (pair.first, pair.second))
    assert kappa / 20 < max(conditions) <= kappa
