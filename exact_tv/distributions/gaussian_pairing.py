"""Two Gaussians, with their coordinates matched, on the support that they share."""

from __future__ import annotations

from exact_tv.arithmetic.arrays import rationals
from exact_tv.distributions.gaussian import Gaussian, reordered
from exact_tv.distributions.labels import alignment
from exact_tv.effort import Effort
from exact_tv.pairs import EQUAL, Settled
from exact_tv.reduction.support import GaussianPair, restrict


def gaussian_pair(p: Gaussian, q: Gaussian, notes: list[str], effort: Effort) -> GaussianPair | Settled:
    first, second = p._parameters, q._parameters
    if (order := alignment(first.labels, second.labels, "p", "q")) is not None:
        second = reordered(second, order)
    shift = rationals(first.mean) - rationals(second.mean)
    if not shift.any() and first.cov.equals(second.cov):
        return EQUAL
    pair = restrict(shift, first.cov, second.cov, (first.free, second.free))
    if pair is None:
        ranks = f"of dimensions {p.rank} and {q.rank}" if p.rank != q.rank else f"both of dimension {p.rank}"
        return Settled(1, f"the supports of p and q are different affine subspaces, {ranks}")
    return pair
