"""Rényi's divergence of two products, which is a sum over their coordinates, and the ends of their L."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, to_ball, workprec
from exact_tv.effort import Effort
from exact_tv.methods.bounds import Bounds
from exact_tv.methods.contour import products
from exact_tv.methods.divergences.precision import precisions, to_bounds
from exact_tv.methods.one_sided import is_past
from exact_tv.pairs import ProductPair
from exact_tv.quantities import Threshold


def renyi(
    pair: ProductPair, order: mpq, precisions: Iterable[int], effort: Effort
) -> Iterator[tuple[arb | None, int]]:
    """A ball at each precision. None stands for infinity, from order 1 on if P has mass where Q has none.

    Check: `divergences:product`.
    """
    for bits in precisions:
        if order >= 1 and pair.has_infinite_ratio:
            yield None, bits
        elif order == 1:
            yield products.relative_entropy(pair, bits, effort), bits
        else:
            ball = products.log_moment(pair, order, bits, effort)
            with LOCK, workprec(bits):
                ball /= to_ball(order - 1)
            yield ball, bits


def largest_log_ratio(pair: ProductPair, eps: mpq, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds on the largest finite L. It must be positive."""
    for bits in precisions(eps):
        ball = products.largest_log_ratio(pair, bits, effort)
        with LOCK, workprec(bits):
            bounds = to_bounds(ball, bits)
        if bounds is not None:
            yield bounds


def compare_infinite_mass(pair: ProductPair, mass: mpq, effort: Effort) -> int:
    """The sign of P(q = 0) − mass, for a mass below 1. It compares the logarithms of 1 less each."""
    factors = pair.factors_within(effort) if pair.has_infinite_ratio else ()
    parts = [(mpq(0), 1 - factor.p[-1], factor.copies) for factor in factors if not factor.q[-1]]
    parts.append((mpq(0), 1 / (1 - mass), 1))
    return is_past(-1, parts, Threshold(), effort) - is_past(1, parts, Threshold(), effort)
