"""Rényi's divergence of order s, for N(μ, Σ₁) from N(0, Σ₂). With Σ = sΣ₂ + (1 − s)Σ₁ it is

    s·μᵀΣ⁻¹μ/2 − (ln det Σ − (1 − s)·ln det Σ₁ − s·ln det Σ₂)/(2(s − 1))

if Σ is positive definite, and otherwise infinite. At s = 1 it is

    (μᵀΣ₂⁻¹μ + tr(Σ₂⁻¹Σ₁) − n − ln det Σ₁ + ln det Σ₂)/2.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, to_ball, workprec
from exact_tv.arithmetic.rationals import floor_log2, power_of_two
from exact_tv.effort import Effort
from exact_tv.methods.divergences.precision import GUARD_BITS, precisions
from exact_tv.pairs import DiagonalPair
from exact_tv.reduction.covariance import Covariance
from exact_tv.reduction.definiteness import Indefinite
from exact_tv.reduction.diagonal import Reduction, reduce_pair, standardize
from exact_tv.reduction.support import GaussianPair, free_coordinates

STEP_BITS = 2**18  # coordinates × bits between two checks of the time


def renyi(pair: GaussianPair, order: mpq, eps: mpq, effort: Effort) -> Iterator[tuple[arb | None, int]]:
    """Ever narrower balls, each with its precision. None stands for infinity."""
    if pair.is_diagonal:
        diagonal = standardize(pair, effort)
        is_finite = order <= 1 or all(x * (order - 1) < order for x, _, _ in diagonal.blocks)
        for bits in precisions(eps):
            yield of_diagonal(diagonal, order, bits, effort) if is_finite else None, bits
    n, is_finite = len(pair.shift), order <= 1
    budget = eps * min(order, 1 / order, abs(order - 1) or 1) / (256 * n)
    for doublings, _ in enumerate(precisions(eps)):

        def allowance(variances: Sequence[mpq], shifts: Sequence[mpq], share: mpq = budget) -> mpq:
            return share * min(sum((x - 1) ** 2 for x in variances) + sum(x * x for x in shifts), 1)

        reduction = reduce_pair(pair._replace(copies=1), allowance, budget / 4, effort)
        bits = GUARD_BITS - floor_log2(reduction.residual or budget)
        ball = of_reduction(reduction, order, bits, effort)
        if ball is not None and not ball.is_finite() and not is_finite:
            is_finite = _is_definite(pair, order, effort)
            ball = ball if is_finite else None
        with LOCK, workprec(bits):
            ball = None if ball is None else ball * pair.copies
        yield ball, bits
        budget *= power_of_two(-32 << doublings)


def coordinate(first: arb, second: arb, shift_squared: arb, size: int, order: mpq) -> arb:
    """The formula for `size` coordinates with Σ₁ = first and Σ₂ = second. Check: `divergences:gaussian`."""
    if order == 1:
        return (shift_squared / second + size * (first / second - 1 - first.log() + second.log())) / 2
    s, rest = to_ball(order), to_ball(1 - order)
    mixed = s * second + rest * first
    return (
        s * shift_squared / mixed + size * (mixed.log() - rest * first.log() - s * second.log()) / rest
    ) / 2


def of_diagonal(pair: DiagonalPair, order: mpq, bits: int, effort: Effort) -> arb:
    total, step = arb(0), max(STEP_BITS // bits, 1)
    for done in range(0, len(pair.blocks), step):
        effort.step("closed form", done, len(pair.blocks))
        with LOCK, workprec(bits):
            for variance, shift_squared, size in pair.blocks[done : done + step]:
                total += coordinate(to_ball(variance), arb(1), to_ball(shift_squared), size, order)
    return total


def of_reduction(reduction: Reduction, order: mpq, bits: int, effort: Effort) -> arb | None:
    """A ball for the pair that was reduced: not finite if Σ may be singular, and None if Σ is indefinite.

    With the residual r, Σ₁ is between (1 ± r)Λ and Σ₂ between (1 ± r)I in Loewner's order, and each μᵢ is
    within r(1 + √λᵢ) of mᵢ. Every determinant, trace and quadratic form above is monotone in that order. So
    each lies between its values at diagonal matrices, which balls of those radii hold.
    Check: `divergences:residual`.
    """
    total = arb(0)
    for variance, shift in zip(reduction.variances, reduction.shifts, strict=True):
        effort.check()
        with LOCK, workprec(bits):
            error = arb(0, to_ball(reduction.residual).upper())
            first, second = to_ball(variance) * (1 + error), 1 + error
            if to_ball(order) * second + to_ball(1 - order) * first < 0:
                return None
            mean = to_ball(shift) + error * (1 + to_ball(variance).sqrt())
            total += coordinate(first, second, mean * mean, 1, order)
    return total


def _is_definite(pair: GaussianPair, order: mpq, effort: Effort) -> bool:
    mixed = pair.second.exact() * order + pair.first.exact() * (1 - order)
    try:
        return len(free_coordinates(Covariance(mixed), effort)) == len(mixed)
    except Indefinite:
        return False
