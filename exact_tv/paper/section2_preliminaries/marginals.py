"""What the distances of single coordinates say of the distance of two products."""

from __future__ import annotations

from gmpy2 import mpq

from exact_tv.arithmetic.rationals import round_down, round_up
from exact_tv.effort import Effort
from exact_tv.pairs import Factor, ProductPair
from exact_tv.paper.workload import in_time

SUM_BITS = 64


def marginal_distance(factor: Factor) -> mpq:
    """d_TV(Pᵢ, Qᵢ). The greatest of these is the Δ of `alg-dis-prod-tv`."""
    return sum((b - a for a, b in zip(factor.p, factor.q, strict=True) if a < b), mpq(0))


def marginal_bounds(pair: ProductPair, effort: Effort) -> tuple[mpq, mpq]:
    """max dᵢ ≤ D ≤ Σ dᵢ, by keeping one coordinate and by coupling each. Check: `paper:marginal-bounds`."""
    greatest = total = mpq(0)
    for factor in in_time(pair.factors, effort):
        distance = marginal_distance(factor)
        greatest, total = max(greatest, distance), total + factor.copies * round_up(distance, SUM_BITS)
    return round_down(greatest, SUM_BITS), min(total, mpq(1))
