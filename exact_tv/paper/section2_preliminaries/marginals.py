"""What the distances of single coordinates say of the distance of two products."""

from __future__ import annotations

from collections.abc import Iterator

from gmpy2 import mpq

from exact_tv.arithmetic.rationals import round_down, round_up
from exact_tv.effort import Effort
from exact_tv.pairs import Factor, ProductPair
from exact_tv.paper.workload import LIGHT_STRIDE, in_time

SUM_BITS = 64


def outcomes(factor: Factor, effort: Effort) -> Iterator[tuple[mpq, mpq]]:
    """The masses (p, q) of each outcome, with a look at the clock after them, and among them if many."""
    return in_time(zip(factor.p, factor.q, strict=True), effort, LIGHT_STRIDE)


def marginal_distance(factor: Factor, effort: Effort) -> mpq:
    """d_TV(Pᵢ, Qᵢ). The greatest of these is the Δ of `alg-dis-prod-tv`."""
    return sum((b - a for a, b in outcomes(factor, effort) if a < b), mpq(0))


def marginal_bounds(pair: ProductPair, effort: Effort) -> tuple[mpq, mpq]:
    """max dᵢ ≤ D ≤ Σ dᵢ, by keeping one coordinate and by coupling each. Check: `paper:marginal-bounds`."""
    greatest = total = mpq(0)
    for factor in pair.factors:
        distance = marginal_distance(factor, effort)
        greatest, total = max(greatest, distance), total + factor.copies * round_up(distance, SUM_BITS)
    return round_down(greatest, SUM_BITS), min(total, mpq(1))
