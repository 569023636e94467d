"""The distance of two products as an exact rational, by merging equal ratios and meeting in the middle.

The coordinates are cut into two halves. Each half lists its distinct ratios in order, and one walk along
both lists sums min(P, Q) over all their pairs. `halves` only chooses the cut and predicts its cost.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import filterfalse

from gmpy2 import mpq, mpz

from exact_tv.arithmetic.rationals import bit_size
from exact_tv.effort import Effort
from exact_tv.methods.affinity import affinity_bound
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.methods.exact.halves import best_cut
from exact_tv.methods.exact.outcomes import Half, in_order, paced
from exact_tv.pairs import ProductPair

__all__ = ["enclose_products", "predicted_seconds"]

SLOW_SECONDS = 0.25  # a longer run first yields a rough bound, which a time limit then has to show


def predicted_seconds(pair: ProductPair) -> float:
    """By a formula that is the same on every machine. Infinite where the method would refuse."""
    cut = best_cut(pair)
    return cut.seconds if cut.fits else math.inf


def enclose_products(pair: ProductPair, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    cut = best_cut(pair)
    if not cut.fits or cut.seconds > SLOW_SECONDS:
        # A rough bound that met the goal would be taken for the answer, which must be exact.
        yield from filterfalse(goal.is_met_by, affinity_bound(pair, goal, effort))
    if not cut.fits:
        raise cut.refusal()
    falling = in_order(cut.first, effort, rising=False)
    rising = in_order(cut.second, effort, rising=True)
    overlap = _meet(falling, rising, effort)
    value = overlap if goal.quantity.is_overlap else 1 - overlap
    cost = {"ratios": falling.size + rising.size, "longest_bits": bit_size(overlap)}
    yield Bounds(value, value, cost={"enumeration": cost})


def _meet(falling: Half, rising: Half, effort: Effort) -> mpq:
    """Σ min(P, Q) over all pairs of outcomes, one from each half.

    As the first ratio falls, the second outcomes with P ≤ Q make up a growing prefix of their list.

    Check: `exact:meet`.
    """
    later = paced(rising.outcomes, rising.size, "exact, the sum", effort)
    following = next(later, None)
    p_before, q_after = mpz(0), rising.q_total
    total = mpz(0)
    for p, q in falling.outcomes:
        effort.check()
        while following is not None and p * following[0] <= q * following[1]:
            p_before, q_after = p_before + following[0], q_after - following[1]
            following = next(later, None)
        total += p * p_before + q * q_after
    return mpq(total, falling.scale * rising.scale)
