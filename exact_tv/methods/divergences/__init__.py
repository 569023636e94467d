"""The divergences that have a closed form. Each is a value of ln M(s) = ln ∫ pˢq¹⁻ˢ, or its slope at s = 1.

Rényi's of order s is ln M(s)/(s − 1), and Kullback and Leibler's is its limit at s = 1. The formulas cancel
when p is near q, so they are evaluated in balls at a rising precision.
"""

from __future__ import annotations

from collections.abc import Iterator

from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.effort import Effort
from exact_tv.methods.bounds import INFINITE, Bounds, Goal
from exact_tv.methods.divergences import gaussians, products
from exact_tv.methods.divergences.precision import precisions, to_bounds
from exact_tv.pairs import ProductPair, Settled
from exact_tv.quantities import Kind
from exact_tv.reduction.support import GaussianPair

__all__ = ["enclose"]


def enclose(pair: GaussianPair | ProductPair | Settled, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds. Hellinger's distance is √(1 − exp(−R/2)), for Rényi's R of order ½."""
    is_hellinger = goal.quantity.kind is Kind.HELLINGER
    order = mpq(1, 2) if is_hellinger else goal.quantity.parameter
    if isinstance(pair, Settled):
        value = INFINITE.lower if pair.distance and not is_hellinger else mpq(pair.distance)
        yield Bounds(value, value, notes=(pair.note,))
        return
    if isinstance(pair, ProductPair):
        balls = products.renyi(pair, order, precisions(goal.eps), effort)
    else:
        balls = gaussians.renyi(pair, order, goal.eps, effort)
    for ball, bits in balls:
        if ball is None:
            yield INFINITE
            return
        with LOCK, workprec(bits):
            if is_hellinger:
                ball = (-(-ball / 2).expm1()).sqrt()
            bounds = to_bounds(ball, bits)
        if bounds is not None:
            yield bounds
