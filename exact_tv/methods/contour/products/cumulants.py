"""M on the line in balls, for more digits than doubles give.

A light factor is one whose L stays near its mean. All those together are one polynomial, from power sums.
The heavy ones are evaluated outcome by outcome.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import factorial
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, arb

from exact_tv.arithmetic.arrays import Array
from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.effort import Effort
from exact_tv.methods.contour.products.moments import PRODUCTS_PER_OUTCOME
from exact_tv.methods.contour.products.outcomes import Balls, Outcomes, microseconds_at

NODES_PER_START = (
    64  # each complex product widens a ball by up to half a bit, so the turns are then made anew
)

_turns = np.frompyfunc(lambda angle: acb(*angle.sin_cos()[::-1]), 1, 1)


class Group(NamedTuple):
    """Factors whose series are cut after one order, or with order 0 not expanded."""

    factors: Array
    order: int


class Series(NamedTuple):
    """Some factors add `terms`(z) to ln M(σ + z), but for `remainder`. Each has |L − mean| ≤ reach."""

    terms: list[arb]
    reach: arb

    def remainder(self, height: arb) -> arb:
        """An upper bound at |z| = height, not finite unless that is below 1/reach.

        With r the reach and v = Var L/r² ≤ 1, a factor has |E exp(z(L − mean)) − 1| ≤ (e − 2)·v on |z| ≤ 1/r.
        So its logarithm is below 1.27·v there, and Cauchy's estimate bounds the coefficient of zⁿ by
        1.27·v·rⁿ. Check: `products:cumulants`.
        """
        share = self.reach * height
        if not share < 1:
            return arb.pos_inf()
        return 2 * self.terms[2] * 127 / 100 * height**2 * share ** (len(self.terms) - 2) / (1 - share)


def _tilt(balls: Balls, sigma: arb) -> tuple[arb, arb, Array, Array]:
    """The factors' share of ln M(σ) and of its slope, their tilted laws, and L less each one's mean."""
    rows, logs = balls.rows, np.log(balls.p / balls.q)
    weights = balls.q * np.exp(logs * sigma)
    totals = rows.sums(weights)
    masses = weights / rows.spread(totals)
    means = rows.sums(masses * logs)
    p_scale, q_scale = balls.log_product(balls.p_totals), balls.log_product(balls.q_totals)
    level = balls.log_product(totals) - sigma * p_scale - (1 - sigma) * q_scale
    return level, balls.total(means) + q_scale - p_scale, masses, logs - rows.spread(means)


def expand(outcomes: Outcomes, group: Group, reach: float, sigma: float, bits: int, effort: Effort) -> Series:
    """With mₙ = E (L − mean)ⁿ/n!, the logarithm has n·bₙ = n·mₙ − Σ i·bᵢ·mₙ₋ᵢ, and m₁ = b₁ = 0."""
    order, terms = group.order, [arb(0)] * (group.order + 1)
    cost = (PRODUCTS_PER_OUTCOME + 3 * order + order**2 / 2) * microseconds_at(bits)
    for batch in outcomes.batches(group.factors, cost, effort):
        with LOCK, workprec(bits):
            balls = batch.in_balls()
            level, slope, powers, offsets = _tilt(balls, arb(sigma))
            terms[0], terms[1], powers = terms[0] + level, terms[1] + slope, powers * offsets
            moments, scaled = {}, {}
            for n in range(2, order + 1):
                powers = powers * offsets
                sums = balls.rows.sums(powers)
                scaled[n] = sums * (1 / arb(factorial(n - 1)))
                if n + 2 <= order:
                    moments[n] = sums * (1 / arb(factorial(n)))
                for i in range(2, n - 1):
                    scaled[n] -= scaled[i] * moments[n - i]
                terms[n] += balls.total(scaled[n]) / n
    return Series(terms, arb(reach))


def values_in_balls(
    outcomes: Outcomes,
    groups: Sequence[Group],
    reach: Array,
    sigma: float,
    step: arb,
    count: int,
    bits: int,
    effort: Effort,
) -> Iterator[acb]:
    """M(σ + i(j + ½)·step) for j < count. The last of the work is at the reader's precision."""
    if not np.array_equal(np.sort(np.concatenate([x.factors for x in groups])), np.arange(len(reach))):
        raise AssertionError("a plan must put each factor in exactly one group")
    series = [expand(outcomes, x, reach[x.factors].max(), sigma, bits, effort) for x in groups if x.order]
    products, linear = [acb(1)] * count, [arb(0), arb(0)]
    for factors in (group.factors for group in groups if not group.order):
        cost = (2 * PRODUCTS_PER_OUTCOME + 4 * min(count, NODES_PER_START)) * microseconds_at(bits)
        for batch in outcomes.batches(factors, cost, effort):
            with LOCK, workprec(bits):
                balls = batch.in_balls()
                level, slope, masses, offsets = _tilt(balls, arb(sigma))
                linear, turns = [linear[0] + level, linear[1] + slope], _turns(offsets * step)
            for j in range(count):
                effort.check()
                with LOCK, workprec(bits):
                    if not j % NODES_PER_START:
                        terms = _turns(offsets * (step * (j + 0.5))) * masses
                    products[j] *= _product(balls.rows.sums(terms), balls.copies)
                    terms = terms * turns

    def at_nodes() -> Iterator[acb]:
        exponent = sum((acb_poly(part.terms) for part in series), acb_poly(linear))
        for j, product in enumerate(products):
            height = step * (j + 0.5)
            side = arb(0, sum((part.remainder(height) for part in series), arb(0)).abs_upper())
            yield (exponent(acb(0, height)) + acb(side, side)).exp() * product

    return at_nodes()


def _product(values: Array, copies: Array) -> acb:
    """In a balanced tree, since each complex product in turn would widen the ball."""
    if copies.max() > 1:
        values = values ** copies.astype(object)
    while len(values) > 1:
        half = len(values) // 2
        values = np.concatenate((values[:half] * values[half : 2 * half], values[2 * half :]))
    return values[0]
