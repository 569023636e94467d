"""Proving a symmetric matrix positive definite, or not positive semidefinite.

The matrices here are dense. All but `eliminate` want them balanced, with diagonal entries near 1.
"""

from __future__ import annotations

from itertools import count

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.arrays import approximate, is_float, scaled_integers
from exact_tv.arithmetic.matrices import from_values, multiply
from exact_tv.effort import Effort
from exact_tv.reduction.basis import elimination_whitening, lapack_whitening
from exact_tv.reduction.covariance import Covariance
from exact_tv.reduction.residual import Basis

WHITE_ENOUGH = mpq(1, 16)  # any deviation below 1 proves definiteness; Newton's method wants a small one
_ROOT_BITS = 24
_ROUNDS_IN_DOUBLES = 3  # which settle condition numbers up to about 1e40


class Indefinite(Exception):
    """Some vector w has wᵀΣw < 0."""


def eliminate(cov: Covariance) -> list[int]:
    """The positive pivots of exact elimination, or `Indefinite`. For small Σ: the entries grow.

    Σ is positive semidefinite exactly when every pivot is positive, or is zero along with its row.
    Check: `reduction:support`.
    """
    rows, pivots = cov.exact().tolist(), []
    for k, row in enumerate(rows):
        if row[k] > 0:
            pivots.append(k)
            for i in range(k + 1, len(rows)):
                factor = row[i] / row[k]
                rows[i][i:] = [x - factor * y for x, y in zip(rows[i][i:], row[i:], strict=True)]
        elif any(row[k:]):
            raise Indefinite
    return pivots


def has_margin(cov: Covariance) -> bool:
    """True only if Σ is positive definite. Quick, and enough unless Σ is badly conditioned.

    For an integer matrix L, 2^48·Σ = LLᵀ + X + δ with X integer and |δᵢⱼ| < 1. Then Σ is positive definite
    if X + δ has a dominant diagonal. LLᵀ is exact in doubles: its diagonal is below 2^52, and by
    Cauchy–Schwarz so is every partial sum. Check: `reduction:margin`.
    """
    n = cov.dimension
    floats = approximate(cov.entries)
    if not abs(floats).max() <= 2:
        return False
    try:  # The margin is several times what rounding L adds to a row of X.
        root = np.linalg.cholesky(floats - np.identity(n) * (n * 2.0 ** (2 - _ROOT_BITS)))
    except np.linalg.LinAlgError:
        return False
    root = np.rint(root * 2.0**_ROOT_BITS)
    gram = root @ root.T
    if not gram.diagonal().max() < 2**52:
        return False
    scale = 2 * _ROOT_BITS
    whole = np.rint(floats * 2.0**scale) if is_float(cov.entries) else scaled_integers(cov.entries, scale)
    excess = (whole - gram if is_float(whole) else whole.astype(float) - gram).astype(np.int64)
    sizes = abs(excess)  # of rows and columns together, since Σ is the symmetric part of its entries
    return bool((4 * excess.diagonal() > sizes.sum(axis=0) + sizes.sum(axis=1) + 2 * n).all())


def try_whitening(cov: Covariance, effort: Effort) -> Basis | None:
    """Like `whitening`, for a Σ that may be singular: None if a few rounds of LAPACK leave it undecided."""
    bits = 16 + cov.dimension.bit_length()
    matrix = from_values(lapack_whitening(approximate(cov.entries)), bits)
    for done in range(1, _ROUNDS_IN_DOUBLES + 1):
        basis = Basis.of(matrix)
        if _whitens(basis, cov, effort):
            return basis
        if done < _ROUNDS_IN_DOUBLES:
            step = lapack_whitening(basis.congruence(cov, 60, effort).matrix.approximate())
            matrix = multiply(from_values(step, bits), matrix, bits, effort)
    return None


def whitening(cov: Covariance, effort: Effort) -> Basis:
    """A W with ‖WΣWᵀ − I‖_F ≤ 1/16, which proves a nonsingular Σ positive definite. Or `Indefinite`."""
    basis = try_whitening(cov, effort)
    doublings = count()
    while basis is None:
        candidate = Basis.of(elimination_whitening(cov, 256 << next(doublings), effort))
        basis = candidate if _whitens(candidate, cov, effort) else None
    return basis


def _whitens(basis: Basis, cov: Covariance, effort: Effort) -> bool:
    image = basis.congruence(cov, 10 + cov.dimension.bit_length(), effort)
    if min(image.diagonal) < -image.error:  # wᵀΣw < 0 for a row w of W
        raise Indefinite
    return bool(image.deviation([mpq(1)] * cov.dimension) <= WHITE_ENOUGH)
