"""Thresholds that the log likelihood ratio L never passes, where no integral is needed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count

from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, ends, log_ball, to_ball, workprec
from exact_tv.arithmetic.rationals import floor_log2, power_of_two
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MIN_OVERLAP_LOG2
from exact_tv.methods.bounds import Bounds, Goal, too_small
from exact_tv.methods.product_ends import is_one
from exact_tv.pairs import DiagonalPair
from exact_tv.quantities import Kind, Threshold

FIRST_BITS = 64
MAX_SIGN_BITS = 2**21  # three times the longest input
PARTS_PER_STEP = 2048


def one_sided(side: int, goal: Goal) -> Iterator[Bounds]:
    """The quantity when L ≤ t almost surely under both laws (side 1), or L > t (side −1).

    The tails are then 0 or 1, and ∫ min(p, eᵗq) is 1 or eᵗ.
    """
    kind, complement, (ratio, shift) = goal.quantity.kind, goal.quantity.complement, goal.quantity.threshold
    if kind is not Kind.MINIMUM or side > 0 or not shift:
        value = ratio if kind is Kind.MINIMUM and side < 0 else mpq((side > 0) != (kind is Kind.Q_ERROR))
        yield Bounds(value, value).complement() if complement else Bounds(value, value)
        return
    for doublings in count():
        bits = (FIRST_BITS - floor_log2(goal.eps)) << doublings
        smallest = -bits if complement else MIN_OVERLAP_LOG2
        with LOCK, workprec(bits):
            t = log_ball(ratio) + to_ball(shift)
            if is_tiny := t < smallest * arb.const_log2():
                bounds = Bounds(mpq(0), power_of_two(smallest), {"tails": power_of_two(smallest)})
            else:
                lower, upper = ends(-t.expm1() if complement else t.exp())
                bounds = Bounds(max(lower, mpq(0)), min(upper, mpq(1)), {"rounding": upper - lower})
        yield bounds.complement() if is_tiny and complement else bounds
        if is_tiny and not complement:
            raise too_small(is_overlap=False)


def side_of(pair: DiagonalPair, threshold: Threshold, effort: Effort) -> int:
    """1 if L ≤ t everywhere, −1 if L ≥ t everywhere, and otherwise 0.

    L is a quadratic. It has a largest value just if every λ < 1 and a least just if every λ > 1, and that
    value is Σ m²/(2(1 − λ)) − (k/2)·ln λ. Check: `one-sided:end`.
    """
    side = 1 if pair.blocks[0].variance < 1 else -1
    if not all(block.variance < 1 if side > 0 else block.variance > 1 for block in pair.blocks):
        return 0
    parts = []
    for variance, shift_squared, size in pair.blocks:
        effort.check()
        parts.append((shift_squared / (1 - variance), variance, size))
    return side * is_past(side, parts, threshold, effort)


def is_past(side: int, parts: Sequence[tuple[mpq, mpq, int]], threshold: Threshold, effort: Effort) -> bool:
    """Whether t is at or beyond Σ (a − k·ln λ)/2 on that side, for the parts (a, λ, k).

    The logarithm of a rational other than 1 is irrational. So the two are equal only if their rational terms
    are, and their logarithms. Otherwise some precision tells them apart.
    """
    parts = [*parts, (-2 * threshold.shift, threshold.ratio, 2)]
    bits = FIRST_BITS
    while bits <= MAX_SIGN_BITS:
        excess = arb(0)
        for done in range(0, len(parts), step := max(PARTS_PER_STEP * FIRST_BITS // bits, 1)):
            effort.check()
            with LOCK, workprec(bits):
                excess += sum(to_ball(a) - log_ball(x) * k for a, x, k in parts[done : done + step])
        if not excess.contains(0):
            return bool(excess < 0 if side > 0 else excess > 0)
        if bits == FIRST_BITS and _cancel(parts, effort):
            return True
        bits *= 4
    raise OutOfReach("the threshold is too near the end of the support to tell on which side it is")


def _cancel(parts: Sequence[tuple[mpq, mpq, int]], effort: Effort) -> bool:
    """Whether Σ a = 0 and Π λᵏ = 1."""
    total = mpq(0)
    for a, _, _ in parts:
        effort.check()
        total += a
    return not total and is_one(((x, k) for _, x, k in parts), effort)
