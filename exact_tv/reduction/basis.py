"""First guesses at a change of basis. Nothing here proves: a bad guess costs only time."""

from __future__ import annotations

import numpy as np
from gmpy2 import isqrt, mpz

from exact_tv.arithmetic.arrays import Array
from exact_tv.arithmetic.matrices import FixedMatrix, from_integers
from exact_tv.arithmetic.matrices.blas import Reserved, clear_upper, in_time, product, symmetric_product
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MAX_WORKING_BYTES
from exact_tv.reduction.covariance import Covariance

_RESOLVED_BY_DOUBLES = 2.0**-48  # LAPACK's eigenvalues below this share of the largest are noise
_DIRECT_INVERSE = 32  # measured: up to this size, splitting a triangular inverse gains nothing
# Measured: the longest pass over big integers takes this for each entry, and as much again for so many bits.
_PASS_SECONDS, _PASS_BITS = 1e-6, 100
_MATRICES_HELD = 12  # at once, during one round of refinement


def budgeted(dimension: int, bits: int, effort: Effort) -> Effort:
    """The clock for a round of work on matrices with entries this long, or a refusal if it would not fit."""
    needed = _MATRICES_HELD * dimension**2 * bits // 8
    if needed > MAX_WORKING_BYTES:
        raise OutOfReach(
            f"diagonalizing {dimension} dimensions at {bits:,} bits would take {needed / 2**30:.1f} GiB; "
            "ask for a larger eps"
        )
    effort = Reserved(effort, _PASS_SECONDS * dimension**2 * (1 + bits / _PASS_BITS))
    effort.check()
    return effort


def lapack_basis(first: Array, second: Array, effort: Effort) -> Array | None:
    """A W in doubles with WΣ₂Wᵀ ≈ I and WΣ₁Wᵀ nearly diagonal, or None where doubles cannot find one."""
    with np.errstate(all="ignore"):
        try:
            whitening = triangular_inverse(in_time(np.linalg.cholesky, second, effort), effort)
            whitened = symmetric_product(product(whitening, first, effort), whitening.T, effort)
            if not np.isfinite(whitened).all():
                return None
            basis = product(in_time(np.linalg.eigh, whitened, effort)[1].T, whitening, effort)
        except np.linalg.LinAlgError:
            return None
    return basis if np.isfinite(basis).all() else None


def lapack_whitening(matrix: Array, effort: Effort) -> Array:
    """A T in doubles that brings TMTᵀ nearer to a diagonal of ±1, by a factor of up to 2^48 in condition."""
    values, vectors = in_time(np.linalg.eigh, np.clip(np.nan_to_num(matrix), -(2.0**200), 2.0**200), effort)
    sizes = abs(values)
    return vectors.T / np.sqrt(np.maximum(sizes, _RESOLVED_BY_DOUBLES * max(sizes.max(), 1)))[:, None]


def elimination_whitening(cov: Covariance, bits: int, effort: Effort) -> FixedMatrix:
    """A W with WΣWᵀ near a diagonal of ±1, by Gaussian elimination at that many bits."""
    n = cov.dimension
    effort = budgeted(n, bits, effort)
    fixed = cov.fixed(bits)
    bits = fixed.scale
    rows = np.hstack([fixed.integers(), np.identity(n, dtype=object) * (mpz(1) << bits)])
    for k in range(n):
        effort.step("whitening", k, n)
        pivot = rows[k, k] or mpz(1)
        live = slice(k + 1, n + k + 1)
        rows[k + 1 :, live] -= np.outer((rows[k + 1 :, k] << bits) // pivot, rows[k, live]) >> bits
        rows[k, n:] = (rows[k, n:] << bits) // isqrt(abs(pivot) << bits)
    return from_integers(rows[:, n:], bits)


def triangular_inverse(lower: Array, effort: Effort) -> Array:
    """NumPy has only a general inverse, which does six times the work."""
    if len(lower) <= _DIRECT_INVERSE:
        return clear_upper(np.linalg.inv(lower))
    half = len(lower) // 2
    inverse = np.zeros_like(lower)
    inverse[:half, :half] = top = triangular_inverse(lower[:half, :half], effort)
    inverse[half:, half:] = bottom = triangular_inverse(lower[half:, half:], effort)
    inverse[half:, :half] = -product(bottom, product(lower[half:, :half], top, effort), effort)
    return inverse
