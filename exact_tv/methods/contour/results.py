"""From balls to `Bounds`."""

from __future__ import annotations

from collections.abc import Mapping

from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, to_rational, workprec
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.limits import MIN_OVERLAP_LOG2
from exact_tv.methods.bounds import Bounds
from exact_tv.methods.contour.closed_forms import AFFINITY_BITS, affinity_bounds

_SMALLEST_OVERLAP = arb((1, MIN_OVERLAP_LOG2))
_ZERO, _ONE = arb(0), arb(1)


def is_too_small(overlap: arb) -> bool:
    return bool(overlap < _SMALLEST_OVERLAP)


def at_most(exponent: int, stage: str, bits: int) -> Bounds:
    """[0, 2^exponent]."""
    upper = power_of_two(exponent)
    return Bounds(mpq(0), upper, {"tails": upper}, {stage: {"precision_bits": bits}})


def from_ball(value: arb, errors: Mapping[str, arb], stage: str, bits: int, **counts: int) -> Bounds:
    """Bounds on a probability that is within the sum of `errors` of `value`. All must be finite.

    An error far below the rounding is raised to it, so that no rational is needlessly long.
    """
    with LOCK, workprec(bits):
        least = value.abs_upper() * arb((1, -bits))
        radii = {source: arb(0, (error.abs_upper() + least).upper()) for source, error in errors.items()}
        ball = sum(radii.values(), value)
        lower, upper = to_rational(max(ball.lower(), _ZERO)), to_rational(min(ball.upper(), _ONE))
    ledger = {source: 2 * to_rational(radius.rad()) for source, radius in radii.items()}
    ledger["rounding"] = max(upper - lower - sum(ledger.values()), mpq(0))
    return Bounds(lower, upper, ledger, {stage: {**counts, "precision_bits": bits}})


def from_affinity(level: arb, overlap: bool, shortest_log2: int) -> Bounds:
    """Bounds from level = K(½). An overlap below 2^shortest_log2 is given as just that."""
    with LOCK, workprec(AFFINITY_BITS):
        is_small = level < -1
        if level < shortest_log2 * arb.const_log2():
            bounds = at_most(shortest_log2, "affinity", AFFINITY_BITS)
        else:
            below, above = affinity_bounds(level, is_small)
            lower, upper = to_rational(below.lower()), to_rational(min(above.upper(), _ONE))
            cost = {"affinity": {"precision_bits": AFFINITY_BITS}}
            bounds = Bounds(lower, upper, {"affinity": upper - lower}, cost)
    return bounds if is_small == overlap else bounds.complement()
