"""Each term of the sandwich, on a stand-in whose errors are large enough to see."""

import numpy as np
import pytest
from gmpy2 import mpq

from exact_tv.effort import Effort
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.methods.contour import enclose_gaussians
from exact_tv.methods.sandwich import Sandwich, StandIn, flanks, widened
from exact_tv.quantities import Threshold, to_quantity
from exact_tv.reduction.covariance import Covariance
from exact_tv.reduction.support import GaussianPair

HALF, TENTH = mpq(1, 2), mpq(1, 10)


def test_the_factor_and_the_outside_mass_reach_both_ends():
    point = Bounds(HALF, HALF)
    bounds = widened(point, point, StandIn(None, TENTH, mpq(0), {}), 4)
    assert bounds.lower <= np.exp(-0.1) * (0.5 - 1 / 16) and bounds.upper >= np.exp(0.1) * 0.5 + 1 / 16
    assert 0.25 < bounds.width == sum(bounds.ledger.values()) < 0.3


@pytest.mark.parametrize(
    ("name", "key", "way"),
    [("hockey-stick", "epsilon", -1), ("error-rate-q", "threshold", -1), ("error-rate-p", "threshold", 1)],
)
def test_the_threshold_moves_the_way_that_widens(name, key, way):
    def threshold_itself(goal, effort):
        yield Bounds(goal.quantity.threshold.shift, goal.quantity.threshold.shift)

    goal = Goal(TENTH, to_quantity(name, **{key: HALF}))
    low, high, _ = flanks(StandIn(threshold_itself, mpq(0), TENTH, {}), goal, Effort())
    assert (low.lower, high.lower) == (HALF - way * TENTH, HALF + way * TENTH)


@pytest.mark.parametrize("threshold", [Threshold(), Threshold(shift=mpq(-700)), Threshold(mpq(2) ** 1000)])
@pytest.mark.parametrize("copies", [1, 10**6])
def test_the_ball_grows_with_the_threshold_the_depth_and_the_copies(threshold, copies):
    """c is at least 3r·(2n + 4·depth), for a depth that leaves 2^-50 after a factor of 4·e^|t|."""
    cov = Covariance(np.array([[2.0, 1.0], [1.0, 2.0]]))
    sandwich = Sandwich(GaussianPair(np.array([mpq(1), mpq(0)]), cov, cov, copies), enclose_gaussians)
    stand_in = sandwich.stand_in(threshold, 50, TENTH, Effort())
    depth = 52 + (abs(float(threshold.shift)) + np.log(float(threshold.ratio))) / np.log(2)
    least = 3 * (4 * copies + 4 * depth) * sandwich._reduction.residual
    assert least <= stand_in.c <= min(1.1 * least, HALF) and stand_in.move == 2 * stand_in.c
