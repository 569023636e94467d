import math
from itertools import islice

import pytest
from gmpy2 import mpq

from exact_tv.errors import OutOfReach
from exact_tv.methods.bounds import Bounds, Goal, larger, read_until

TENTH = Goal(mpq(1, 10))


def between(lower, upper):
    return Bounds.between(mpq(lower), mpq(upper), "tails")


def test_a_complement_and_a_negative_factor_swap_the_ends():
    bounds = Bounds(mpq(1, 8), mpq(1, 2), {"tails": mpq(3, 8)}, estimate=mpq(1, 4))
    assert bounds.complement() == Bounds(mpq(1, 2), mpq(7, 8), bounds.ledger, estimate=mpq(3, 4))
    assert bounds.scaled(mpq(-8)) == Bounds(-4, -1, {"tails": 3}, estimate=-2)
    for factor, ends in ((mpq(1, 2), (1, math.inf)), (mpq(-1, 2), (-math.inf, -1))):
        assert Bounds(mpq(2), math.inf).scaled(factor) == Bounds(*ends)


@pytest.mark.parametrize(
    ("lower", "upper", "is_met"),
    [
        (mpq(100), mpq(110), True),
        (mpq(100), mpq(111), False),
        (mpq(-110), mpq(-100), True),
        (mpq(-111), mpq(-100), False),
        (mpq(-1), mpq(100), False),
        (mpq(0), mpq(0), True),
        (mpq(1), math.inf, False),
        (-math.inf, mpq(-1), False),
        (math.inf, math.inf, True),
    ],
)
def test_a_goal_is_relative_to_the_end_nearer_to_zero(lower, upper, is_met):
    assert TENTH.is_met_by(Bounds(lower, upper)) is is_met


def test_reading_ends_with_the_best_bounds_or_with_all_of_zero_to_one():
    nothing, failure = read_until(iter([]), TENTH)
    assert (nothing.lower, nothing.upper) == (0, 1) and isinstance(failure, OutOfReach)
    steps = [between("1/4", "1/2"), between("1/8", "1/2"), between("0.3", "0.31")]
    assert read_until(iter(steps[:2]), TENTH)[0] == steps[0]
    assert read_until(iter(steps), TENTH) == (steps[2], None)


@pytest.mark.parametrize("values", [(0, 0), (0, 5), (5, 0), (5, 6), (6, 5)])
def test_the_larger_of_two_is_held_at_every_step(values):
    def closing_in(value):
        return (between(value - mpq(value, 2**k), value + mpq(3, 2**k)) for k in range(30))

    steps = list(islice(larger(*map(closing_in, values)), 30))
    assert all(x.lower <= max(values) <= x.upper and x.width <= sum(x.ledger.values()) for x in steps)
    assert steps[0].upper == math.inf and steps[-1].width < 1e-3
