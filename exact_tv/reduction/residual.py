"""What an approximate diagonalization proves.

For any rational W, write WΣ₂Wᵀ = I + E₂, WΣ₁Wᵀ = Λ^½(I + E₁)Λ^½ and W(μ₁ − μ₂) = m + Λ^½·b. The
residual is an upper bound r on ‖E₁‖_F + ‖E₂‖_F + |b|. If r ≤ 1/4 then W is invertible, so it keeps the
distance, and the pair is close to N(m, Λ) against N(0, I). No condition number enters.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.arrays import Array
from exact_tv.arithmetic.matrices import FixedMatrix, from_values, multiply, norm_up
from exact_tv.arithmetic.rationals import floor_log2, floor_scaled, power_of_two, round_up, sqrt_up
from exact_tv.effort import Effort
from exact_tv.reduction.covariance import Covariance

MAX_RESIDUAL = mpq(1, 4)

Allowance = Callable[[Sequence[mpq], Sequence[mpq]], mpq]
"""The residual that is small enough, given the variances and shifts so far. 0 means "not yet"."""


class Round(NamedTuple):
    """A diagonal pair with its residual, the residual that was allowed for it, and what it cost."""

    variances: list[mpq]
    shifts: list[mpq]
    residual: mpq
    allowed: mpq
    cost: dict[str, int]
    basis: FixedMatrix | None = None  # W, in units that bring the variances of Σ₂ near 1


class Congruence(NamedTuple):
    """A matrix within `error` of WΣWᵀ in Frobenius norm, and its diagonal."""

    matrix: FixedMatrix
    diagonal: list[mpq]
    error: mpq

    def deviation(self, variances: Sequence[mpq]) -> mpq:
        """An upper bound on ‖Λ^-½·WΣWᵀ·Λ^-½ − I‖_F, for Λ = diag(variances) > 0.

        Entry (i, j) of M − Λ is weighed by powers of two with 2^wᵢ ≥ 1/λᵢ, and the error of M by the
        largest of them. Check: `reduction:deviation`.
        """
        scale = self.matrix.scale
        weights = np.array([-floor_log2(variance) for variance in variances])
        lengths = self.matrix.bit_lengths()
        misses = [abs(entry - variance) for entry, variance in zip(self.diagonal, variances, strict=True)]
        np.fill_diagonal(lengths, [floor_scaled(miss, scale).bit_length() for miss in misses])
        norm = norm_up(2 * lengths + weights[:, None] + weights, scale)
        return norm + self.error * power_of_two(int(weights.max()))


class Basis(NamedTuple):
    """The matrix W, with ‖W‖_F ≤ 2^size."""

    matrix: FixedMatrix
    size: int

    @classmethod
    def of(cls, matrix: FixedMatrix) -> Basis:
        return cls(matrix, floor_log2(norm_up(2 * matrix.bit_lengths(), matrix.scale)) + 1)

    def congruence(self, cov: Covariance, bits: int, effort: Effort) -> Congruence:
        """WΣWᵀ to within 3n·2^-bits in Frobenius norm.

        Σ, WΣ and the result are rounded in turn. Entries off by 2^-s make a matrix of norm at most
        n·2^-s, and each factor W that is still to come multiplies that by at most 2^size.
        Check: `reduction:deviation`.
        """
        half = multiply(self.matrix, cov.fixed(bits + 2 * self.size), bits + self.size, effort)
        whole = multiply(half, self.matrix.transposed(), bits, effort)
        index = np.arange(cov.dimension)
        diagonal = whole.integers((index, index)) * power_of_two(-whole.scale)
        return Congruence(whole, diagonal.tolist(), 3 * cov.dimension * power_of_two(-bits))

    def apply(self, vector: Array, bits: int, effort: Effort) -> tuple[list[mpq], mpq]:
        """W·vector, and a bound on the length of its error: two roundings, as in `congruence`."""
        image = multiply(self.matrix, from_values(vector[:, None], bits + self.size), bits, effort)
        return (image.integers()[:, 0] * power_of_two(-image.scale)).tolist(), 2 * len(vector) * power_of_two(
            -bits
        )


def residual(first: Congruence, second: Congruence, variances: Sequence[mpq], shift_error: mpq) -> mpq:
    """An upper bound on ‖E₁‖_F + ‖E₂‖_F + |b|, where |b| ≤ shift_error/√λ ≤ shift_error/min(λ, 1)."""
    shift = shift_error * power_of_two(-min(floor_log2(min(variances)), 0))
    return first.deviation(variances) + second.deviation([mpq(1)] * len(variances)) + shift


def residual_after_moving(residual: mpq, old: Sequence[mpq], new: Sequence[mpq]) -> mpq:
    """An upper bound on the residual with other variances in Λ.

    With D² = Λ·Λ_new⁻¹ and s ≥ ‖D² − I‖_F, E₁ becomes D·E₁·D + (D² − I) and b becomes D·b, where
    ‖D‖² ≤ 1 + s. Check: `reduction:moved-variances`.
    """
    moves = (round_up(abs(x / y - 1), 8) for x, y in zip(old, new, strict=True) if x != y)
    s = sqrt_up(sum((move * move for move in moves), mpq(0)), 8)
    return (1 + s) * residual + s


def residual_of_copies(residual: mpq, copies: int) -> mpq:
    """An upper bound on the residual of independent copies: each squared norm is a sum over them.

    Check: `reduction:copies`.
    """
    return residual * sqrt_up(mpq(copies), 8)


def distance_range(lower: mpq, upper: mpq, residual: mpq) -> tuple[mpq, mpq]:
    """Bounds on D, from bounds on the diagonal pair's distance and a residual of at most 1/4.

    By Pinsker's inequality, with e − ln(1 + e) ≤ e² for every eigenvalue e ≥ −1/2,
    d_TV(N(b, I + E), N(0, I)) ≤ (‖E‖_F + |b|)/2. The triangle inequality adds the two sides.
    Check: `reduction:residual`.
    """
    return max(lower - residual / 2, mpq(0)), min(upper + residual / 2, mpq(1))


def overlap_range(lower: mpq, upper: mpq, residual: mpq, dimension: int, depth: int) -> tuple[mpq, mpq]:
    """Bounds on the overlap, from bounds on the diagonal pair's and a residual r of at most 1/4.

    The error is relative but for 2^(1 − depth), so a tiny overlap needs no tiny residual.

    Let t = 2n + 4·depth, with depth ≥ 1. By Chernoff's bound a standard normal g has |g|² > t with
    probability at most 2^(n/2)·e^(−t/4) ≤ 2^-depth. So N(0, I) and N(b, I + E) each put at most that
    outside the ball |z|² ≤ R² = 2t, as 1/4 + √(5t/4) ≤ R. Inside it their log densities differ by at most
    r·(⅔√n + ⅔(R + ¼)² + R + ⅛) ≤ 3tr = c. Doing this for both sides, either overlap is at most e^c times
    the other plus 2·2^-depth. Last, 1 − c ≤ e^-c, and e^c ≤ 1 + 2c for c ≤ 1.
    Check: `reduction:overlap-residual`.
    """
    c = residual * overlap_sensitivity(dimension, depth)
    if c > 1:
        return mpq(0), mpq(1)
    outside = power_of_two(1 - depth)
    return max((1 - c) * (lower - outside), mpq(0)), min((1 + 2 * c) * upper + outside, mpq(1))


def overlap_sensitivity(dimension: int, depth: int) -> int:
    """The factor 3t of `overlap_range`."""
    return 3 * (2 * dimension + 4 * depth)
