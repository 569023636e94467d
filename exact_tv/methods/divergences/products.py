"""Rényi's divergence of two products, which is a sum over their coordinates, and the ends of their L."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, log_ball, to_ball, workprec
from exact_tv.effort import Effort
from exact_tv.methods.bounds import Bounds
from exact_tv.methods.divergences.precision import precisions, to_bounds
from exact_tv.methods.one_sided import is_past
from exact_tv.pairs import Factor, ProductPair
from exact_tv.quantities import Threshold


def renyi(
    pair: ProductPair, order: mpq, precisions: Iterable[int], effort: Effort
) -> Iterator[tuple[arb | None, int]]:
    """A ball at each precision. None stands for infinity, from order 1 on if P has mass where Q has none."""
    is_infinite = order >= 1 and any(not factor.q[-1] for factor in pair.factors)
    for bits in precisions:
        yield None if is_infinite else _total(pair, lambda x: coordinate(x, order), bits, effort), bits


def coordinate(factor: Factor, order: mpq) -> arb:
    """Σ p·L at order 1, and otherwise ln(Σ p·exp((s − 1)L))/(s − 1). Check: `divergences:product`."""
    outcomes = [(to_ball(p), log_ball(p / q)) for p, q in zip(factor.p, factor.q, strict=True) if p and q]
    if order == 1:
        return sum((p * ratio for p, ratio in outcomes), arb(0))
    rate, pivot = to_ball(order - 1), outcomes[-1 if order > 1 else 0][1].mid()  # so that nothing overflows
    return sum((p * (rate * (ratio - pivot)).exp() for p, ratio in outcomes), arb(0)).log() / rate + pivot


def largest_log_ratio(pair: ProductPair, eps: mpq, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds on the largest finite L. It must be positive."""
    for bits in precisions(eps):
        ball = _total(pair, _largest, bits, effort)
        with LOCK, workprec(bits):
            bounds = to_bounds(ball, bits)
        if bounds is not None:
            yield bounds


def compare_infinite_mass(pair: ProductPair, mass: mpq, effort: Effort) -> int:
    """The sign of P(q = 0) − mass, for a mass below 1. It compares the logarithms of 1 less each."""
    parts = [(mpq(0), 1 - factor.p[-1], factor.copies) for factor in pair.factors if not factor.q[-1]]
    parts.append((mpq(0), 1 / (1 - mass), 1))
    return is_past(-1, parts, Threshold(), effort) - is_past(1, parts, Threshold(), effort)


def _largest(factor: Factor) -> arb:
    last = -1 if factor.q[-1] else -2
    return log_ball(factor.p[last] / factor.q[last])


def _total(pair: ProductPair, term: Callable[[Factor], arb], bits: int, effort: Effort) -> arb:
    total = arb(0)
    for done, factor in enumerate(pair.factors):
        effort.step("closed form", done, len(pair.factors))
        with LOCK, workprec(bits):
            total += term(factor) * factor.copies
    return total
