"""What the pictures show is what independent formulas give."""

import math
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from scipy.stats import binom, norm

from exact_tv import Enclosure, Gaussian, Product
from exact_tv.distributions.problem import to_problem
from exact_tv.effort import Effort
from exact_tv.plots.canvas import short_value
from exact_tv.plots.gaussians import view_of
from exact_tv.plots.privacy import Mark, privacy_curve
from exact_tv.plots.sampling import Sampler
from exact_tv.plots.tradeoff import trade_off


def sampler(p, q, seconds=None):
    return Sampler(to_problem(p, q), Effort(seconds))


def distances(points, truth):
    """From each point to a finely drawn curve."""
    return np.linalg.norm(np.reshape(points, (-1, 1, 2)) - truth, axis=2).min(axis=1)


def test_the_trade_off_of_unequal_variances_has_p_and_q_on_the_right_axes():
    curve = trade_off(sampler(Gaussian(0, 1), Gaussian(0, 9)), mpq(4, 5))

    def rates(cut):  # of the test that says q beyond the cut
        return np.stack([2 * norm.sf(cut), 1 - 2 * norm.sf(cut / 3)], axis=-1)

    assert distances(curve.corners, rates(np.linspace(0, 15, 20_000))).max() < 0.002 and curve.gap < 0.002
    for point, odds in ((curve.best, 1), (curve.for_prior, 4)):
        assert distances(point, rates(math.sqrt(9 / 4 * math.log(3 * odds)))) < 0.02


def test_the_trade_off_of_a_product_is_the_polygon_of_its_tests():
    curve = trade_off(sampler(Product.iid(["0.7", "0.3"], 5), Product.iid(["0.4", "0.6"], 5)))
    counts = np.arange(-1, 6)
    alpha, beta = binom.cdf(counts, 5, 0.7), binom.sf(counts, 5, 0.4)
    assert distances(np.column_stack([alpha, beta]), curve.corners).max() < 0.02
    assert abs(np.interp(alpha, *curve.corners.T) - beta)[2:].max() < 0.004


def test_a_curve_that_is_cut_short_knows_it():
    assert trade_off(sampler(Gaussian(0, 1), Gaussian(1, 4), 1e-9)).gap > 0.1
    assert privacy_curve(sampler(Gaussian(0, 1), Gaussian(1, 4), 1e-9), None).is_rough


def test_the_privacy_curve_passes_the_mark_far_below_doubles():
    curve = privacy_curve(sampler(Gaussian(1, 1), Gaussian(0, 1)), Mark(50, -500, ""))
    epsilon, found = np.array(list(curve.points.items())).T
    first, second = norm.logcdf(0.5 - epsilon), epsilon + norm.logcdf(-0.5 - epsilon)
    assert abs(found - (first + np.log1p(-np.exp(second - first))) / math.log(10)).max() < 0.005
    assert epsilon[0] == 0 and epsilon[-1] > 50 and len(epsilon) > 30 and not curve.is_rough


@pytest.mark.parametrize(("shift", "epsilon"), [(1, 1e-300), (100, 1)])
def test_the_privacy_curve_shows_the_fall_wherever_the_mark_is(shift, epsilon):
    curve = privacy_curve(sampler(Gaussian(shift, 1), Gaussian(0, 1)), Mark(epsilon, -0.1, ""))
    assert sum(-6 < y < -1 for y in curve.points.values()) >= 8 and not curve.is_rough


@pytest.mark.parametrize("size", [5, 1000])
def test_a_projection_finds_where_the_laws_differ(size):
    mean, variances = np.zeros(size), np.ones(size)
    mean[-1], variances[-2] = 3, 16
    view = view_of(Gaussian(mean, variances), Gaussian(np.zeros(size), 1))
    shift = (view.means[0] - view.means[1]) / np.sqrt(view.covs[1].diagonal())
    assert np.allclose(shift, [3, 0]) and np.allclose(
        view.covs[0].diagonal() / view.covs[1].diagonal(), [1, 16]
    )


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        ("1", "1", "1"),
        ("0.99999", "1", ">0.999"),
        ("0.1", "0.2", "0.1 to 0.2"),
        ("1e-999", "1e-999", "1e-999"),
    ],
)
def test_a_short_value_claims_no_more_than_is_known(lower, upper, text):
    assert short_value(Enclosure(Fraction(lower), Fraction(upper), Fraction(lower), "")) == text
