"""Seeded exact instances."""

from __future__ import annotations

from random import Random
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from exact_tv import Gaussian, Product
from exact_tv.pairs import DiagonalPair, ProductPair
from proofs_check import truth
from proofs_check.matrices import Matrix, determinant, diagonal, identity, inverse, matrix
from proofs_check.numbers import Number
from proofs_check.truth import Law, Marginals

STEPS = 1009  # a prime, so that few fractions are dyadic


def fraction(rng: Random, low: Number = 0, high: Number = 1) -> mpq:
    """Strictly between the ends."""
    return low + (high - low) * mpq(rng.randrange(1, STEPS), STEPS)


def scale(rng: Random, least: int, most: int) -> mpq:
    """From 2^(least − 1) to 2^most, with every size as likely."""
    return fraction(rng, mpq(1, 2), 1) * mpq(2) ** rng.randint(least, most)


def sign(rng: Random) -> int:
    return rng.choice((-1, 1))


def variance(rng: Random, reach: int = 4) -> mpq:
    """Near 1 or far from it, on either side."""
    return (1 + scale(rng, -reach, reach)) ** sign(rng)


def law(rng: Random, size: int) -> Law:
    """Often with an impossible or a rare outcome."""
    weights = [rng.choice((0, 1, *(rng.randint(1, 99) for _ in range(6)))) for _ in range(size)]
    weights[rng.randrange(size)] += 1
    return [mpq(weight, sum(weights)) for weight in weights]


def laws(rng: Random, size: int | None = None) -> tuple[Law, Law]:
    """Two laws that differ and overlap. Half of the time they are close."""
    size = size or rng.randint(2, 5)
    while True:
        p, q, mix = law(rng, size), law(rng, size), rng.choice((1, scale(rng, -6, 0)))
        p = [mix * a + (1 - mix) * b for a, b in zip(p, q, strict=True)]
        if 0 < truth.distance(p, q) < 1:
            return (p, q) if sign(rng) > 0 else (q, p)


def marginals(rng: Random, most: int = 4) -> Marginals:
    """Few enough to enumerate. Sometimes one is repeated."""
    drawn = [laws(rng, rng.randint(2, 4)) for _ in range(rng.randint(1, most - 1))]
    return [*drawn, rng.choice((drawn[0], laws(rng, 3)))]


def product_pair(coordinates: Marginals) -> ProductPair:
    return ProductPair.of((p, q, 1) for p, q in coordinates)


def products(coordinates: Marginals) -> tuple[Product, Product]:
    return Product([p for p, _ in coordinates]), Product([q for _, q in coordinates])


def any_matrix(rng: Random, rows: int, columns: int) -> Matrix:
    return matrix([[mpq(rng.randint(-9, 9), rng.randint(1, 5)) for _ in range(columns)] for _ in range(rows)])


def any_vector(rng: Random, n: int) -> Matrix:
    return any_matrix(rng, 1, n)[0]


def symmetric(rng: Random, n: int) -> Matrix:
    a = any_matrix(rng, n, n)
    return a + a.T


def invertible(rng: Random, n: int) -> Matrix:
    while not determinant(a := any_matrix(rng, n, n)):
        pass
    return a


def orthogonal(rng: Random, n: int) -> Matrix:
    """Exactly so, by Cayley's transform."""
    a = any_matrix(rng, n, n)
    return (identity(n) - a + a.T) @ inverse(identity(n) + a - a.T)


def with_spectrum(rng: Random, values: list[mpq]) -> Matrix:
    q = orthogonal(rng, len(values))
    return q @ diagonal(values) @ q.T


class Known(NamedTuple):
    """N(shifts, diag variances) against N(0, I), and its distance from a closed form."""

    variances: list[mpq]
    shifts: list[mpq]
    distance: arb

    def pair(self) -> DiagonalPair:
        return DiagonalPair.of(self.variances, [shift**2 for shift in self.shifts])

    def gaussians(self) -> tuple[Gaussian, Gaussian]:
        n = len(self.shifts)
        return Gaussian(self.shifts, self.variances), Gaussian([0] * n, [1] * n)


def known_line(rng: Random) -> Known:
    shift, spread = rng.choice((0, sign(rng), sign(rng))) * scale(rng, -4, 2), variance(rng)
    spread = rng.choice((mpq(1), spread, spread, spread)) if shift else spread
    return Known([spread], [shift], truth.line_distance(shift, spread))


def planes(variances: list[mpq], shift: mpq) -> Known:
    """Two coordinates of each variance, and one that is only shifted."""
    shifted = [shift] if shift else []
    return Known(
        [*variances, *variances, *[mpq(1)] * len(shifted)],
        [mpq(0)] * (2 * len(variances)) + shifted,
        truth.plane_distance(variances, shift),
    )


def known_planes(rng: Random, most: int = 3) -> Known:
    variances = sorted({variance(rng, 2) for _ in range(rng.randint(1, most))})
    return planes(variances, rng.choice((mpq(0), scale(rng, -2, 1))))


def known(rng: Random, most: int = 2) -> Known:
    return known_line(rng) if rng.randrange(3) == 0 else known_planes(rng, most)


class Dense(NamedTuple):
    """N(means[0], first) against N(means[1], second), and its distance."""

    means: tuple[Matrix, Matrix]
    first: Matrix
    second: Matrix
    distance: arb

    @property
    def shift(self) -> Matrix:
        return self.means[0] - self.means[1]

    def gaussians(self) -> tuple[Gaussian, Gaussian]:
        return Gaussian(self.means[0], self.first), Gaussian(self.means[1], self.second)


def disguised(rng: Random, case: Known, extra: int = 0, flat: int = 0) -> Dense:
    """The image under an injective affine map, with `extra` equal coordinates, in `flat` more dimensions."""
    variances, shifts = case.variances + [mpq(1)] * extra, case.shifts + [mpq(0)] * extra
    n = len(shifts)
    a, b = invertible(rng, n + flat)[:, :n], any_vector(rng, n + flat)
    return Dense((a @ np.array(shifts) + b, b), a @ diagonal(variances) @ a.T, a @ a.T, case.distance)


def dense(rng: Random) -> Dense:
    return disguised(rng, known(rng), extra=rng.randint(0, 1))
