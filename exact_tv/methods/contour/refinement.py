"""The method's outer loop: plan, prove, yield, and ask for more bits if the caller reads on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NoReturn

import numpy as np
from flint import arb

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.arithmetic.rationals import log_of
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MIN_EPS_EXPONENT, MIN_OVERLAP_LOG2
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.methods.contour import results
from exact_tv.methods.contour.closed_forms import AFFINITY_BITS, log_affinity, one_coordinate
from exact_tv.methods.contour.hyperbola import integrate_hyperbola
from exact_tv.methods.contour.line import integrate_line
from exact_tv.methods.contour.planning import LN2, make_plan, product_seconds
from exact_tv.methods.contour.plans import Line, Plan, Unproved
from exact_tv.methods.contour.sketch import Survey
from exact_tv.pairs import Block, DiagonalPair

MAX_SECONDS = 900.0  # predicted, for one quadrature, unless a time limit says how long to wait
PREVIEW_FROM_SECONDS = 0.25  # a longer quadrature is preceded by a rough one
CONSOLATION_SECONDS = 1.0  # spent on the best enclosure when the goal costs too much
PREVIEW_BITS = 32
MAX_EPS_BITS = -8 * MIN_EPS_EXPONENT  # over twice the smallest eps, for callers that settle a rounding
# A quadrature is faster than a closed form that cancels more bits than this, plus so many for each of eps.
MAX_CANCELLED_BITS, MAX_CANCELLED_PER_BIT = 1500, 50
CLOSED_FORM_PRODUCTS = 500  # its cost, in real products
CLOSED_FORM_GUARD_BITS = 40  # erfc(x) loses log₂ x² bits, and x² < 2^23 for any overlap that is held


def enclose_gaussians(pair: DiagonalPair, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds on D or on the overlap. As a rule the first quadrature meets the goal."""
    eps_bits = -log_of(goal.eps) / LN2
    if math.isfinite(effort.seconds_left):
        yield _from_affinity(pair, goal, eps_bits, effort)
    with np.errstate(all="ignore"):
        survey = Survey(pair, effort)
    cancelled = _cancelled_bits(pair, survey)
    extra_bits = 4
    while eps_bits <= MAX_EPS_BITS:
        floor_log2 = _negligible_log2(goal, eps_bits)
        if survey.log_affinity < floor_log2 * LN2 - 1:
            yield _from_affinity(pair, goal, eps_bits, effort)
            if goal.quantity.is_overlap:
                _refuse_overlap()
        elif cancelled <= MAX_CANCELLED_BITS + MAX_CANCELLED_PER_BIT * eps_bits:
            yield from _closed_form(pair.blocks[0], goal, math.ceil(eps_bits + cancelled), effort)
        else:
            yield from _quadratures(pair, survey, goal, eps_bits, effort)
        eps_bits, extra_bits = eps_bits + extra_bits, 2 * extra_bits
    raise OutOfReach(f"the contour method stops at {MAX_EPS_BITS} bits; ask for a larger eps")


def _negligible_log2(goal: Goal, eps_bits: float) -> int:
    """An overlap below 2 to this power needs no digits: it is not held, or it leaves D near enough to 1."""
    return MIN_OVERLAP_LOG2 if goal.quantity.is_overlap else -max(math.ceil(eps_bits) + 2, AFFINITY_BITS)


def _from_affinity(pair: DiagonalPair, goal: Goal, eps_bits: float, effort: Effort) -> Bounds:
    return results.from_affinity(
        log_affinity(pair, effort), goal.quantity.is_overlap, _negligible_log2(goal, eps_bits)
    )


def _refuse_overlap() -> NoReturn:
    raise OutOfReach(
        f"the overlap is below 2^{MIN_OVERLAP_LOG2}, too small to hold as a rational; ask for the distance"
    )


def _cancelled_bits(pair: DiagonalPair, survey: Survey) -> float:
    """About how many bits the closed form loses to a tiny D or an extreme λ. Infinite if there is none."""
    variance, _, size = pair.blocks[0]
    if len(pair.blocks) > 1 or size > 1:
        return math.inf
    return 0 if variance == 1 else max(abs(log_of(variance)), -survey.log_curvature) / (2 * LN2)


def _closed_form(block: Block, goal: Goal, bits: int, effort: Effort) -> Iterator[Bounds]:
    bits += CLOSED_FORM_GUARD_BITS
    effort.step("closed form", 0, 1)
    effort.check(CLOSED_FORM_PRODUCTS * product_seconds(bits))
    with LOCK, workprec(bits):
        value = one_coordinate(block, goal.quantity.is_overlap)
    yield from _report(value, {}, goal, goal.quantity.is_overlap, "closed form", bits)


def _quadratures(
    pair: DiagonalPair, survey: Survey, goal: Goal, eps_bits: float, effort: Effort
) -> Iterator[Bounds]:
    """The quadrature for `eps_bits`, after a rough one if it is long; or only that, if it is too long."""

    def plan_for(bits: float) -> Plan:
        with np.errstate(all="ignore"):
            if survey.is_overlap_small:
                survey.find_saddle(effort)
            return make_plan(survey, bits, goal.quantity.is_overlap, effort)

    plan = plan_for(eps_bits)
    is_limited = math.isfinite(effort.seconds_left)
    allowed = 2 * effort.seconds_left if is_limited else MAX_SECONDS  # predictions can be twice too long
    if plan.seconds > allowed:
        rough, bits = plan, eps_bits
        while rough.seconds > min(CONSOLATION_SECONDS, allowed / 8) and bits > PREVIEW_BITS:
            rough = plan_for(bits := max(bits / 2, PREVIEW_BITS))
        if rough.seconds <= allowed:
            yield from _integrate(pair, rough, goal, effort)
        elif not is_limited:
            yield _from_affinity(pair, goal, eps_bits, effort)
        cause = "more than the time limit leaves" if is_limited else "too long to start unasked"
        raise OutOfReach(
            f"the contour integral would take about {plan.seconds:.2g} s, which is {cause}; "
            "ask for a larger eps, or set a time limit of that length"
        )
    if plan.seconds > PREVIEW_FROM_SECONDS and eps_bits > 2 * PREVIEW_BITS:
        rough = plan_for(PREVIEW_BITS)
        if rough.seconds < plan.seconds / 5:
            yield from _integrate(pair, rough, goal, effort)
    yield from _integrate(pair, plan, goal, effort)


def _integrate(pair: DiagonalPair, plan: Plan, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    try:
        if isinstance(plan.path, Line):
            stage, result = "line", integrate_line(pair, plan, plan.path, effort)
        else:
            stage, result = "hyperbola", integrate_hyperbola(pair, plan, plan.path, effort)
    except Unproved:
        return
    errors = {"quadrature": result.aliasing, "tails": result.tails}
    direct = plan.orders.count(0)
    counts = {"nodes": result.nodes, "direct_blocks": direct, "expanded_blocks": len(plan.orders) - direct}
    yield from _report(result.value, errors, goal, plan.overlap, stage, plan.bits, **counts)


def _report(
    value: arb, errors: dict[str, arb], goal: Goal, is_overlap: bool, stage: str, bits: int, **counts: int
) -> Iterator[Bounds]:
    """The bounds on the goal's quantity, unless they say nothing."""
    with LOCK, workprec(bits):
        top = sum(errors.values(), abs(value))
    if not top < 2:
        return
    if goal.quantity.is_overlap and is_overlap and results.is_too_small(top):
        yield results.at_most(MIN_OVERLAP_LOG2, stage, bits)
        _refuse_overlap()
    bounds = results.from_ball(value, errors, stage, bits, **counts)
    yield bounds if is_overlap == goal.quantity.is_overlap else bounds.complement()
