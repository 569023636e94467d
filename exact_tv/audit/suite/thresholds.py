"""Families aimed at a threshold t of L = ln(p/q), such as a privacy loss or the log odds of a prior.

They keep the rules of `families`. Square roots, and `decimal`'s exp and ln, are correctly rounded too.
"""

from __future__ import annotations

from decimal import Context, Decimal
from math import fsum, sqrt

from exact_tv.audit.suite.draws import Draws
from exact_tv.audit.suite.families import COORDINATES, SMALL, Drawn, Family, Matrix, covariance, vector
from exact_tv.audit.suite.instances import GaussianInstance, ProductInstance, exact_marginal
from exact_tv.quantities import Threshold

_LEAST_AIM, _MOST_AIM = 2.0**-30, 256.0  # so that every input stays an ordinary double


def aim_of(threshold: Threshold) -> float:
    """About |t|."""
    context = Context(prec=30)
    ratio, shift = (context.divide(int(x.numerator), int(x.denominator)) for x in threshold)
    return min(max(abs(float(context.add(context.ln(ratio), shift))), _LEAST_AIM), _MOST_AIM)


def _exp(x: float) -> float:
    return float(Context(prec=30).exp(Decimal(x)))


def _scaled(cov: Matrix, factor: float) -> Matrix:
    return [[factor * x for x in row] for row in cov]


def _either_way(draws: Draws, cov: Matrix, shift: list[float], other: Matrix) -> GaussianInstance:
    sides = ([0.0] * len(cov), cov), (shift, other)
    first, second = sides if draws.one_in(2) else sides[::-1]
    return GaussianInstance.of(*first, *second)


def _shift(draws: Draws, n: int, t: float) -> Drawn:
    """At a Mahalanobis distance m, L is N(m²/2, m²) under p. Half are the Gaussian mechanism's σ²I."""
    level = draws.choice((draws.integer(1, 9), draws.integer(1, 36)))
    distance = 2 * t / (sqrt(level * level + 2 * t) + level)
    cov, direction = covariance(draws, n), vector(draws, n)
    if draws.one_in(2):
        cov = [[cov[0][0] * (i == j) for j in range(n)] for i in range(n)]
    image = [fsum(a * b for a, b in zip(row, direction, strict=True)) for row in cov]
    length = sqrt(fsum(a * b for a, b in zip(image, direction, strict=True)))
    return _either_way(draws, cov, [distance * x / length for x in image], cov), level


def _scale(draws: Draws, n: int, t: float) -> Drawn:
    """Between Σ and (1 + a)Σ, L is about aχ²/2, whose tail at t is about e^(−t/a)."""
    level = draws.choice((draws.integer(1, 40), draws.integer(1, 400)))
    cov, growth = covariance(draws, n), t / level
    shift = [growth * x for x in vector(draws, n, -2)] if draws.one_in(2) else [0.0] * n
    return _either_way(draws, cov, shift, _scaled(cov, 1 + growth)), level


def _near(draws: Draws, t: float, level: int) -> float:
    """Just above t, or one time in four just below."""
    return t + t * abs(draws.sized(-level)) * (-1 if draws.one_in(4) else 1)


def _edge(draws: Draws, n: int, t: float) -> Drawn:
    """Between Σ and cΣ, the largest L is (n/2)·ln c."""
    level, cov = draws.integer(1, 30), covariance(draws, n)
    return _either_way(draws, cov, [0.0] * n, _scaled(cov, _exp(2 * _near(draws, t, level) / n))), level


def _responses(draws: Draws, n: int, t: float) -> Drawn:
    """Randomized response to n questions, whose losses add up to the largest L."""
    level, shares = draws.integer(1, 30), [draws.integer(2, 5) for _ in range(n)]
    unit = _near(draws, t, level) / sum(shares)
    first = [exact_marginal([_exp(unit * share), 1]) for share in shares]
    return ProductInstance.of(first, [row[::-1] for row in first]), level


THRESHOLD_FAMILIES = (
    Family("threshold-shift", "Equal covariances, with t k standard deviations out", "k", SMALL, _shift),
    Family("threshold-scale", "Unequal covariances, with about e^-k beyond t", "k", SMALL, _scale),
    Family("threshold-edge", "ln(p/q) ends within 2^-k of t, relatively", "k", SMALL, _edge),
    Family(
        "products-threshold", "Randomized responses that end within 2^-k of t", "k", COORDINATES, _responses
    ),
)
