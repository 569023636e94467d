"""From balls to `Bounds`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, to_rational, workprec
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.limits import MIN_OVERLAP_LOG2
from exact_tv.methods.bounds import Bounds, too_small
from exact_tv.methods.contour.closed_forms import AFFINITY_BITS, affinity_bounds

_ZERO, _ONE = arb(0), arb(1)


class Request(NamedTuple):
    """A relative width of 2^-eps_bits, on a kernel's value or on 1 less it."""

    eps_bits: float
    complement: bool
    is_plain: bool = False  # whether the value is the overlap, which only a refusal's advice needs

    @property
    def beside_one_log2(self) -> int:
        """Beside a number near 1, one below 2 to this power needs no digits."""
        return -max(math.ceil(self.eps_bits) + 2, AFFINITY_BITS)

    def negligible(self, log_size: float) -> float:
        """ln of what needs no digits beside a number of that size, or is too small to hold."""
        return max(log_size + self.beside_one_log2 * math.log(2), MIN_OVERLAP_LOG2 * math.log(2))

    def smallest_log2(self, is_complement: bool) -> int:
        """Below 2 to this power, the value or its complement is given as just that."""
        return MIN_OVERLAP_LOG2 if is_complement == self.complement else self.beside_one_log2


def report(
    value: arb,
    errors: Mapping[str, arb],
    is_complement: bool,
    request: Request,
    stage: str,
    bits: int,
    **counts: int,
) -> Iterator[Bounds]:
    """Bounds on what was asked, from a ball for the value or its complement, unless they say nothing."""
    with LOCK, workprec(bits):
        top = sum(errors.values(), abs(value))
    if not top < 2:
        return
    smallest = request.smallest_log2(is_complement)
    is_tiny = top < arb((1, smallest))
    bounds = at_most(smallest, stage, bits) if is_tiny else from_ball(value, errors, stage, bits, **counts)
    yield bounds if is_complement == request.complement else bounds.complement()
    if is_tiny and is_complement == request.complement:
        raise too_small(is_overlap=request.is_plain and not request.complement)


def at_most(exponent: int, stage: str, bits: int) -> Bounds:
    """[0, 2^exponent]."""
    upper = power_of_two(exponent)
    return Bounds(mpq(0), upper, {"tails": upper}, {stage: {"precision_bits": bits}})


def from_ball(value: arb, errors: Mapping[str, arb], stage: str, bits: int, **counts: int) -> Bounds:
    """Bounds on a probability that is within the sum of `errors` of `value`. All must be finite.

    An error far below the rounding is raised to it, so that no rational is needlessly long.
    """
    with LOCK, workprec(bits):
        least = value.abs_upper() * arb((1, -bits))
        radii = {source: arb(0, (error.abs_upper() + least).upper()) for source, error in errors.items()}
        ball = sum(radii.values(), value)
        lower, upper = to_rational(max(ball.lower(), _ZERO)), to_rational(min(ball.upper(), _ONE))
    ledger = {source: 2 * to_rational(radius.rad()) for source, radius in radii.items()}
    ledger["rounding"] = max(upper - lower - sum(ledger.values()), mpq(0))
    return Bounds(lower, upper, ledger, {stage: {**counts, "precision_bits": bits}})


def from_affinity(level: arb, request: Request) -> Bounds:
    """Bounds on the overlap or on D, from level = ln M(½)."""
    smallest = request.smallest_log2(False)
    with LOCK, workprec(AFFINITY_BITS):
        is_small = level < -1
        if level < smallest * arb.const_log2():
            bounds = at_most(smallest, "affinity", AFFINITY_BITS)
        else:
            below, above = affinity_bounds(level, is_small)
            lower, upper = to_rational(below.lower()), to_rational(min(above.upper(), _ONE))
            cost = {"affinity": {"precision_bits": AFFINITY_BITS}}
            bounds = Bounds(lower, upper, {"affinity": upper - lower}, cost)
    return bounds.complement() if is_small == request.complement else bounds
