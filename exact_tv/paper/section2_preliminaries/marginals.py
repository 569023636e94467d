"""What the distances of single coordinates say of the distance of two products."""

from __future__ import annotations

from gmpy2 import mpq

from exact_tv.arithmetic.rationals import round_down, round_up
from exact_tv.pairs import Factor, ProductPair

SUM_BITS = 64


def marginal_distance(factor: Factor) -> mpq:
    """d_TV(Pᵢ, Qᵢ). The greatest of these is the Δ of `alg-dis-prod-tv`."""
    return sum((b - a for a, b in zip(factor.p, factor.q, strict=True) if a < b), mpq(0))


def marginal_bounds(pair: ProductPair) -> tuple[mpq, mpq]:
    """max dᵢ ≤ D ≤ Σ dᵢ, by keeping one coordinate and by coupling each. Check: `paper:marginal-bounds`."""
    distances = [(marginal_distance(factor), factor.copies) for factor in pair.factors]
    total = sum(copies * round_up(distance, SUM_BITS) for distance, copies in distances)
    return round_down(max(distances)[0], SUM_BITS), min(total, mpq(1))
