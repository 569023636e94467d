"""A Gaussian's inputs as rationals that can be moved, and the moves that are likely to matter most."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from flint import arb_mat
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, to_ball, workprec
from exact_tv.audit.claims.truth import FloatFormat
from exact_tv.distributions import Gaussian
from exact_tv.distributions.labels import alignment

Entry = tuple[int, int | None]  # (i, None) is in the mean, and (i, j) with j ≤ i in the covariance
Steps = dict[Entry, int]  # in half ulps

GRADIENT_BITS = 256  # chooses signs only: enough for a condition number of 2^100 or so


@dataclass(frozen=True)
class Inputs:
    """`cov` is None if the covariance is diagonal."""

    mean: list[mpq]
    variances: list[mpq]
    cov: list[list[mpq]] | None

    @classmethod
    def of_pair(cls, p: Gaussian, q: Gaussian) -> tuple[Inputs, Inputs]:
        """With q's coordinates in the order of p's."""
        natural = range(p.dimension)
        return cls._of(p, natural), cls._of(q, alignment(p.labels, q.labels, "p", "q") or natural)

    @classmethod
    def _of(cls, side: Gaussian, order: Sequence[int]) -> Inputs:
        mean, variances, cov = side.mean, side.variances, None if side.is_diagonal else side.cov
        rows = None if cov is None else [[mpq(cov[i][j]) for j in order] for i in order]
        return cls([mpq(mean[i]) for i in order], [mpq(variances[i]) for i in order], rows)

    def matrix(self) -> list[list[mpq]]:
        n = len(self.mean)
        return self.cov or [[self.variances[i] if i == j else mpq(0) for j in range(n)] for i in range(n)]

    def gaussian(self) -> Gaussian:
        return Gaussian(self.mean, self.cov or self.variances)

    def entries(self) -> list[Entry]:
        return [(i, j) for i in range(len(self.mean)) for j in (None, *range(i + 1))]

    def largest(self) -> mpq:
        return max(map(abs, self.mean + self.variances))  # no covariance exceeds the largest variance

    def moved(self, steps: Steps, form: FloatFormat) -> Inputs:
        mean, variances = list(self.mean), list(self.variances)
        is_dense = self.cov is not None or any(j not in (None, i) for i, j in steps)
        cov = [list(row) for row in self.matrix()] if is_dense else None
        for (i, j), count in steps.items():
            if j is None:
                mean[i] += count * form.half_ulp(mean[i])
                continue
            if i == j:
                variances[i] += count * form.half_ulp(variances[i])
            if cov is not None:
                cov[i][j] = cov[j][i] = cov[i][j] + count * form.half_ulp(cov[i][j])
        return Inputs(mean, variances, cov)

    def smoothed(self, noise: Sequence[mpq]) -> Inputs:
        """With independent Gaussian noise of those variances added."""
        variances = [variance + extra for variance, extra in zip(self.variances, noise, strict=True)]
        cov = self.cov and [[*row[:i], variances[i], *row[i + 1 :]] for i, row in enumerate(self.cov)]
        return replace(self, variances=variances, cov=cov)


def likely_moves(first: Inputs, second: Inputs, is_singular: bool) -> Iterator[tuple[Steps, Steps]]:
    """Moves of at most half an ulp an entry that may change D most. This only chooses.

    D rises with the Bhattacharyya distance as a rule, so the first two follow the signs of its gradient.
    Where that vanishes or does not exist, raising variances always leaves a distribution.
    """
    gradient = None if is_singular else _gradient_signs(first, second)
    if gradient is not None:
        yield gradient
        yield (
            {entry: -sign for entry, sign in gradient[0].items()},
            {entry: -sign for entry, sign in gradient[1].items()},
        )
    coordinates = range(len(first.mean))
    raised: Steps = {(i, i): 1 for i in coordinates}
    yield raised | {(i, None): 1 for i in coordinates}, {(i, None): -1 for i in coordinates}
    if is_singular:
        yield {}, raised
        yield raised, raised


def _gradient_signs(first: Inputs, second: Inputs) -> tuple[Steps, Steps] | None:
    """With S = (Σ₁ + Σ₂)/2 and g = S⁻¹(μ₁ − μ₂): ±g for the means, and 4(S⁻¹ − Σₖ⁻¹) − ggᵀ for Σₖ.

    A zero stays where it is: its half ulp is too small to matter, and would make the numbers long.
    """
    sides, n = (first, second), len(first.mean)
    shift = [a - b for a, b in zip(first.mean, second.mean, strict=True)]
    steps: tuple[Steps, Steps] = {}, {}
    if first.cov is None and second.cov is None:
        for i in range(n):
            middle = 2 / (first.variances[i] + second.variances[i])
            for side, found, sign in zip(sides, steps, (1, -1), strict=True):
                found[i, None] = sign * _sign(shift[i]) * bool(side.mean[i])
                found[i, i] = _sign(4 * (middle - 1 / side.variances[i]) - (middle * shift[i]) ** 2)
        return steps
    with LOCK, workprec(GRADIENT_BITS):
        covs = [arb_mat([[to_ball(x) for x in row] for row in side.matrix()]) for side in sides]
        try:
            middle, *inverses = (cov.inv() for cov in ((covs[0] + covs[1]) / 2, *covs))
        except ZeroDivisionError:
            return None
        g = middle * arb_mat(n, 1, [to_ball(x) for x in shift])
        for side, inverse, found, sign in zip(sides, inverses, steps, (1, -1), strict=True):
            slope, cov = (middle - inverse) * 4 - g * g.transpose(), side.matrix()
            for i, j in side.entries():
                if side.mean[i] if j is None else cov[i][j]:
                    found[i, j] = sign * _sign(g[i, 0].mid()) if j is None else _sign(slope[i, j].mid())
    return steps


def _sign(x: mpq) -> int:
    return int(x > 0) - int(x < 0)
