"""ln M(s) = ln Σ pˢq¹⁻ˢ over the outcomes that both laws allow, at a real s, and its slopes at 1 and ∞.

Each is a ball with an absolute error of about 2^-bits for each copy of each factor.
Check: `products:moments`.
"""

from __future__ import annotations

import numpy as np
from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, to_ball, workprec
from exact_tv.effort import Effort
from exact_tv.methods.contour.products.outcomes import Outcomes, as_balls, microseconds_at
from exact_tv.pairs import ProductPair

PRODUCTS_PER_OUTCOME = 24  # the cost of a conversion, a logarithm and an exponential
PIVOT_ABOVE = (
    2**20
)  # past this order the largest ratio is taken out, since Arb's exp gives up on huge numbers

_middles, _larger = np.frompyfunc(arb.mid, 1, 1), np.frompyfunc(arb.max, 2, 1)


def log_moment(pair: ProductPair, s: mpq, bits: int, effort: Effort) -> arb:
    total = arb(0)
    for batch in Outcomes.of(pair).batches(None, PRODUCTS_PER_OUTCOME * microseconds_at(bits), effort):
        with LOCK, workprec(bits):
            balls, order = batch.in_balls(), to_ball(s)
            if 2 * s == 1:
                terms = np.sqrt(balls.p * balls.q)
            else:
                logs = np.log(balls.p / balls.q) * order
                if abs(s) > PIVOT_ABOVE:
                    pivots = balls.rows.largest(_middles(logs))
                    logs, total = logs - balls.rows.spread(pivots), total + balls.total(pivots)
                terms = balls.q * np.exp(logs)
            total += balls.log_product(balls.rows.sums(terms))
            total -= order * balls.log_product(balls.p_totals) + (1 - order) * balls.log_product(
                balls.q_totals
            )
    return total


def relative_entropy(pair: ProductPair, bits: int, effort: Effort) -> arb:
    """Σ p·ln(p/q). P must have no mass where Q has none."""
    total = arb(0)
    for batch in Outcomes.of(pair).batches(None, PRODUCTS_PER_OUTCOME * microseconds_at(bits), effort):
        with LOCK, workprec(bits):
            balls = batch.in_balls()
            total += balls.total(balls.rows.sums(balls.p * np.log(balls.p / balls.q)) / balls.p_totals)
            total += balls.log_product(balls.q_totals) - balls.log_product(balls.p_totals)
    return total


def largest_log_ratio(pair: ProductPair, bits: int, effort: Effort) -> arb:
    """The largest finite L, which is the slope of ln M at infinity."""
    total = arb(0)
    for batch in Outcomes.of(pair).batches(None, PRODUCTS_PER_OUTCOME * microseconds_at(bits), effort):
        with LOCK, workprec(bits):
            balls = batch.in_balls()
            total += balls.log_product(_larger.reduceat(balls.p / balls.q, balls.rows.starts))
            total += balls.log_product(balls.q_totals) - balls.log_product(balls.p_totals)
    return total


def log_finite_mass(outcomes: Outcomes, bits: int, effort: Effort) -> arb:
    """ln M(1) = ln P(q > 0), with a relative error however near 0 it is."""
    total = arb(0)
    lossy = np.flatnonzero(outcomes.rows.largest(~outcomes.q.astype(bool)))
    for batch in outcomes.batches(lossy, 8 * microseconds_at(bits), effort):
        with LOCK, workprec(bits):
            p, is_finite = as_balls(batch.p), batch.q.astype(bool)
            lost, kept = (batch.rows.sums(np.where(mask, p, 0)) for mask in (~is_finite, is_finite))
            total -= (np.log1p(lost / kept) * batch.copies.astype(object)).sum()
    return total
