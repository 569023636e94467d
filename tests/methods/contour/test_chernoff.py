"""The bounds that need no quadrature: what the crossed poles give, and Chernoff's bound on the rest."""

import math
from types import SimpleNamespace

import pytest
from flint import arb
from gmpy2 import mpq

from exact_tv.effort import Effort
from exact_tv.methods.bounds import Goal
from exact_tv.methods.contour import enclose_quadratic
from exact_tv.methods.contour.kernels import Kernel, crossed
from exact_tv.methods.contour.refinement import Integral, _first_bounds
from exact_tv.methods.contour.results import Request
from exact_tv.pairs.quadratic import QuadraticForm
from exact_tv.quantities import Kind, Quantity, Threshold

THIRD = Threshold(mpq(1, 3))


@pytest.mark.parametrize(
    ("order", "centre", "value"),
    [(2, "-1/9", 1 / 3), (2, "1/9", 0), (2, "8/9", 0), (2, "10/9", 1), (1, "-1/9", 1), (1, "10/9", 0)],
)
def test_what_the_crossed_poles_give(order, centre, value):
    poles = Kernel(order, THIRD).poles(mpq(centre))
    assert [float(crossed(poles, x)) for x in (False, True)] == pytest.approx([value, 1 - value])


def first_bounds(kernel, centre):
    """On the value, from a K of −3 ± 1 at the centre."""
    exponent = SimpleNamespace(centre=mpq(centre), level=arb(-3, 1))
    survey = SimpleNamespace(exponent=exponent, log_rest=int)
    (bounds,) = _first_bounds(survey, Integral(None, kernel), Request(10, False))
    return bounds


@pytest.mark.parametrize(
    ("kernel", "centre"), [(Kernel(2), "1/4"), (Kernel(2, THIRD), "1/2"), (Kernel(1), "1/2")]
)
def test_only_the_affinity_bounds_a_value_from_below(kernel, centre):
    bounds = first_bounds(kernel, centre)
    assert bounds.lower == 0 and math.exp(-2) < bounds.upper < 1.001 * math.exp(-2)
    assert first_bounds(Kernel(2), "1/2").lower > 0


@pytest.mark.parametrize("side", [1, -1])
def test_a_tail_is_zero_at_the_end_of_the_support_and_not_a_hair_inside(side):
    form = QuadraticForm.of([(mpq(-side), 2, mpq(0))], mpq(5))

    def tail(x):
        goal = Goal(mpq(1, 10), Quantity("", "", Kind.Q_ERROR, side < 0, Threshold(shift=x)))
        return next(filter(goal.is_met_by, enclose_quadratic(form, goal, Effort())))

    assert tail(mpq(5)).upper == 0 < tail(5 - mpq(side, 10**40)).lower
