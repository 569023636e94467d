"""The families of problems for every quantity of a pair. A change to a draw needs a new `SUITE_VERSION`.

Only integers and IEEE 754's correctly rounded + − × ÷ are used, so no library can change a bit. That
rules out `**` and `sum` on floats, and all of `math` but `ldexp`.
"""

from __future__ import annotations

from collections.abc import Callable
from math import ldexp
from typing import Any, NamedTuple

from exact_tv.audit.suite.draws import Draws
from exact_tv.audit.suite.instances import GaussianInstance, Instance, ProductInstance, exact_marginal

SUITE_VERSION = 1

Matrix = list[list[float]]
Drawn = tuple[Instance, int]  # with its difficulty


class Family(NamedTuple):
    name: str
    about: str
    difficulty: str  # what that number means in this family
    dimensions: tuple[int, ...]  # taken in turn
    draw: Callable[..., Drawn]  # of the draws and the dimension, and in `thresholds` of the aim too

    @property
    def is_product(self) -> bool:
        return self.name.startswith("products")


def _gram(rows: list[list[int]], exponent: int) -> Matrix:
    """2^exponent·AAᵀ, which is exact if its integers are below 2^53."""
    return [[ldexp(sum(x * y for x, y in zip(a, b, strict=True)), exponent) for b in rows] for a in rows]


def _integers(draws: Draws, rows: int, columns: int, largest: int) -> list[list[int]]:
    return [[draws.integer(-largest, largest) for _ in range(columns)] for _ in range(rows)]


def _symmetric(n: int, entry: Callable[[int, int], float]) -> Matrix:
    lower = [[entry(i, j) for j in range(i + 1)] for i in range(n)]
    return [[lower[max(i, j)][min(i, j)] for j in range(n)] for i in range(n)]


def covariance(draws: Draws, n: int) -> Matrix:
    """Well conditioned, with variances near 1. One in four is diagonal."""
    gram = _gram(_integers(draws, n, n + 1, 2**30), -58)
    is_diagonal = draws.one_in(4)
    return _symmetric(
        n, lambda i, j: gram[i][j] / (n + 1) + 0.25 * (i == j) if i == j or not is_diagonal else 0
    )


def vector(draws: Draws, n: int, exponent: int = 0) -> list[float]:
    return [draws.sized(exponent) for _ in range(n)]


def _plus(first: list[float], second: list[float]) -> list[float]:
    return [a + b for a, b in zip(first, second, strict=True)]


def _nudged(draws: Draws, cov: Matrix, exponent: int) -> Matrix:
    """Each entry moves by about 2^exponent of itself."""
    return _symmetric(len(cov), lambda i, j: cov[i][j] + cov[i][j] * draws.sized(exponent))


def _ordinary(draws: Draws, n: int) -> tuple[GaussianInstance, int]:
    mean, cov = vector(draws, n), covariance(draws, n)
    shape = draws.integer(1, 8)
    other_mean = mean if shape == 1 else _plus(mean, vector(draws, n, draws.integer(-1, 1)))
    return GaussianInstance.of(mean, cov, other_mean, cov if shape == 2 else covariance(draws, n)), n


def _tiny_distance(draws: Draws, n: int) -> Drawn:
    shape = draws.choice(("shift", "shift", "covariance", "both"))
    level = draws.integer(8, 64 if shape == "shift" else 50)
    cov = covariance(draws, n)
    shift = vector(draws, n, -level) if shape != "covariance" else [0.0] * n
    other = cov if shape == "shift" else _nudged(draws, cov, -level)
    return GaussianInstance.of([0.0] * n, cov, shift, other), level


def _tiny_overlap(draws: Draws, n: int) -> Drawn:
    gap = draws.integer(6, 90)
    cov, mean = covariance(draws, n), vector(draws, n)
    shift = [gap * x / n for x in vector(draws, n)]
    shift[0] = gap * draws.sized()
    other = cov if draws.one_in(3) else covariance(draws, n)
    return GaussianInstance.of(mean, cov, _plus(mean, shift), other), gap


def _near_equal_variances(draws: Draws, n: int) -> Drawn:
    level = draws.choice((draws.integer(8, 44), draws.integer(45, 52)))
    cov, mean = covariance(draws, n), vector(draws, n, draws.integer(0, 5))
    return GaussianInstance.of(mean, cov, _plus(mean, vector(draws, n)), _nudged(draws, cov, -level)), level


def _bad_conditioning(draws: Draws, n: int) -> Drawn:
    """Two exact Gram matrices of one range, plus small multiples of I. In one dimension, far means."""
    level = draws.integer(6, 42)
    if n == 1:
        mean = vector(draws, 1, level)
        cov1, cov2 = covariance(draws, 1), covariance(draws, 1)
        return GaussianInstance.of(mean, cov1, _plus(mean, vector(draws, 1)), cov2), level
    basis = _integers(draws, n, draws.integer(1, n - 1), 7)
    sides: list[Any] = []
    for _ in range(2):
        mean, cov = _on_range(draws, basis)
        for i in range(n):
            cov[i][i] += ldexp(draws.integer(2, 5), -level)
        sides += [_plus(mean, vector(draws, n, -level // 2)), cov]
    return GaussianInstance.of(*sides), level


def _on_range(draws: Draws, basis: list[list[int]]) -> tuple[list[float], Matrix]:
    """A mean in the range of the basis and a covariance with that range, both exact."""
    scales = [draws.integer(3, 6) for _ in basis[0]]
    weights = [draws.integer(-16, 16) for _ in basis[0]]
    mean = [ldexp(sum(x * w for x, w in zip(row, weights, strict=True)), -7) for row in basis]
    return mean, _gram([[x * s for x, s in zip(row, scales, strict=True)] for row in basis], -10)


def _mixed_units(draws: Draws, n: int) -> Drawn:
    level = draws.choice((draws.integer(4, 60), draws.integer(4, 60), draws.integer(61, 250)))
    plain = _ordinary(draws, n)[0]
    units = [draws.choice((-level, level))] + [draws.integer(-level, level) for _ in range(n - 1)]
    sides: list[Any] = []
    for mean, cov in ((plain.mean1, plain.cov1), (plain.mean2, plain.cov2)):
        sides.append([ldexp(x, unit) for x, unit in zip(mean, units, strict=True)])
        sides.append([[ldexp(cov[i][j], units[i] + units[j]) for j in range(n)] for i in range(n)])
    return GaussianInstance.of(*sides), level


def _singular(draws: Draws, n: int) -> Drawn:
    rank = 0 if n == 1 or draws.one_in(12) else draws.integer(1, n - 1)
    basis = _integers(draws, n, rank, 7)
    if draws.one_in(3):  # some coordinates are constant
        basis = [row if i < rank else [0] * rank for i, row in enumerate(basis)]
    (mean1, cov1), (mean2, cov2) = _on_range(draws, basis), _on_range(draws, basis)
    shape = draws.integer(1, 8)
    if shape == 1:  # parallel supports
        mean2[-1] += ldexp(1, -draws.integer(0, 30))
    elif shape == 2:
        cov2 = covariance(draws, n)
    return GaussianInstance.of(mean1, cov1, mean2, cov2), n - rank


def _high_dimension(draws: Draws, n: int) -> Drawn:
    """Two sample covariances of one law, with few bits so that the file stays small."""
    factor = _integers(draws, n, 2 * n, 15)
    near = [[x + draws.integer(-1, 1) for x in row] for row in factor]
    exponent = -7 - n.bit_length()
    shift = [ldexp(draws.integer(-32, 32), -8) for _ in range(n)]
    return GaussianInstance.of([0.0] * n, _gram(factor, exponent), shift, _gram(near, exponent)), n


def _outcomes(draws: Draws, n: int) -> list[int]:
    """At most 1,024 joint outcomes, so that a target may list them all."""
    return [draws.integer(2, 6 if n <= 3 else 4 if n <= 5 else 2) for _ in range(n)]


def _weights(draws: Draws, count: int) -> list[int]:
    return [draws.integer(2**56, 2**60) for _ in range(count)]


def _products(draws: Draws, n: int) -> Drawn:
    sizes, has_zeros = _outcomes(draws, n), draws.one_in(3)
    sides = [[_weights(draws, size) for size in sizes] for _ in range(2)]
    for side in sides if has_zeros else []:
        weights = draws.choice(side)
        weights[draws.integer(0, len(weights) - 1)] = 0
    return ProductInstance.of(*(map(exact_marginal, side) for side in sides)), n


def _products_near(draws: Draws, n: int) -> Drawn:
    level = draws.integer(8, 50)
    first = [_weights(draws, size) for size in _outcomes(draws, n)]
    if draws.one_in(3):  # a rare outcome alone differs, which leaves more digits to be had
        first[0][0] >>= level
        second = [[2 * first[0][0], *first[0][1:]], *first[1:]]
    else:
        second = [[w + (x >> level) for w, x in zip(row, _weights(draws, 6), strict=False)] for row in first]
    return ProductInstance.of(map(exact_marginal, first), map(exact_marginal, second)), level


def _products_far(draws: Draws, n: int) -> Drawn:
    level = draws.integer(4, 46)
    sizes = _outcomes(draws, n)
    first, second = (
        [[w if k == likely else w >> level for k, w in enumerate(_weights(draws, size))] for size in sizes]
        for likely in (0, 1)
    )
    return ProductInstance.of(map(exact_marginal, first), map(exact_marginal, second)), level


SMALL = (1, 2, 3, 1, 2, 5, 1, 8)
COORDINATES = (1, 2, 3, 2, 4, 5, 7, 10)

FAMILIES = {
    family.name: family
    for family in (
        Family("ordinary", "Well-conditioned pairs at moderate distances", "dimension", SMALL, _ordinary),
        Family("tiny-distance", "Means or covariances 2^-k apart", "k", SMALL, _tiny_distance),
        Family("tiny-overlap", "Means about k standard deviations apart", "k", SMALL, _tiny_overlap),
        Family(
            "near-equal-variances",
            "Different means, and covariances 2^-k apart",
            "k",
            SMALL,
            _near_equal_variances,
        ),
        Family(
            "bad-conditioning",
            "Condition numbers near 2^k; in one dimension, means near 2^k",
            "k",
            (2, 3, 1, 2, 4, 6, 1, 10),
            _bad_conditioning,
        ),
        Family("mixed-units", "Coordinates scaled by up to 2^k or 2^-k", "k", SMALL, _mixed_units),
        Family(
            "singular",
            "Covariances short of full rank by k, on one support or two",
            "k",
            (2, 3, 1, 2, 4, 3, 6, 8),
            _singular,
        ),
        Family(
            "high-dimension",
            "Dense covariances in 12 to 100 dimensions",
            "dimension",
            (12, 16, 20, 24, 32, 12, 16, 48, 12, 16, 20, 24, 32, 20, 64, 100),
            _high_dimension,
        ),
        Family("products", "Discrete products, some with zeros", "coordinates", COORDINATES, _products),
        Family("products-near", "Marginals 2^-k apart", "k", COORDINATES, _products_near),
        Family("products-far", "Marginals that overlap by about 2^-k", "k", COORDINATES, _products_far),
    )
}
