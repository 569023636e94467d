"""Running a method for diagonal pairs on any two Gaussians, through the reduction."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from gmpy2 import mpq

from exact_tv.arithmetic.rationals import floor_log2, power_of_two, sqrt_down
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MIN_OVERLAP_LOG2
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.pairs import DiagonalPair
from exact_tv.reduction.diagonal import Reduction, reduce_pair, standardize
from exact_tv.reduction.residual import distance_range, overlap_range, overlap_sensitivity
from exact_tv.reduction.support import GaussianPair

DiagonalMethod = Callable[[DiagonalPair, Goal, Effort], Iterator[Bounds]]

_METHOD_SHARE = mpq(3, 4)  # of eps
_RESIDUAL_SHARE = mpq(1, 8)
# A finer reduction may be out of reach, so a rough pass first finds an enclosure to report in that case.
_ROUGH_PASS_BELOW = power_of_two(-128)
_ROUGH_EPS = power_of_two(-7)


def enclose_gaussians(
    method: DiagonalMethod, pair: GaussianPair, goal: Goal, effort: Effort
) -> Iterator[Bounds]:
    if pair.is_diagonal:
        yield from method(standardize(pair, effort), goal, effort)
        return
    if goal.eps < _ROUGH_PASS_BELOW:
        yield from _one_pass(method, pair, goal._replace(eps=_ROUGH_EPS), _RESIDUAL_SHARE, effort)
    share = _RESIDUAL_SHARE
    while True:
        yield from _one_pass(method, pair, goal, share, effort)
        share *= share  # still being read: the guess at the answer's size was too large


def _one_pass(
    method: DiagonalMethod, pair: GaussianPair, goal: Goal, share: mpq, effort: Effort
) -> Iterator[Bounds]:
    budget = goal.eps * share
    allowance = partial(
        _overlap_allowance if goal.quantity.is_overlap else _distance_allowance, budget, pair.copies
    )
    typical = [mpq(1)] * len(pair.shift), [mpq(1, 2)] + [mpq(0)] * (len(pair.shift) - 1)
    reduction = reduce_pair(pair, allowance, allowance(*typical), effort)
    diagonal, inner = reduction.pair(), goal._replace(eps=goal.eps * _METHOD_SHARE)
    same = Bounds(mpq(goal.quantity.is_overlap), mpq(goal.quantity.is_overlap))
    for bounds in method(diagonal, inner, effort) if diagonal.blocks else [same]:
        yield _widened(bounds, reduction, goal, budget)
        if inner.is_met_by(bounds):
            return
    raise OutOfReach("it can do no better")


def _widened(bounds: Bounds, reduction: Reduction, goal: Goal, budget: mpq) -> Bounds:
    if goal.quantity.is_overlap:
        depth = 4 - floor_log2(budget * bounds.upper)
        lower, upper = overlap_range(
            bounds.lower, bounds.upper, reduction.residual, reduction.dimension, depth
        )
    else:
        lower, upper = distance_range(bounds.lower, bounds.upper, reduction.residual)
    ledger = {"reduction": max(upper - lower - bounds.width, mpq(0)), **bounds.ledger}
    return replace(
        bounds, lower=lower, upper=upper, ledger=ledger, cost={"reduction": reduction.cost, **bounds.cost}
    )


def _distance_allowance(budget: mpq, copies: int, variances: Sequence[mpq], shifts: Sequence[mpq]) -> mpq:
    """The budget times a low guess at D. One variance of 2 gives D = 0.166, hence the 7."""
    size = sum((variance - 1) ** 2 for variance in variances) + sum(shift * shift for shift in shifts)
    return budget * sqrt_down(min(copies * size, mpq(1)), 8) / 7


def _overlap_allowance(budget: mpq, copies: int, variances: Sequence[mpq], shifts: Sequence[mpq]) -> mpq:
    """The residual that changes the overlap by a share `budget`, from a high guess at its −log₂."""
    depth = sum(shift * shift for shift in shifts) + sum(
        abs(floor_log2(variance)) + 1 for variance in variances
    )
    depth = int(min(copies * depth, -MIN_OVERLAP_LOG2)) + 8 - floor_log2(budget)
    return budget / (3 * overlap_sensitivity(copies * len(shifts), depth))
