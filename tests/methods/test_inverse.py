"""The two comparisons that move an end of the bracket."""

import math

import pytest
from gmpy2 import mpq

from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.methods.bounds import Bounds
from exact_tv.methods.inverse import Curve, inverse

HALF, HAIR = mpq(1, 2), mpq(1, 10**30)


def first_bracket(lower, upper):
    """On [0, 4] for the target ½, after those bounds on f(1)."""
    curve = Curve(lambda x, eps: iter([Bounds(lower, upper)]), mpq(0), mpq(4))
    bounds = next(inverse(curve, HALF, mpq(1), mpq(1), mpq(1, 100), Effort()))
    return bounds.lower, bounds.upper


@pytest.mark.parametrize(
    ("lower", "upper", "bracket"),
    [
        (HALF + HAIR, HALF + 2 * HAIR, (1, 4)),
        (HALF, HALF + HAIR, (0, 4)),
        (HALF - HAIR, HALF + 3 * HAIR, (0, 4)),
        (HALF - 3 * HAIR, HALF + HAIR, (0, 4)),
        (HALF - HAIR, HALF, (0, 1)),
        (HALF, HALF, (0, 1)),
    ],
)
def test_an_end_moves_only_on_a_certain_comparison(lower, upper, bracket):
    assert first_bracket(lower, upper) == bracket


def test_bounds_that_stay_wide_end_the_search():
    with pytest.raises(OutOfReach, match="no better"):
        first_bracket(mpq(1, 4), mpq(3, 4))


@pytest.mark.parametrize("skew", [0, 1])
def test_every_bracket_holds_the_root_however_lopsided_the_bounds(skew):
    def at(x, eps):
        value, width = 1 / (1 + x * x), eps / (2 + 2 * x * x)
        yield Bounds(value - skew * width, value + (1 - skew) * width)

    for bounds in inverse(Curve(at, mpq(0), math.inf), mpq(1, 3), mpq(5), mpq(1), HAIR, Effort()):
        assert bounds.lower**2 < 2 < bounds.upper**2
        if bounds.width < HAIR:
            break
