"""Copies of one coin: L counts the heads, so each quantity is made of two binomial tails.

With g(s) = (1 − w + w·eˢ)ⁿ, the chance of k heads or more is the integral of G = g(s)·e^(−ks)/(1 − e^(−s)) up
a line, over one period. It has one pole, and |G| falls all the way from the real axis to the height π.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from flint import acb, arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, ends, log_ball, to_ball, workprec
from exact_tv.arithmetic.rationals import bit_size, log_of
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.methods.contour import midpoint
from exact_tv.methods.contour.kernels import Pole, threshold_ball
from exact_tv.methods.contour.results import Request, report
from exact_tv.methods.product_ends import MAX_BITS, is_one, precisions
from exact_tv.pairs import Factor, ProductPair
from exact_tv.quantities import Kind, Threshold

GUARD_BITS = 96  # a logarithm is multiplied by up to 2^60 copies

_Side = tuple[mpq, mpq]  # the masses of tails and of heads


def coin_of(pair: ProductPair) -> tuple[_Side, _Side, int] | None:
    """The masses under p and under q, and the copies, if the laws share just two outcomes of one factor."""
    if pair.table is not None or len(pair.factors) > 1:
        return None
    factor: Factor = pair.factors[0]
    shared = [(p, q) for p, q in zip(factor.p, factor.q, strict=True) if p and q]
    if len(shared) != 2:
        return None
    p, q = zip(*shared, strict=True)
    return p, q, factor.copies


def enclose(p: _Side, q: _Side, n: int, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    kind, complement, threshold = goal.quantity.kind, goal.quantity.complement, goal.quantity.threshold
    k = least_heads(p[0] / q[0], p[1] / q[1], n, threshold, effort)
    request = Request(-log_of(goal.eps) / math.log(2), complement, goal.quantity.is_plain)
    for wanted in precisions(goal):
        bits = wanted + GUARD_BITS
        # P(L ≤ t) is the chance of more than n − k tails.
        first = (q, k) if kind is Kind.Q_ERROR else (p[::-1], n - k + 1)
        value, nodes = binomial_tail(first[0], n, first[1], complement, wanted, effort)
        if kind is Kind.MINIMUM:
            other, more = binomial_tail(q, n, k, False, wanted, effort)
            with LOCK, workprec(bits):
                other *= threshold_ball(threshold).exp()
                value, nodes = value - other if complement else value + other, nodes + more
        if value.is_zero():
            yield Bounds(mpq(0), mpq(0))
            return
        yield from report(value, {}, complement, request, "quadrature", bits, nodes=nodes)


def least_heads(low: mpq, high: mpq, n: int, threshold: Threshold, effort: Effort) -> int:
    """The least k from 0 to n + 1 with low^(n−k)·high^k > eᵗ. Only a rational eᵗ can be met exactly."""
    bits = 2 * GUARD_BITS
    while bits <= MAX_BITS:
        effort.check()
        with LOCK, workprec(bits):
            place = (threshold_ball(threshold) - n * log_ball(low)) / log_ball(high / low)
            if place < 0 or place > n:
                return 0 if place < 0 else n + 1
            if place.rad() < 0.25:
                lower, upper = (int(end // 1) for end in ends(place))
                powers = [(low, n - upper), (high, upper), (threshold.ratio, -1)]
                if lower == upper or (not threshold.shift and is_one(powers)):
                    return upper + 1
        bits = 2 * bits + bit_size(high / low)
    raise OutOfReach("the threshold is too near an atom of the likelihood ratio to tell on which side it is")


def binomial_tail(
    masses: _Side, n: int, k: int, complement: bool, wanted: int, effort: Effort
) -> tuple[arb, int]:
    """The mass of k heads or more, or 1 less it, to about `wanted` significant bits; and its nodes.

    The midpoint rule adds the tails at k + 2π/h and so on, and Chernoff's bound on an edge holds each.
    The nodes left out add at most π·|G| at the first of them. Check: `products:coin`.
    """
    bits, depth = wanted + GUARD_BITS, wanted * math.log(2)
    with LOCK, workprec(bits):
        log_mass = n * log_ball(sum(masses))
        if not 0 < k <= n:
            return _of_mass(arb(int((k <= 0) != complement)), log_mass, complement), 0
        tails, heads = (to_ball(mass / sum(masses)) for mass in masses)
        centre = log_ball(mpq(2 * k - 1, 2 * (n - k) + 1) * masses[0] / masses[1]).mid()

        def numerator(s: acb) -> acb:
            return (tails + heads * s.exp()) ** n * (-k * s).exp()

        variance = (k - 0.5) * (n - k + 0.5) / n
        reach = arb(math.log1p(math.sqrt(2 * depth / variance)))
        edges = [midpoint.Edge(reach, arb.pi() * numerator(acb(centre + x)).real) for x in (-reach, reach)]
        share = numerator(acb(centre)).real.mid() * arb((1, -wanted))
        count = midpoint.count_nodes(edges, arb.pi(), share)
        step, poles = (
            arb.pi() / count,
            midpoint.locate([Pole(-centre, centre < 0, arb(0))], -reach, reach, abs),
        )
    total, left_out, done = arb(0), arb(0), 0
    while done < count and left_out.is_zero():
        effort.check()
        with LOCK, workprec(bits):
            s = acb(centre, step * (2 * done + 1) / 2)
            term = -numerator(s) / (-s).expm1()
            if abs(term) < share:
                left_out = arb.pi() * term.abs_upper()
            else:
                total, done = total + term.real, done + 1
    with LOCK, workprec(bits):
        result = midpoint.conclude(total, step, done, edges, poles, left_out, complement)
        value = result.value + arb(0, (result.aliasing + result.tails).abs_upper())
        return _of_mass(value, log_mass, complement), done


def _of_mass(value: arb, log_mass: arb, complement: bool) -> arb:
    """From the outcomes that both laws allow to all of them."""
    return value * log_mass.exp() - log_mass.expm1() if complement else value * log_mass.exp()
