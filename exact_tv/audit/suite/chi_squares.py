"""Families of generalized chi-square laws, each with a point x. They keep the rules of `thresholds`.

The dimension is the number of terms. Degrees of freedom are whole, as most programs require.
"""

from __future__ import annotations

from dataclasses import replace
from math import fsum, ldexp, sqrt

from exact_tv.audit.suite.draws import Draws
from exact_tv.audit.suite.families import SMALL, Drawn, Family
from exact_tv.audit.suite.instances import ChiSquareInstance


def _law(draws: Draws, weights: list[float]) -> ChiSquareInstance:
    """Two in three are central."""
    is_central = not draws.one_in(3)
    df = [draws.choice((1, 1, 2, 3, 5)) for _ in weights]
    return ChiSquareInstance.of(0, weights, df, [0 if is_central else abs(draws.signed(3)) for _ in weights])


def _positive(draws: Draws, n: int) -> list[float]:
    return [abs(draws.sized(draws.integer(-1, 2))) for _ in range(n)]


def _moments(law: ChiSquareInstance) -> tuple[float, float]:
    """The mean and the standard deviation."""
    terms = list(zip(law.weights, law.df, law.noncentrality, strict=True))
    variance = fsum(2 * w * w * (k + 2 * shift) for w, k, shift in terms) + law.sigma * law.sigma
    return fsum(w * (k + shift) for w, k, shift in terms) + law.offset, sqrt(variance)


def _far(law: ChiSquareInstance, level: int, sign: int = 1) -> ChiSquareInstance:
    """With x where a normal tail or the heaviest term's, whichever is farther out, is about e^-level."""
    mean, deviation = _moments(law)
    reach = max(deviation * sqrt(2 * level), 2 * level * max(sign * w for w in law.weights))
    return replace(law, x=mean + sign * reach)


def _depth(draws: Draws) -> int:
    return draws.choice((draws.integer(4, 50), draws.integer(4, 600)))


def _body(draws: Draws, n: int) -> Drawn:
    law = _law(draws, _positive(draws, n))
    mean, deviation = _moments(law)
    return replace(law, x=max(mean + deviation * draws.signed(1), mean / 4)), n


def _upper(draws: Draws, n: int) -> Drawn:
    level = _depth(draws)
    return _far(_law(draws, _positive(draws, n)), level), level


def _lower(draws: Draws, n: int) -> Drawn:
    level, law = draws.integer(2, 40), _law(draws, _positive(draws, n))
    return replace(law, x=ldexp(_moments(law)[0], -level)), level


def _mixed(draws: Draws, n: int) -> Drawn:
    level = draws.choice((draws.integer(0, 8), _depth(draws)))
    law = _law(draws, [-w if i % 2 else w for i, w in enumerate(_positive(draws, n))])
    if n == 1 or draws.one_in(2):
        law = replace(law, sigma=abs(draws.sized(draws.integer(-2, 2))), offset=draws.signed(3))
    return _far(law, level, draws.choice((-1, 1))), level


def _noncentral(draws: Draws, n: int) -> Drawn:
    """√χ² is nearly normal, and x is up to 32 of its standard deviations to either side."""
    level = draws.integer(2, 24)
    df, shift = draws.choice((1, 2, 3, 10, 100)), abs(draws.sized(level))
    centre = sqrt(shift + df)
    root = max(centre + draws.signed(draws.integer(2, 5)), centre / 64)
    return ChiSquareInstance.of(root * root, [1], [df], [shift]), level


def _spread(draws: Draws, n: int) -> Drawn:
    level = draws.integer(4, 40)
    weights = [ldexp(w, -(level * i // (n - 1))) for i, w in enumerate(_positive(draws, n))]
    return _far(_law(draws, weights), draws.integer(0, 30)), level


def _many(draws: Draws, n: int) -> Drawn:
    """Like the eigenvalues of a kernel matrix."""
    level, is_steep = draws.integer(0, 60), draws.one_in(2)
    weights = [abs(draws.sized(1)) / (j * j if is_steep else j) for j in range(1, n + 1)]
    return _far(ChiSquareInstance.of(0, weights, [1] * n, [0] * n), level), level


_SEVERAL = (2, 3, 2, 4, 2, 3, 5, 8)

CHI_SQUARE_FAMILIES = (
    Family("chi-square-body", "Positive weights, and x near the mean", "terms", SMALL, _body),
    Family("chi-square-upper", "Positive weights, and an upper tail near e^-k", "k", SMALL, _upper),
    Family("chi-square-lower", "Positive weights, and x at 2^-k of the mean", "k", SMALL, _lower),
    Family("chi-square-mixed", "Both signs or a normal term, and a tail near e^-k", "k", SMALL, _mixed),
    Family("chi-square-noncentral", "One term, of noncentrality near 2^k", "k", (1,), _noncentral),
    Family("chi-square-spread", "Weights that differ by a factor near 2^k", "k", _SEVERAL, _spread),
    Family("chi-square-many", "12 to 200 terms, and an upper tail near e^-k", "k", (12, 25, 50, 200), _many),
)
