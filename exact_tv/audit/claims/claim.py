"""Reading a claim: its value, and the true values that would confirm it."""

from __future__ import annotations

import math
import numbers
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.decimals import power_of_ten, to_decimal
from exact_tv.arithmetic.numerals import parse_decimal
from exact_tv.arithmetic.rationals import bit_size
from exact_tv.arithmetic.scalars import to_exact
from exact_tv.audit.claims.subjects import SHOWN_DIGITS
from exact_tv.audit.claims.truth import FLOAT64, SMALLEST_DOUBLE, Span, accepted_values, to_tolerances

_NOT_FINITE = re.compile(r"[+-]?(s?nan(\(\w*\))?|inf|infinity)", re.IGNORECASE)
_INFINITE = re.compile(r"\+?inf(inity)?", re.IGNORECASE)
_LOOSE_SHARE = mpq(1, 50)  # of a claim: digits that allow more than this get a warning
_AS_GOOD_AS_EXACT = mpq(1, 10**9)  # a claim this near the true value needs no warning, however short


class Claim(NamedTuple):
    text: str
    value: mpq | None  # None for NaN and the infinities
    accepted: Span  # the true values that would confirm it
    tolerance: str


def read_claim(claim: Any, rel_tol: Any, abs_tol: Any) -> Claim:
    relative, absolute = to_tolerances(rel_tol, abs_tol)
    if isinstance(claim, np.ndarray) and claim.size == 1:
        claim = claim.flat[0]
    text = str(claim).strip() if isinstance(claim, str | Decimal | float | np.floating) else None
    if text is not None and _NOT_FINITE.fullmatch(text):
        only = math.inf if _INFINITE.fullmatch(text) else mpq(-1)
        return Claim(text, None, Span(only, only), "which is not a finite number")
    is_float = isinstance(claim, float | np.floating)
    if text is not None and not is_float and "/" not in text:
        digits, exponent = parse_decimal(text.removesuffix("%"), "claim")
        unit = power_of_ten(exponent - 2 * text.endswith("%"))
        value = digits * unit
    else:
        value, unit = to_exact(claim, "claim"), None
        text = text or (str(value) if bit_size(value) <= 128 else to_decimal(value, 40))

    if rel_tol is not None or abs_tol is not None:
        parts = [f"{to_decimal(relative, SHOWN_DIGITS)} of the true value"] * bool(relative)
        parts += [to_decimal(absolute, SHOWN_DIGITS)] * bool(absolute or not relative)
        if is_float and relative and max(absolute, abs(value) * relative / 2) < SMALLEST_DOUBLE:
            absolute = SMALLEST_DOUBLE  # no double is relatively near a value below them all
            parts.append("the smallest double")
        return Claim(text, value, accepted_values(value, relative, absolute), f"within {' or '.join(parts)}")
    if unit is not None:
        return Claim(text, value, Span.around(value, unit / 2), "to its last digit")
    if is_float:
        return Claim(text, value, _float_span(claim, text), "to its last digit or bit")
    if isinstance(claim, numbers.Integral):
        return Claim(text, value, Span.around(value, FLOAT64.half_ulp(value / 2)), "to double precision")
    return Claim(text, value, Span(value, value), "exactly")


def _float_span(claim: Any, text: str) -> Span:
    """The values that round to the float, or to the digits that Python prints for it.

    A whole float, such as 0.0 or 1.0, claims its full precision, not one decimal place.
    """
    value = to_exact(claim, "claim")
    if not 0 <= claim < np.finfo(type(claim) if isinstance(claim, np.floating) else float).max:
        return Span(value, value)
    with np.errstate(all="ignore"):
        below, above = (to_exact(np.nextafter(claim, type(claim)(side)), "claim") for side in (-1, np.inf))
    nearest = Span((below + value) / 2, (value + above) / 2)
    if value.denominator == 1:
        return nearest
    digits, exponent = parse_decimal(text, "claim")
    return nearest.hull(Span.around(digits * power_of_ten(exponent), power_of_ten(exponent) / 2))


def looseness(claim: Claim, truth: Span) -> str | None:
    """A warning, if a claim that was confirmed to its own digits has too few to mean much."""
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
