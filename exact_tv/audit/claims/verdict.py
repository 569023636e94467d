"""Confirming or refuting one claimed value."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq

from exact_tv.api.driver import start_effort
from exact_tv.arithmetic.decimals import floor_log10, power_of_ten, to_decimal
from exact_tv.arithmetic.rationals import bit_size, floor_log2, to_fraction
from exact_tv.arithmetic.scalars import to_exact
from exact_tv.audit.claims.claim import Claim, looseness, read_claim
from exact_tv.audit.claims.proof import Proof, prove
from exact_tv.audit.claims.subjects import describe, is_tail, lookalikes, to_subject
from exact_tv.audit.claims.truth import FLOAT64, SMALLEST_DOUBLE, Span, Truth, accepted_values, enclose
from exact_tv.audit.options import DEFAULT_TIME_LIMIT
from exact_tv.certificates.writing import check_certifiable
from exact_tv.effort import Effort
from exact_tv.errors import InputError
from exact_tv.formats.results import FORMAT_VERSION
from exact_tv.limits import MIN_EPS_EXPONENT
from exact_tv.quantities import Quantity, tv_or_overlap

_MAX_BITS = -MIN_EPS_EXPONENT * 3321 // 1000  # log₂ 10 > 3.321
_FIRST_BITS = 8  # enough to refute a gross error, by any method
_LATTICE_STRIDE = 5  # bits: the lattice's cost is exponential in them, so it is asked for few more at a time
# Bits past those that the tolerance calls for. The last bounds the effort on a claim at the very edge.
_EXTRA_BITS = (3, 12, 60, 240)
_COURTESY_SECONDS = 2.0  # after the verdict, for measuring the error, and for trying each other quantity
_ERROR_SHARPNESS = mpq(1, 1000)  # so that two digits of the error can be shown
_MATCH_REL_TOL = mpq(1, 10**6)  # a claim this near another quantity is no coincidence


@dataclass(frozen=True, repr=False)
class Verdict:
    """What is proved about a claim. It is true only if the claim is confirmed.

    `status` is "confirmed", "refuted" or "undecided". The true value lies from `lower` to `upper`, which
    may be `math.inf`. `subject` is the quantity in words, and `arguments` has its parameter.

    |claim − true value| lies between the two numbers of `error`, which is None unless both are finite.
    `right_digits` is the largest d ≥ 0 proved to have error ≤ 10^-d times the true value, or None if the
    claim is exact. `matches` names another quantity that a refuted claim agrees with. `warning`, which is
    among the notes too, says so if the claim was confirmed only as far as its own few digits go.

    `certificate` proves the status to `exact-tv check`, if one was asked for. If it is None even so, a note
    gives the cause.
    """

    status: str
    quantity: str
    claim: str
    tolerance: str
    lower: Fraction
    upper: Fraction
    error: tuple[Fraction, Fraction] | None
    right_digits: int | None
    matches: str | None
    notes: tuple[str, ...]
    relative_error: Fraction | None = None  # at most
    warning: str | None = None
    subject: str = "D"
    arguments: tuple[tuple[str, Fraction], ...] = ()
    certificate: dict[str, Any] | None = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.status == "confirmed"

    def __repr__(self) -> str:
        return f"<Verdict: {self.status}, {self.quantity} = {self.claim}>"

    def __str__(self) -> str:
        lines = [
            f"{self.status}: the claim that {self.subject} is {self.claim}, {self.tolerance}",
            f"  true value:   {Span.of(self.lower, self.upper).text(self._shown_digits)}",
        ]
        if self.error is not None:
            least, most = map(mpq, self.error)
            relative = f", or {to_decimal(self.relative_error, 2, 'up')} of it" if self.relative_error else ""
            lines.append(f"  error:        {Span(least, most).text(2)}{relative}")
        lines.append(f"  right digits: {self._digit_count}")
        return "\n".join(lines + [f"  note: {note}" for note in self.notes])

    @property
    def _digit_count(self) -> str:
        if self.right_digits is None:
            return "all"
        may_be_more = self.error is not None and self.error[0] * 10 ** (self.right_digits + 1) <= self.upper
        return "at least " * may_be_more + str(self.right_digits)

    @property
    def _shown_digits(self) -> int:
        return 20 if self.right_digits is None else max(self.right_digits + 4, 12)

    def to_json(self) -> dict[str, Any]:
        """Ends are decimal strings, rounded outward."""
        digits = max(self._shown_digits, 20)
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "quantity": self.quantity,
            **({"arguments": {key: str(mpq(x)) for key, x in self.arguments}} if self.arguments else {}),
            "claim": self.claim,
            "tolerance": self.tolerance,
            "lower": to_decimal(self.lower, digits, "down"),
            "upper": to_decimal(self.upper, digits, "up"),
            "error": self.error
            and [to_decimal(self.error[0], 6, "down"), to_decimal(self.error[1], 6, "up")],
            "right_digits": self.right_digits,
            "matches": self.matches,
            "notes": list(self.notes),
        }


def verify(
    p: Any,
    q: Any,
    claim: Any,
    *,
    rel_tol: Any = None,
    abs_tol: Any = None,
    quantity: str = "tv",
    prior: Any = None,
    threshold: Any = None,
    epsilon: Any = None,
    delta: Any = None,
    order: Any = None,
    time_limit: Any = DEFAULT_TIME_LIMIT,
    certify: bool = False,
) -> Verdict:
    """Decide whether |claim − true value| ≤ max(rel_tol·true value, abs_tol).

    With neither tolerance, the claim must be right to half a unit in its last written digit. `quantity`
    is a name such as "overlap", "bayes-error" or "privacy-delta", and its parameter is a keyword. For
    "chi-square-sf" and "chi-square-cdf", p is a `GeneralizedChiSquare` and q the point. The verdict is
    "undecided" if the claim is at the very edge of the tolerance, or if the time or the methods do not reach
    that far. With `certify`, the verdict carries a certificate, made within the same time limit.

    >>> from exact_tv import Gaussian
    >>> verify(Gaussian(0, 1), Gaussian(1, 4), "0.390066").status
    'confirmed'
    >>> verify(Gaussian(0, 1), Gaussian(1, 4), 0.61).matches
    'overlap'
    """
    asked = to_subject(quantity, prior=prior, threshold=threshold, epsilon=epsilon, delta=delta, order=order)
    read = read_claim(claim, rel_tol, abs_tol)
    if not isinstance(certify, bool | np.bool_):
        raise InputError(
            f"certify is {certify!r}: give True, and write_certificate(path, verdict.certificate)"
        )
    if certify:
        check_certifiable(quantity)
    effort = start_effort(time_limit, False)
    status, truth = decide(p, q, asked, read.accepted, effort.seconds_left, measure=read.value)
    span = truth.span
    error = (
        None if read.value is None or not span.is_finite else span.distance_to(Span(read.value, read.value))
    )
    match = _match(p, q, asked, read, span) if status == "refuted" else None
    relative = span.relative_error(read.value).upper if error is not None and span.lower else None
    is_by_digits = rel_tol is None and abs_tol is None
    warning = looseness(read, span) if status == "confirmed" and is_by_digits else None
    notes = [*truth.source.notes, *_remarks(status, asked, read, truth, error), *filter(None, [warning])]
    if match == asked:
        notes.append("the claim matches with p and q exchanged")
    elif match is not None:
        notes.append(f"the claim matches {describe(match)} instead (quantity {match.name})")
    proof = prove(p, q, asked, read, status, effort) if certify else Proof()
    notes += filter(None, [proof.cause])
    if is_tail(asked) and not (isinstance(q, float | np.floating) and math.isinf(q)):
        asked = asked._replace(arguments=(("x", to_exact(q, "x")),))
    return Verdict(
        status,
        quantity,
        read.text,
        read.tolerance,
        *span.fractions(),
        None if error is None else error.fractions(),
        None if status == "confirmed" and not span.is_finite else _right_digits(span, error),
        None if match is None or match.name == quantity else match.name,
        tuple(notes),
        None if relative is None else to_fraction(relative),
        warning,
        describe(asked),
        tuple((key, to_fraction(x)) for key, x in asked.arguments),
        proof.certificate,
    )


def decide(
    p: Any, q: Any, quantity: Quantity, accepted: Span, seconds: float, measure: mpq | None = None
) -> tuple[str, Truth]:
    """Narrow the true value until it is inside `accepted` or outside it.

    Then, for a moment more, narrow it until its distance from `measure` is known to a few digits.
    """
    clock = Effort(seconds)
    truth = enclose(p, q, quantity, _FIRST_BITS, seconds)
    status, bits = _status(truth.span, accepted), _FIRST_BITS
    needed = max(_needed_bits(accepted), _FIRST_BITS)
    for goal in (min(needed + extra, _MAX_BITS) for extra in _EXTRA_BITS):
        while bits < goal and truth.shortfall is None:
            left = clock.seconds_left if status == "undecided" else min(clock.seconds_left, _COURTESY_SECONDS)
            if status != "undecided" and _is_measured(truth.span, measure):
                return status, truth
            bits = min(goal, bits + _LATTICE_STRIDE if truth.source.method == "lattice" else 16 * bits)
            finer = enclose(p, q, quantity, bits, left)
            truth = finer._replace(span=finer.span.within(truth.span))
            status = _status(truth.span, accepted)
    top = mpq(quantity.scale)
    is_at_top = quantity.is_plain and truth.span.upper == top  # as 1 − 1e-2174 is
    if status == "undecided" and is_at_top and clock.seconds_left > 0:
        rest = enclose(p, q, tv_or_overlap(not quantity.is_overlap), _FIRST_BITS, clock.seconds_left)
        truth = truth._replace(span=truth.span.within(rest.span.complement().scaled(top)))
    return _status(truth.span, accepted), truth


def _status(truth: Span, accepted: Span) -> str:
    return "confirmed" if accepted.holds(truth) else "undecided" if accepted.meets(truth) else "refuted"


def _needed_bits(accepted: Span) -> int:
    """The relative width of the accepted values, or for an exact claim its length."""
    if accepted.upper <= 0 or not accepted.is_finite:
        return 0
    return floor_log2(accepted.upper / accepted.width) + 1 if accepted.width else bit_size(accepted.upper)


def _is_measured(truth: Span, claim: mpq | None) -> bool:
    if not truth.is_finite:
        return True
    if truth.width > truth.lower * power_of_ten(-12):  # as many digits as are shown
        return claim is None and truth.width <= truth.lower * _ERROR_SHARPNESS
    return claim is None or truth.width <= _ERROR_SHARPNESS * truth.distance_to(Span(claim, claim)).lower


def _right_digits(truth: Span, error: Span | None) -> int | None:
    if error is not None and not error.upper:
        return None
    return 0 if error is None or not truth.lower else max(floor_log10(truth.lower / error.upper), 0)


def _match(p: Any, q: Any, quantity: Quantity, claim: Claim, truth: Span) -> Quantity | None:
    """Another quantity that the claim agrees with, or this one if it does so for (q, p)."""
    if claim.value is None or claim.value < 0:
        return None
    accepted = claim.accepted.hull(accepted_values(claim.value, _MATCH_REL_TOL, mpq(0)))
    if accepted.meets(truth):  # a near miss, which would match whatever has the same value
        return None
    trials = [(q, p, quantity)] * (not quantity.is_plain and not is_tail(quantity))
    trials += [(p, q, x) for x in lookalikes(quantity) if claim.value <= 1 or not x.is_probability]
    return next(
        (trial[2] for trial in trials if decide(*trial, accepted, _COURTESY_SECONDS)[0] == "confirmed"), None
    )


def _remarks(
    status: str, quantity: Quantity, claim: Claim, truth: Truth, error: Span | None
) -> Iterator[str]:
    span = truth.span
    if status == "undecided":
        yield truth.shortfall or (
            "the claim is at the very edge of the tolerance, or too near it to tell: change the tolerance"
        )
    if claim.value is None:
        return
    if status == "confirmed" and error is not None and 2 * error.lower > span.upper >= SMALLEST_DOUBLE:
        yield "no digit of the claim is right: write more digits or give a relative tolerance to see that"
    if status == "refuted" and quantity.is_probability and not 0 <= claim.value <= 1:
        yield "a probability lies from 0 to 1"
    elif status == "refuted" and nearest_double(span) == nearest_double(Span(claim.value, claim.value)):
        yield "as a double the claim is the nearest one to the true value, though its digits are refuted"


def nearest_double(span: Span) -> float:
    """The double that every point of the span rounds to, or NaN if there is none."""
    if max(map(abs, span)) > FLOAT64.largest:
        return math.nan
    lower, upper = map(float, span.fractions())
    return lower if lower == upper else math.nan
