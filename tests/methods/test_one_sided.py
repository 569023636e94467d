from itertools import islice

import mpmath
import pytest
from gmpy2 import mpq

from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MIN_OVERLAP_LOG2
from exact_tv.methods import one_sided as module
from exact_tv.methods.bounds import Goal
from exact_tv.methods.one_sided import is_past, one_sided, side_of
from exact_tv.quantities import Kind, Quantity, Threshold
from tests.methods.contour.problems import pair_of

HAIR = power_of_two(-300)


def steps(side, kind, complement, ratio=1, shift=0):
    quantity = Quantity("", "", kind, complement, Threshold(mpq(ratio), mpq(shift)))
    return one_sided(side, Goal(mpq(1, 4), quantity))


@pytest.mark.parametrize(
    ("kind", "values"), [(Kind.P_ERROR, (1, 0)), (Kind.Q_ERROR, (0, 1)), (Kind.MINIMUM, (1, mpq(1, 3)))]
)
def test_the_exact_values(kind, values):
    for side, ratio, value in zip((1, -1), (3, "1/3"), values, strict=True):
        (plain,), (complement,) = (steps(side, kind, x, ratio) for x in (False, True))
        assert plain.lower == plain.upper == 1 - complement.lower == 1 - complement.upper == value


@pytest.mark.parametrize("complement", [False, True])
@pytest.mark.parametrize("shift", [-1, -30, -44, -45, -46, -200])
def test_an_irrational_weight_is_held_on_both_sides_of_where_it_is_negligible(shift, complement):
    with mpmath.workprec(1000):
        weight = mpq(*map(int, mpmath.libmp.to_rational((2 * mpmath.exp(shift))._mpf_)))
    for bounds in islice(steps(-1, Kind.MINIMUM, complement, 2, shift), 2):
        assert bounds.lower < (1 - weight if complement else weight) < bounds.upper
        assert bounds.width <= min(bounds.lower / 2**50, sum(bounds.ledger.values()))


def test_a_weight_too_small_to_hold():
    found = steps(-1, Kind.MINIMUM, False, shift=-(10**9))
    bounds = next(found)
    assert (bounds.lower, bounds.upper) == (0, power_of_two(MIN_OVERLAP_LOG2))
    with pytest.raises(OutOfReach, match="too small"):
        next(found)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("nudge", [-1, 0, 1])
def test_the_end_itself_is_past_and_a_hair_inside_is_not(side, nudge):
    """The end is 3 + ln 8. The hair is in the rational term, and then in the logarithm."""
    parts = [(mpq(2), mpq(1, 4), 3), (mpq(4), mpq(1), 5)]
    for threshold in (Threshold(mpq(8), 3 + nudge * HAIR), Threshold(8 + nudge * HAIR, mpq(3))):
        assert is_past(side, parts, threshold, Effort()) is (side * nudge >= 0)


def test_a_tie_is_decided_without_forming_the_powers():
    parts = [(mpq(0), mpq(4, 9), 10**15), (mpq(0), mpq(3, 2), 2 * 10**15), (mpq(0), mpq(1, 4), 3)]
    assert is_past(1, parts, Threshold(mpq(8)), Effort())
    assert not is_past(1, parts, Threshold(8 - HAIR), Effort())


def test_every_part_counts_once(monkeypatch):
    monkeypatch.setattr(module, "PARTS_PER_STEP", 2)
    parts = [(mpq(2**k), mpq(1), 1) for k in range(1, 6)]
    assert [is_past(1, parts, Threshold(shift=mpq(t)), Effort()) for t in ("30.5", "31.5")] == [False, True]


@pytest.mark.parametrize("variances", [["1/2", 1], [1, "1/2"], [2, 1], [1, 2], ["1/2", 2], [2, "1/2"], [1]])
def test_the_support_has_no_end_unless_every_variance_is_on_one_side(variances):
    pair = pair_of(variances, [1] * len(variances))
    assert [side_of(pair, Threshold(shift=mpq(t)), Effort()) for t in (-1000, 1000)] == [0, 0]
