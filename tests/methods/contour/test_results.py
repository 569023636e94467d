"""From balls to bounds, with balls so wide that each end and each error shows."""

import math

import pytest
from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, to_ball, workprec
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.errors import OutOfReach
from exact_tv.limits import MIN_OVERLAP_LOG2
from exact_tv.methods.contour.results import Request, from_affinity, from_ball, report

TINY = arb((1, -100))


def reported(value, error, is_complement=False, asked=False):
    steps = report(value, {"tails": error}, is_complement, Request(10, asked), "line", 64)
    return [(bounds.lower, bounds.upper) for bounds in steps]


@pytest.mark.parametrize("bits", [12, 64])
def test_the_radius_and_the_largest_size_of_each_error_reach_both_ends(bits):
    errors = {"quadrature": arb(1 / 16, 1 / 32), "tails": arb(-1 / 8)}
    bounds = from_ball(arb(0.5, 1 / 64), errors, "line", bits)
    assert 0.26 < bounds.lower <= mpq(17, 64) and mpq(47, 64) <= bounds.upper < 0.74
    assert bounds.ledger["quadrature"] >= mpq(3, 16) and bounds.ledger["tails"] >= mpq(1, 4)
    assert bounds.width == sum(bounds.ledger.values())


def test_the_ends_are_cut_at_zero_and_one():
    assert reported(arb(0.5), arb(0.75)) == [(0, 1)]


@pytest.mark.parametrize("unknown", [arb.nan(), arb(0, math.inf)])
def test_a_ball_that_is_not_finite_says_nothing(unknown):
    assert reported(unknown, TINY) == reported(TINY, unknown) == []


def test_a_tiny_value_beside_one_is_given_as_a_power_of_two():
    assert reported(TINY, TINY, asked=True) == [(1 - power_of_two(-64), 1)]


@pytest.mark.parametrize(
    ("value", "error"),
    [(TINY, arb(2.0**-63.5)), (arb(2.0**-63.5), TINY), (arb(0, 2.0**-63.5), TINY)],
)
def test_it_is_tiny_only_if_it_surely_is_with_its_error(value, error):
    assert reported(value, error, asked=True)[0][0] < 1 - power_of_two(-64)


@pytest.mark.parametrize("complement", [False, True])
def test_what_was_asked_keeps_its_digits_until_it_cannot_be_held(complement):
    ((lower, upper),) = reported(TINY, arb(0), complement, complement)
    assert 0 < lower <= power_of_two(-100) <= upper
    steps = report(arb((1, MIN_OVERLAP_LOG2 - 1)), {}, complement, Request(10, complement), "line", 64)
    assert next(steps).upper == power_of_two(MIN_OVERLAP_LOG2)
    with pytest.raises(OutOfReach, match="too small"):
        next(steps)


@pytest.mark.parametrize("level", [(-0.5, 0.125), (-3, 0.5), (-44, 0), (-45, 2), (-45, 0)])
def test_the_affinitys_bounds_hold_for_the_whole_ball(level):
    """The ball about −45 reaches above ln 2⁻⁶⁴, where the overlap is no longer negligible."""
    distance = from_affinity(arb(*level), Request(10, True))
    with LOCK, workprec(200):
        least, most = (arb(level[0] + sign * level[1]).exp() for sign in (-1, 1))
        assert to_ball(distance.lower) <= 1 - most
        assert to_ball(distance.upper) >= (1 - least * least).sqrt()
