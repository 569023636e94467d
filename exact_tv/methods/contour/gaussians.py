"""Two diagonal Gaussians, or a quadratic form, as an integral for the contour method."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.arithmetic.rationals import log_of
from exact_tv.effort import Effort
from exact_tv.limits import MIN_OVERLAP_LOG2
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.methods.contour import exponent
from exact_tv.methods.contour.choosing.planning import product_seconds
from exact_tv.methods.contour.closed_forms import AFFINITY_BITS, one_coordinate
from exact_tv.methods.contour.kernels import Kernel
from exact_tv.methods.contour.refinement import Integral, enclose, requests
from exact_tv.methods.contour.results import from_affinity, report
from exact_tv.methods.one_sided import one_sided, side_of
from exact_tv.pairs import Block, DiagonalPair
from exact_tv.pairs.quadratic import QuadraticForm
from exact_tv.quantities import Kind

# A quadrature is faster than a closed form that cancels more bits than this, plus so many for each of eps.
MAX_CANCELLED_BITS, MAX_CANCELLED_PER_BIT = 1500, 50
CLOSED_FORM_PRODUCTS = 500  # its cost, in real products
CLOSED_FORM_GUARD_BITS = 40  # erfc(x) loses log₂ x² bits, and x² < 2^23 for any overlap that is held


def enclose_gaussians(pair: DiagonalPair, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds on a quantity whose kind is an integral."""
    quantity = goal.quantity
    if quantity.is_plain:
        if (cancelled := _cancelled_bits(pair)) <= MAX_CANCELLED_BITS - MAX_CANCELLED_PER_BIT * _log2(
            goal.eps
        ):
            return _closed_form(pair, goal, cancelled, effort)
    elif side := side_of(pair, quantity.threshold, effort):
        return one_sided(side, goal)
    threshold = quantity.threshold
    if quantity.kind is Kind.P_ERROR:  # L has no atom, so P(L ≤ t) = P(−L > −t)
        pair, threshold = swapped(pair, effort), threshold.negated()
    kernel = Kernel(2 if quantity.kind is Kind.MINIMUM else 1, threshold)
    integral = Integral(partial(exponent.of_pair, pair), kernel)
    return enclose(integral, goal.eps, quantity.complement, effort)


def enclose_quadratic(form: QuadraticForm, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds on P(X > t), or on its complement, for a rational threshold t."""
    quantity = goal.quantity
    x = quantity.threshold.shift
    for side in (1, -1):
        if (end := form.end(side)) is not None and side * (x - end) >= 0:
            return one_sided(side, goal)
    centred = form._replace(constant=form.constant - x)
    integral = Integral(partial(exponent.of_quadratic, centred), Kernel(1))
    return enclose(integral, goal.eps, quantity.complement, effort)


def swapped(pair: DiagonalPair, effort: Effort) -> DiagonalPair:
    """Q against P, in the units of P."""
    parts = (pair.blocks[part] for part in exponent.batches(len(pair.blocks), "survey", effort))
    return DiagonalPair(tuple(Block(1 / x, shift / x, size) for part in parts for x, shift, size in part))


def _log2(x: mpq) -> float:
    return log_of(x) / math.log(2)


def _cancelled_bits(pair: DiagonalPair) -> float:
    """About how many bits the closed form loses to a tiny D or an extreme λ. Infinite if it is of no use."""
    variance, shift_squared, size = pair.blocks[0]
    if len(pair.blocks) > 1 or size > 1 or shift_squared > -MIN_OVERLAP_LOG2 * (1 + variance):
        return math.inf
    return 0 if variance == 1 else max(abs(_log2(variance)), -_log2((variance - 1) ** 2 + shift_squared)) / 2


def _closed_form(pair: DiagonalPair, goal: Goal, cancelled: float, effort: Effort) -> Iterator[Bounds]:
    complement = goal.quantity.complement
    for index, request in enumerate(requests(goal.eps, complement, is_plain=True)):
        if not index and math.isfinite(effort.seconds_left):
            yield from_affinity(exponent.of_pair(pair, AFFINITY_BITS, effort).level, request)
        bits = math.ceil(request.eps_bits + cancelled) + CLOSED_FORM_GUARD_BITS
        effort.step("closed form", 0, 1)
        effort.check(CLOSED_FORM_PRODUCTS * product_seconds(bits))
        with LOCK, workprec(bits):
            value = one_coordinate(pair.blocks[0], not complement)
        yield from report(value, {}, complement, request, "closed form", bits)
