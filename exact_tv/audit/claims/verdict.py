"""Confirming or refuting one claimed value."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.api.driver import start_effort
from exact_tv.arithmetic.decimals import floor_log10, power_of_ten, to_decimal
from exact_tv.arithmetic.numerals import parse_decimal
from exact_tv.arithmetic.rationals import bit_size, floor_log2, to_fraction
from exact_tv.arithmetic.scalars import to_exact
from exact_tv.audit.claims.truth import (
    FLOAT64,
    SMALLEST_DOUBLE,
    TOLERANCE_DIGITS,
    Span,
    Truth,
    accepted_values,
    enclose,
    to_tolerances,
)
from exact_tv.audit.options import DEFAULT_TIME_LIMIT
from exact_tv.effort import Effort
from exact_tv.formats.results import FORMAT_VERSION
from exact_tv.limits import MIN_EPS_EXPONENT
from exact_tv.quantities import QUANTITIES, Quantity, to_quantity, tv_or_overlap

_NOT_FINITE = re.compile(r"[+-]?(s?nan(\(\w*\))?|inf|infinity)", re.IGNORECASE)
_MAX_BITS = -MIN_EPS_EXPONENT * 3321 // 1000  # log₂ 10 > 3.321
_FIRST_BITS = 8  # enough to refute a gross error, by any method
_LATTICE_STRIDE = 5  # bits: the lattice's cost is exponential in them, so it is asked for few more at a time
# Bits past those that the tolerance calls for. The last bounds the effort on a claim at the very edge.
_EXTRA_BITS = (3, 12, 60, 240)
_COURTESY_SECONDS = 2.0  # after the verdict, for measuring the error, and for trying each other quantity
_ERROR_SHARPNESS = mpq(1, 1000)  # so that two digits of the error can be shown
_MATCH_REL_TOL = mpq(1, 10**6)  # a claim this near another quantity is no coincidence
_LOOSE_SHARE = mpq(1, 50)  # of a claim: digits that allow more than this get a warning
_AS_GOOD_AS_EXACT = mpq(1, 10**9)  # a claim this near the true value needs no warning, however short


@dataclass(frozen=True, repr=False)
class Verdict:
    """What is proved about a claim. It is true only if the claim is confirmed.

    `status` is "confirmed", "refuted" or "undecided". The true value lies from `lower` to `upper`, and
    |claim − true value| lies between the two numbers of `error`, which is None for NaN and the infinities.
    `right_digits` is the largest d ≥ 0 proved to have error ≤ 10^-d times the true value, or None if the
    claim is exact. `matches` names another quantity that a refuted claim agrees with. `warning`, which is
    among the notes too, says so if the claim was confirmed only as far as its own few digits go.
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

    def __bool__(self) -> bool:
        return self.status == "confirmed"

    def __repr__(self) -> str:
        return f"<Verdict: {self.status}, {self.quantity} = {self.claim}>"

    def __str__(self) -> str:
        name = QUANTITIES[self.quantity].title
        lines = [
            f"{self.status}: the claim that {name} is {self.claim}, {self.tolerance}",
            f"  true value:   {Span(mpq(self.lower), mpq(self.upper)).text(self._shown_digits)}",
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


class _Claim(NamedTuple):
    text: str
    value: mpq | None  # None for NaN and the infinities
    accepted: Span  # the true values that would confirm it
    tolerance: str


def verify(
    p: Any,
    q: Any,
    claim: Any,
    *,
    rel_tol: Any = None,
    abs_tol: Any = None,
    quantity: str = "tv",
    time_limit: Any = DEFAULT_TIME_LIMIT,
) -> Verdict:
    """Decide whether |claim − true value| ≤ max(rel_tol·true value, abs_tol).

    With neither tolerance, the claim must be right to half a unit in its last written digit. `quantity`
    is "tv", "overlap" or "bayes-error", which is (1 − D)/2. The verdict is "undecided" if the claim is at
    the very edge of the tolerance, or if the time or the methods do not reach that far.

    >>> from exact_tv import Gaussian
    >>> verify(Gaussian(0, 1), Gaussian(1, 4), "0.390066").status
    'confirmed'
    >>> verify(Gaussian(0, 1), Gaussian(1, 4), 0.61).matches
    'overlap'
    """
    asked = to_quantity(quantity)
    read = _read(claim, rel_tol, abs_tol)
    seconds = start_effort(time_limit, False).seconds_left
    status, truth = decide(p, q, asked, read.accepted, seconds, measure=read.value)
    span = truth.span
    error = None if read.value is None else span.distance_to(Span(read.value, read.value))
    matches = _other_quantity(p, q, asked, read) if status == "refuted" else None
    relative = span.relative_error(read.value).upper if error is not None and span.lower else None
    is_by_digits = rel_tol is None and abs_tol is None
    warning = _looseness(read, span) if status == "confirmed" and is_by_digits else None
    notes = [*truth.source.notes, *_remarks(status, read, truth, error), *filter(None, [warning])]
    if matches is not None:
        notes.append(f"the claim matches {QUANTITIES[matches].title} instead (quantity {matches})")
    return Verdict(
        status,
        quantity,
        read.text,
        read.tolerance,
        to_fraction(span.lower),
        to_fraction(span.upper),
        error and (to_fraction(error.lower), to_fraction(error.upper)),
        _right_digits(span, error),
        matches,
        tuple(notes),
        None if relative is None else to_fraction(relative),
        warning,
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
    if status == "undecided" and truth.span.upper == top and clock.seconds_left > 0:  # as for 1 − 1e-2174
        rest = enclose(p, q, tv_or_overlap(not quantity.is_overlap), _FIRST_BITS, clock.seconds_left)
        truth = truth._replace(span=truth.span.within(rest.span.complement().scaled(top)))
    return _status(truth.span, accepted), truth


def _status(truth: Span, accepted: Span) -> str:
    return "confirmed" if accepted.holds(truth) else "undecided" if accepted.meets(truth) else "refuted"


def _needed_bits(accepted: Span) -> int:
    """The relative width of the accepted values, or for an exact claim its length."""
    if accepted.upper <= 0:
        return 0
    return floor_log2(accepted.upper / accepted.width) + 1 if accepted.width else bit_size(accepted.upper)


def _is_measured(truth: Span, claim: mpq | None) -> bool:
    if truth.width > truth.lower * power_of_ten(-12):  # as many digits as are shown
        return claim is None and truth.width <= truth.lower * _ERROR_SHARPNESS
    return claim is None or truth.width <= _ERROR_SHARPNESS * truth.distance_to(Span(claim, claim)).lower


def _read(claim: Any, rel_tol: Any, abs_tol: Any) -> _Claim:
    relative, absolute = to_tolerances(rel_tol, abs_tol)
    if isinstance(claim, np.ndarray) and claim.size == 1:
        claim = claim.flat[0]
    text = str(claim).strip() if isinstance(claim, str | Decimal | float | np.floating) else None
    if text is not None and _NOT_FINITE.fullmatch(text):
        return _Claim(text, None, Span(mpq(-1), mpq(-1)), "which is not a finite number")
    is_float = isinstance(claim, float | np.floating)
    if text is not None and not is_float and "/" not in text:
        digits, exponent = parse_decimal(text.removesuffix("%"), "claim")
        unit = power_of_ten(exponent - 2 * text.endswith("%"))
        value = digits * unit
    else:
        value, unit = to_exact(claim, "claim"), None
        text = text or (str(value) if bit_size(value) <= 128 else to_decimal(value, 40))

    if rel_tol is not None or abs_tol is not None:
        parts = [f"{to_decimal(relative, TOLERANCE_DIGITS)} of the true value"] * bool(relative)
        parts += [to_decimal(absolute, TOLERANCE_DIGITS)] * bool(absolute or not relative)
        if is_float and relative and max(absolute, abs(value) * relative / 2) < SMALLEST_DOUBLE:
            absolute = SMALLEST_DOUBLE  # no double is relatively near a value below them all
            parts.append("the smallest double")
        return _Claim(text, value, accepted_values(value, relative, absolute), f"within {' or '.join(parts)}")
    if unit is not None:
        return _Claim(text, value, Span.around(value, unit / 2), "to its last digit")
    if is_float:
        return _Claim(text, value, _float_span(claim, text), "to its last digit or bit")
    if isinstance(claim, numbers.Integral):
        return _Claim(text, value, Span.around(value, FLOAT64.half_ulp(value / 2)), "to double precision")
    return _Claim(text, value, Span(value, value), "exactly")


def _float_span(claim: Any, text: str) -> Span:
    """The values that round to the float, or to the digits that Python prints for it.

    A float that prints as 0.0 or 1.0 claims its full precision, not one decimal place.
    """
    value = to_exact(claim, "claim")
    if not 0 <= claim <= 1:
        return Span(value, value)
    with np.errstate(all="ignore"):
        below, above = (to_exact(np.nextafter(claim, type(claim)(side)), "claim") for side in (-1, 2))
    nearest = Span((below + value) / 2, (value + above) / 2)
    if value in (0, 1):
        return nearest
    digits, exponent = parse_decimal(text, "claim")
    return nearest.hull(Span.around(digits * power_of_ten(exponent), power_of_ten(exponent) / 2))


def _right_digits(truth: Span, error: Span | None) -> int | None:
    if error is not None and not error.upper:
        return None
    return 0 if error is None or not truth.lower else max(floor_log10(truth.lower / error.upper), 0)


def _other_quantity(p: Any, q: Any, quantity: Quantity, claim: _Claim) -> str | None:
    if claim.value is None or not 0 <= claim.value <= 1:
        return None
    accepted = claim.accepted.hull(accepted_values(claim.value, _MATCH_REL_TOL, mpq(0)))
    others = (other for other in QUANTITIES.values() if other.name != quantity.name)
    return next(
        (x.name for x in others if decide(p, q, x, accepted, _COURTESY_SECONDS)[0] == "confirmed"), None
    )


def _remarks(status: str, claim: _Claim, truth: Truth, error: Span | None) -> Iterator[str]:
    span = truth.span
    if status == "undecided":
        yield truth.shortfall or (
            "the claim is at the very edge of the tolerance, or too near it to tell: change the tolerance"
        )
    if claim.value is None:
        return
    if status == "confirmed" and error is not None and 2 * error.lower > span.upper >= SMALLEST_DOUBLE:
        yield "no digit of the claim is right: write more digits or give a relative tolerance to see that"
    if status == "refuted" and not 0 <= claim.value <= 1:
        yield "a probability lies from 0 to 1"
    elif status == "refuted" and nearest_double(span) == float(to_fraction(claim.value)):
        yield "as a double the claim is the nearest one to the true value, though its digits are refuted"


def _looseness(claim: _Claim, truth: Span) -> str | None:
    accepted = claim.accepted
    if claim.value is None or accepted.width <= max(2 * _LOOSE_SHARE * abs(claim.value), 2 * SMALLEST_DOUBLE):
        return None
    if truth.distance_to(Span(claim.value, claim.value)).upper <= _AS_GOOD_AS_EXACT * truth.upper:
        return None
    lower, upper = (to_decimal(max(end, mpq(0)), 6) for end in accepted)
    return (
        f"the claim {claim.text} has so few digits that it is a loose test: any true value from {lower} to "
        f"{upper} confirms it, and this one is about {to_decimal(truth.upper, 4)}. "
        "Write more digits, or give a tolerance"
    )


def nearest_double(span: Span) -> float:
    """The double that every point of the span rounds to, or NaN if there is none."""
    lower, upper = (float(to_fraction(end)) for end in span)
    return lower if lower == upper else math.nan
