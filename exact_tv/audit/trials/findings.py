"""Judging one answer of a target."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gmpy2 import mpq

from exact_tv.arithmetic.decimals import to_decimal
from exact_tv.arithmetic.rationals import power_of_two, to_fraction
from exact_tv.audit.claims.truth import FLOAT64, SMALLEST_DOUBLE, Span, accepted_values, enclose
from exact_tv.audit.claims.verdict import decide
from exact_tv.audit.sensitivity.witness import TailWitness, Witness
from exact_tv.audit.sensitivity.worst_move import Sensitivity
from exact_tv.audit.suite.instances import ChiSquareInstance, Instance
from exact_tv.audit.targets.protocol import Reply
from exact_tv.effort import Effort
from exact_tv.quantities import Quantity

FAILURES = ("wrong", "not-finite", "error", "invalid", "crash", "hang", "flood")
ANSWERED = ("ok", "excused", "wrong")
OUTCOMES = ("ok", "excused", *FAILURES, "declined", "undecided", "not-run")

BACKWARD_ERROR = 16  # half ulps in every input that a stable algorithm may be charged with
_TRUTH_BITS = 72  # so that an error of an ulp is known to five digits
_TRUTH_SECONDS = 20.0  # a thousand times what a small problem takes
_MAX_ENTRIES = 18  # those of two Gaussians in three dimensions
_RANGE_SLACK = power_of_two(-48)  # an excused answer is in the quantity's range, but for a few roundings


class Standard(NamedTuple):
    """What an answer is held to. Under `strict`, an ill-conditioned problem is no excuse."""

    quantity: Quantity
    rel_tol: mpq
    abs_tol: mpq
    strict: bool


@dataclass(frozen=True)
class Finding:
    """What a target did with one problem. `outcome` is one of `OUTCOMES`.

    The true value lies in `truth`. `rel_error` and `ulps` are the error's lower bounds as floats, and stop
    at the largest one. `diagnosis` is "unstable", "ill-conditioned", "singular" or "unclear", for an answer
    beyond the tolerance. "unstable" there means that the fault is the target's, whether of rounding or of
    its formula. `jitter` tells those apart on a shrunk failure: it is the most that the answer was seen to
    change when an input moved by an ulp, as a share of the error.
    """

    name: str
    family: str
    instance: Instance
    outcome: str
    difficulty: int | None = None
    value: float | None = None
    truth: tuple[str, str] | None = None
    rel_error: float | None = None
    ulps: float | None = None
    diagnosis: str | None = None
    message: str = ""
    printed: str = ""
    jitter: float | None = None

    @property
    def failed(self) -> bool:
        return self.outcome in FAILURES

    @property
    def right_digits(self) -> float:
        """−log₁₀ of the relative error, from 0 to 17."""
        return 0.0 if self.rel_error is None else min(max(-math.log10(self.rel_error or 1e-17), 0.0), 17.0)


def judge(name: str, family: str, instance: Instance, reply: Reply, standard: Standard) -> Finding:
    """An answer beyond the tolerance is "wrong" here. `diagnose` may still excuse it."""
    finding = Finding(name, family, instance, reply.outcome, None, reply.value)
    finding = replace(finding, message=reply.message, printed=reply.printed)
    if reply.outcome in ("declined", "not-run"):
        return finding
    p, q = instance.distributions()
    truth = enclose(p, q, standard.quantity, _TRUTH_BITS, _TRUTH_SECONDS).span
    finding = replace(finding, truth=(to_decimal(truth.lower, 20, "down"), to_decimal(truth.upper, 20, "up")))
    if reply.value is None:
        return finding
    if reply.value == math.inf and truth.upper > FLOAT64.largest:
        is_right = truth.lower > FLOAT64.largest
        return (
            replace(finding, outcome="ok", rel_error=0.0, ulps=0.0)
            if is_right
            else replace(finding, outcome="undecided")
        )
    if not math.isfinite(reply.value):
        return replace(finding, outcome="not-finite", message=f"it returned {reply.value}")

    value = mpq(reply.value)
    # No double is relatively near a value below them all, so the least spacing is always allowed.
    accepted = accepted_values(value, standard.rel_tol, max(standard.abs_tol, SMALLEST_DOUBLE))
    if accepted.meets(truth) and not accepted.holds(truth):
        truth = truth.within(decide(p, q, standard.quantity, accepted, _TRUTH_SECONDS)[1].span)
    outcome = "ok" if accepted.holds(truth) else "undecided" if accepted.meets(truth) else "wrong"
    if not truth.is_finite:  # |value − t|/t tends to 1
        return replace(finding, outcome=outcome, rel_error=1.0 if truth.lower == math.inf else None)
    error = truth.distance_to(Span(value, value)).lower
    return replace(
        finding,
        outcome=outcome,
        rel_error=0.0 if error <= SMALLEST_DOUBLE else _least_relative_error(truth, value),
        ulps=_ratio(error, 2 * FLOAT64.half_ulp(truth.upper)),
    )


def diagnose(finding: Finding, standard: Standard, *, thorough: bool = True) -> Finding:
    """Tell an inaccurate target from an ill-conditioned problem, by a proof either way, or say "unclear".

    Only a move of the inputs that was really found excuses an answer, never an upper bound. Unless
    `thorough` is set, no time is spent on telling "unstable" from "unclear".
    """
    if finding.outcome != "wrong":
        return finding
    witness = _witness(finding.instance, standard.quantity)
    if witness.is_singular:
        message = "a covariance is singular, so only exact handling of its rank can be right"
        return replace(finding, diagnosis="singular", message=message)
    if not witness.truth.span.is_finite:
        return finding
    value = mpq(finding.value)
    error = witness.truth.span.scaled(witness.scale).distance_to(Span(value, value))
    bounds = witness if isinstance(witness, Sensitivity) and standard.quantity.is_plain else None
    if bounds is not None and error.lower > BACKWARD_ERROR * bounds.bound:
        return _against_bound(finding, error, bounds.bound)
    witnessed = witness.witnessed(enough=error.upper / BACKWARD_ERROR)
    if error.upper <= BACKWARD_ERROR * witnessed:
        is_in_range = value >= -_RANGE_SLACK and (
            value <= 1 + _RANGE_SLACK or not standard.quantity.is_probability
        )
        return replace(
            finding,
            outcome="excused" if is_in_range and not standard.strict else "wrong",
            diagnosis="ill-conditioned",
            message=f"half an ulp in the inputs can move the true value by {_brief(witnessed, 'down')}",
        )
    if bounds is not None:
        return _against_bound(finding, error, bounds.sharper_bound(_MAX_ENTRIES if thorough else 0))
    found = f"the largest change found is {_brief(witnessed, 'down')}"
    return replace(
        finding, diagnosis="unclear", message=f"no move by half an ulp was found to explain it: {found}"
    )


def _witness(instance: Instance, quantity: Quantity) -> Witness:
    if isinstance(instance, ChiSquareInstance):
        return TailWitness(instance, quantity, FLOAT64, Effort(_TRUTH_SECONDS))
    p, q = instance.distributions()
    return Sensitivity.of(p, q, quantity, FLOAT64, Effort(_TRUTH_SECONDS))


def _against_bound(finding: Finding, error: Span, bound: mpq) -> Finding:
    limit = f"half an ulp in the inputs moves the true value by at most {_brief(bound, 'up')}"
    if error.lower > BACKWARD_ERROR * bound:
        return replace(finding, diagnosis="unstable", message=limit)
    message = f"{limit}, but that bound may be loose: no move was found that explains the error"
    return replace(finding, diagnosis="unclear", message=message)


def _brief(x: mpq, rounding: Any) -> str:
    return to_decimal(x, 2, rounding)


def _least_relative_error(truth: Span, value: mpq) -> float:
    if truth.lower > 0:
        return _ratio(truth.relative_error(value).lower, mpq(1))
    return _ratio(truth.distance_to(Span(value, value)).lower, truth.upper)


def _ratio(top: mpq, bottom: mpq) -> float:
    """top/bottom, rounded down to a double."""
    if top >= FLOAT64.largest * bottom:
        return sys.float_info.max
    nearest = float(to_fraction(top / bottom))
    return nearest if mpq(nearest) * bottom <= top else math.nextafter(nearest, 0)
