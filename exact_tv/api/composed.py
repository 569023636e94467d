"""The quantities that are not one integral: privacy curves in both directions, and the divergences."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

from gmpy2 import mpq

from exact_tv.api.integrals import Integrals
from exact_tv.arithmetic.rationals import log_of, power_of_two, round_up, sqrt_up
from exact_tv.errors import OutOfReach
from exact_tv.methods.bounds import INFINITE, Bounds, Goal, larger, read_until
from exact_tv.pairs import ProductPair, Settled
from exact_tv.quantities import TV, Threshold, to_quantity
from exact_tv.reduction.support import GaussianPair

_ROUGH = power_of_two(-34)
_LARGE_MEAN = 10  # of L: from here on δ is nearly the upper tail of L
_TIE_BITS = (10, 20, 40, 160, 640, 1280)  # of D, try by try, to tell it from a delta
_ZERO = Bounds(mpq(0), mpq(0))


def divergence(integrals: Integrals, goal: Goal) -> Iterator[Bounds]:
    from exact_tv.methods import divergences

    return divergences.enclose(integrals.pair, goal, integrals.effort)


def privacy_delta(integrals: Integrals, goal: Goal) -> Iterator[Bounds]:
    """The larger of the two hockey-stick divergences."""
    one_way = Goal(goal.eps, TV._replace(threshold=goal.quantity.threshold))
    if one_way.quantity.is_plain or _is_symmetric(integrals):
        return integrals.enclose(one_way)
    return larger(integrals.enclose(one_way), integrals.swapped.enclose(one_way))


def privacy_epsilon(integrals: Integrals, goal: Goal) -> Iterator[Bounds]:
    """Each direction's divergence falls with ε from D at 0, so this is the larger of their two roots."""
    delta, pair = goal.quantity.parameter, integrals.pair
    if isinstance(pair, Settled):
        yield replace(INFINITE if pair.distance > delta else _ZERO, notes=(pair.note,))
        return
    if delta == 1 or (not delta and isinstance(pair, GaussianPair)):  # no quadratic is bounded on both sides
        yield _ZERO if delta else INFINITE
        return
    distance = _told_from(delta, integrals)
    if distance.upper <= delta:
        yield replace(_ZERO, method=distance.method)
        return
    directions = [integrals] if _is_symmetric(integrals) else [integrals, integrals.swapped]
    for bounds in reduce(larger, (_root(way, goal, distance.upper) for way in directions)):
        count = max(way.evaluations for way in directions)  # of δ, which takes one of each
        yield replace(bounds, cost={**bounds.cost, "inverse": {"evaluations": count}})


def _is_symmetric(integrals: Integrals) -> bool:
    """True only if q against p is the same problem."""
    pair = integrals.pair
    return isinstance(pair, Settled) or (isinstance(pair, GaussianPair) and pair.first.equals(pair.second))


def _told_from(delta: mpq, integrals: Integrals) -> Bounds:
    """Bounds on D that are at most delta, or above it by many times their width."""
    for bits in _TIE_BITS:
        goal = Goal(power_of_two(-bits))
        distance, failure = read_until(integrals.enclose(goal), goal)
        room = distance.lower - delta
        if distance.upper <= delta or room > (0 if failure or bits == _TIE_BITS[-1] else 16 * distance.width):
            return distance
        if failure is not None:
            raise failure
    raise OutOfReach(f"delta is within 2^-{_TIE_BITS[-1]} of D, at which epsilon becomes 0")


def _guess(integrals: Integrals, goal: Goal, distance: mpq) -> tuple[mpq, mpq]:
    """About ε and the deviation of L, if L were normal. This only chooses."""
    pair, delta = integrals.pair, goal.quantity.parameter

    def rough(name: str) -> mpq:
        asked = Goal(_ROUGH, to_quantity(name))
        return next(filter(asked.is_met_by, divergence(integrals, asked))).upper

    normal_mean = 2 * rough("bhattacharyya")  # the mean of L if it is normal; a skewed one has more spread
    mean = normal_mean if isinstance(pair, ProductPair) and pair.has_infinite_ratio else rough("kl")
    deviation, depth = sqrt_up(2 * mean * max(mean / normal_mean, 1), 16), log_of(distance / delta)
    if mean > _LARGE_MEAN:
        reach = math.sqrt(max(-1.5 * log_of(4 * delta * (1 - delta)), 0)) * (1 if 2 * delta < 1 else -1)
        guess = max(mean + deviation * mpq(reach), mean / 8)
    else:
        guess = (
            mean + deviation * mpq(math.sqrt(2 * depth + 1) - 1) if depth > 0.01 else 2 * (distance - delta)
        )
    return round_up(guess, 64), max(deviation, min(goal.eps, _ROUGH) * mean / 8)


def _root(integrals: Integrals, goal: Goal, distance: mpq) -> Iterator[Bounds]:
    """The least ε at which one direction's divergence is at most delta, which is below D."""
    from exact_tv.methods.divergences import products
    from exact_tv.methods.inverse import Curve, inverse

    def at(epsilon: mpq, eps: mpq) -> Iterator[Bounds]:
        return integrals.enclose(Goal(eps, TV._replace(threshold=Threshold(shift=epsilon))))

    delta, pair, end = goal.quantity.parameter, integrals.pair, math.inf
    if isinstance(pair, ProductPair):  # past the largest finite L, only the mass at L = ∞ is left
        excess = products.compare_infinite_mass(pair, delta, integrals.effort)
        largest = products.largest_log_ratio(pair, goal.eps, integrals.effort)
        if excess >= 0:
            yield from (replace(x, method="exact") for x in ([INFINITE] if excess else largest))
            return
        end = next(filter(goal._replace(eps=goal.eps / 4).is_met_by, largest)).upper
    guess, scale = _guess(integrals, goal, distance)
    yield from inverse(Curve(at, mpq(0), end, distance), delta, guess, scale, goal.eps, integrals.effort)
