"""The divergences again, in MPFR's intervals and from formulas of their own, for `--cross-check`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from gmpy2 import mpq

from exact_tv.arithmetic.intervals import Interval
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.methods.bounds import INFINITE, Bounds, Goal
from exact_tv.pairs import Factor, ProductPair
from exact_tv.quantities import Kind
from exact_tv.reduction.diagonal import reduce_pair, standardize
from exact_tv.reduction.support import GaussianPair

PRECISIONS = tuple(128 << doublings for doublings in range(0, 14, 2))


class _Infinite(Exception):
    pass


def enclose(pair: GaussianPair | ProductPair, goal: Goal, effort: Effort) -> Iterator[Bounds]:
    """Ever tighter bounds. Check: `divergences:second-opinion`."""
    is_hellinger = goal.quantity.kind is Kind.HELLINGER
    order = mpq(1, 2) if is_hellinger else goal.quantity.parameter
    for bits in PRECISIONS:
        total = Interval.of(0, bits)
        try:
            for term in _terms(pair, order, bits, effort):
                effort.check()
                total += term
        except _Infinite:
            yield INFINITE
            return
        except (ValueError, ZeroDivisionError):  # an interval reaches the edge of a function's domain
            continue
        total = (-(-total / 2).expm1()).sqrt() if is_hellinger else total
        yield Bounds.between(max(total.lower, mpq(0)), total.upper, "rounding")
    raise OutOfReach(f"the intervals need more than {PRECISIONS[-1]:,} bits")


def _terms(pair: GaussianPair | ProductPair, s: mpq, bits: int, effort: Effort) -> Iterator[Interval]:
    exactly = partial(Interval.of, bits=bits)
    if isinstance(pair, ProductPair):
        yield from (factor.copies * _of_factor(factor, s, bits) for factor in pair.factors_within(effort))
    elif pair.is_diagonal:
        for variance, shift_squared, size in standardize(pair, effort).blocks:
            if s + (1 - s) * variance <= 0:
                raise _Infinite
            yield size * _of_normals(exactly(variance), exactly(1), exactly(shift_squared / size), s)
    else:  # the residual moves each parameter as `gaussians.of_reduction` explains
        allowed = power_of_two(-bits // 4)
        reduction = reduce_pair(pair._replace(copies=1), lambda *_: allowed, allowed, effort)
        error = Interval.between(-reduction.residual, reduction.residual, bits)
        for variance, shift in zip(reduction.variances, reduction.shifts, strict=True):
            mean = error * (exactly(variance).sqrt() + 1) + shift
            yield pair.copies * _of_normals((error + 1) * variance, error + 1, mean**2, s)


def _of_factor(factor: Factor, s: mpq, bits: int) -> Interval:
    """ln(Σ pˢq¹⁻ˢ)/(s − 1), with the largest term taken out of the sum."""
    if s >= 1 and not factor.q[-1]:
        raise _Infinite
    masses = [(p, q) for p, q in zip(factor.p, factor.q, strict=True) if p and q]
    logs = [(p, Interval.of(p, bits).log(), Interval.of(q, bits).log()) for p, q in masses]
    if s == 1:
        return sum((p * (a - b) for p, a, b in logs), Interval.of(0, bits))
    exponents = [b + s * (a - b) for _, a, b in logs]
    top = max(exponent.upper for exponent in exponents)
    floor = Interval.between(0, power_of_two(-bits), bits)
    terms = ((x - top).exp() if x.upper - top > -bits else floor for x in exponents)
    return (sum(terms, Interval.of(0, bits)).log() + top) / (s - 1)


def _of_normals(first: Interval, second: Interval, shift_squared: Interval, s: mpq) -> Interval:
    """For N(μ, first) from N(0, second), by their ratio of variances."""
    ratio, distance = first / second, shift_squared / second
    if s == 1:
        return (distance + ratio - 1 - ratio.log()) / 2
    mixed = (1 - s) * ratio + s
    if mixed.upper < 0:
        raise _Infinite
    return (s * distance / mixed - ratio.log() - mixed.log() / (s - 1)) / 2
