"""The method's outer loop: plan, prove, yield, and ask for more bits if the caller reads on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.arithmetic.rationals import log_of
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MIN_EPS_EXPONENT
from exact_tv.methods.bounds import Bounds
from exact_tv.methods.contour.choosing.planning import make_plan
from exact_tv.methods.contour.choosing.survey import LN2, Survey
from exact_tv.methods.contour.exponent import Exponent
from exact_tv.methods.contour.hyperbola import integrate_hyperbola
from exact_tv.methods.contour.kernels import Kernel, crossed
from exact_tv.methods.contour.line import integrate_line
from exact_tv.methods.contour.plans import Line, Plan, Unproved
from exact_tv.methods.contour.results import Request, from_affinity, report

MAX_SECONDS = 900.0  # predicted, for one quadrature, unless a time limit says how long to wait
PREVIEW_FROM_SECONDS = 0.25  # a longer quadrature is preceded by a rough one
CONSOLATION_SECONDS = 1.0  # spent on the best enclosure when the goal costs too much
PREVIEW_BITS = 32
MAX_EPS_BITS = -8 * MIN_EPS_EXPONENT  # over twice the smallest eps, for callers that settle a rounding
SURVEY_GUARD_BITS = 56  # so that as a rule the survey's exponent serves the quadrature too
MAX_MOVES = 100_000  # each takes some 25 bits off the way to the saddle


class Integral(NamedTuple):
    """`log_moment(bits, effort)` is ln M about some point. The threshold must be inside the support."""

    log_moment: Callable[[int, Effort], Exponent]
    kernel: Kernel

    def exponent(self, bits: int, effort: Effort) -> Exponent:
        """K about that point."""
        moment = self.log_moment(bits, effort)
        with LOCK, workprec(bits):
            level, slope = self.kernel.tilt(moment.centre)
            return moment._replace(level=moment.level + level, slope=moment.slope + slope)


def requests(eps: mpq, complement: bool, is_plain: bool = False) -> Iterator[Request]:
    """The request, and then ever finer ones."""
    eps_bits, extra_bits = -log_of(eps) / LN2, 4
    while eps_bits <= MAX_EPS_BITS:
        yield Request(eps_bits, complement, is_plain)
        eps_bits, extra_bits = eps_bits + extra_bits, 2 * extra_bits
    raise OutOfReach(f"the contour method stops at {MAX_EPS_BITS} bits; ask for a larger eps")


def enclose(integral: Integral, eps: mpq, complement: bool, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds on the kernel's value or its complement. As a rule one quadrature meets eps."""
    survey = None
    for request in requests(eps, complement, integral.kernel.is_plain):
        if survey is None:
            bits = max(math.ceil(request.eps_bits), 0) + SURVEY_GUARD_BITS
            with np.errstate(all="ignore"):
                survey = Survey(
                    lambda bits: integral.exponent(bits, effort),
                    integral.kernel,
                    bits,
                    effort,
                )
            if math.isfinite(effort.seconds_left):
                yield from _first_bounds(survey, integral, request)
        if _finds_it_negligible(survey, request):
            yield from _chernoff(survey, integral, request)
        else:
            yield from _quadratures(survey, integral, request, effort)


def _finds_it_negligible(survey: Survey, request: Request) -> bool:
    """Move to the saddle, unless on the way exp K falls so low that the integral needs no digits."""
    with np.errstate(all="ignore"):
        for _ in range(MAX_MOVES):
            if survey.level < request.negligible(survey.log_rest(request.complement)) - 1:
                return True
            if not survey.approach_saddle():
                break
        survey.settle()
    return False


def _first_bounds(survey: Survey, integral: Integral, request: Request) -> Iterator[Bounds]:
    if integral.kernel.is_plain and 2 * survey.exponent.centre == 1:
        yield from_affinity(survey.exponent.level, request)
    else:
        yield from _chernoff(survey, integral, request)


def _chernoff(survey: Survey, integral: Integral, request: Request) -> Iterator[Bounds]:
    """|I(σ)| ≤ exp K(σ), by Chernoff's bound.

    |I| is the integral of min(p, eᵗq) for σ in [0, 1], of (p − eᵗq)₊ to its right and of (eᵗq − p)₊ to its
    left, and each is at most pˢ(eᵗq)¹⁻ˢ there. With one pole it is Q(L > t) or Q(L ≤ t), whose indicator
    is at most exp(σ(L − t)). Check: `contour:chernoff`.
    """
    complement = survey.log_rest(True) < survey.log_rest(False)
    bits = max(math.ceil(request.eps_bits), 0) + SURVEY_GUARD_BITS
    with LOCK, workprec(bits):
        value = crossed(integral.kernel.poles(survey.exponent.centre), complement)
        errors = {"tails": survey.exponent.level.upper().exp()}
    yield from report(value, errors, complement, request, "affinity", bits)


def _quadratures(survey: Survey, integral: Integral, request: Request, effort: Effort) -> Iterator[Bounds]:
    """The quadrature for the request, after a rough one if it is long; or only that, if it is too long."""

    def plan_for(bits: float) -> Plan:
        with np.errstate(all="ignore"):
            while (plan := make_plan(survey, bits, request.complement, effort)).bits > survey.bits:
                survey.sharpen(plan.bits + PREVIEW_BITS)  # which may show a drift, and so change the plan
        return plan

    eps_bits = request.eps_bits
    plan = plan_for(eps_bits)
    is_limited = math.isfinite(effort.seconds_left)
    allowed = 2 * effort.seconds_left if is_limited else MAX_SECONDS  # predictions can be twice too long
    if plan.seconds > allowed:
        rough, bits = plan, eps_bits
        while rough.seconds > min(CONSOLATION_SECONDS, allowed / 8) and bits > PREVIEW_BITS:
            rough = plan_for(bits := max(bits / 2, PREVIEW_BITS))
        if rough.seconds <= allowed:
            yield from integrate(survey.exponent, rough, request, effort)
        else:
            yield from _first_bounds(survey, integral, request)
        cause = "more than the time limit leaves" if is_limited else "too long to start unasked"
        raise OutOfReach(
            f"the contour integral would take about {plan.seconds:.2g} s, which is {cause}; "
            "ask for a larger eps, or set a time limit of that length"
        )
    if plan.seconds > PREVIEW_FROM_SECONDS and eps_bits > 2 * PREVIEW_BITS:
        rough = plan_for(PREVIEW_BITS)
        if rough.seconds < plan.seconds / 5:
            yield from integrate(survey.exponent, rough, request, effort)
    yield from integrate(survey.exponent, plan, request, effort)


def integrate(exponent: Exponent, plan: Plan, request: Request, effort: Effort) -> Iterator[Bounds]:
    """The bounds that one plan proves, if any. `exponent` is K about its centre."""
    try:
        if isinstance(plan.path, Line):
            stage, result = "line", integrate_line(exponent, plan, plan.path, effort)
        else:
            stage, result = "hyperbola", integrate_hyperbola(exponent, plan, plan.path, effort)
    except Unproved:
        return
    errors = {"quadrature": result.aliasing, "tails": result.tails}
    direct = plan.orders.count(0)
    counts = {"nodes": result.nodes, "direct_blocks": direct, "expanded_blocks": len(plan.orders) - direct}
    yield from report(result.value, errors, plan.complement, request, stage, plan.bits, **counts)
