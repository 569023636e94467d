"""One step toward a basis that diagonalizes two matrices at once. Nothing here proves.

With A = WΣ₁Wᵀ, B = WΣ₂Wᵀ ≈ I and λᵢ = Aᵢᵢ/Bᵢᵢ, the step is W ← R(I + F)W. F cancels the off-diagonal
entries to first order, as in Ogita and Aishima's refinement, and doubles the right digits. Where λᵢ and
λⱼ are too close for that, they belong to a cluster. R rotates each cluster by LAPACK's eigenvectors of its
block, shifted and scaled so that doubles resolve it, however tight it is.
"""

from __future__ import annotations

import numpy as np
from gmpy2 import mpz

from exact_tv.arithmetic.arrays import Array, scaled_integers
from exact_tv.arithmetic.matrices import FixedMatrix, from_integers, multiply
from exact_tv.effort import Effort

_SEPARATION_BITS = 26  # a first-order angle above 2^-26 leaves more error than a rotation in doubles
_NOISE_BITS = 3  # A and B are good to 2^3 units in their last place
_DOUBLE_BITS = 45  # of orthogonality, in LAPACK's eigenvectors


def newton_step(
    basis: FixedMatrix, first: FixedMatrix, second: FixedMatrix, bits: int, scale: int, effort: Effort
) -> FixedMatrix:
    """A better W with `scale` fractional bits, given A and B to `bits` bits."""
    n = basis.shape[0]
    one = mpz(1) << scale
    index = np.arange(n)
    norms = _integers(second, (index, index), scale)
    ratios = (_integers(first, (index, index), scale) << scale) // norms
    order = np.array(sorted(range(n), key=ratios.__getitem__))

    def couplings(i: int, others: Array) -> tuple[Array, Array]:
        """Bᵢⱼ, and what is left of Aᵢⱼ once row j is made B-orthogonal to row i."""
        inner = _integers(second, (i, others), scale)
        return inner, _integers(first, (i, others), scale) - (inner * ratios[i] >> scale)

    step = np.empty((n, n), dtype=object)
    step[index, index] = one - ((norms - one) >> 1)
    cluster = index.copy()
    for position, i in enumerate(order[:-1]):
        effort.check()
        larger = order[position + 1 :]
        inner, coupling = couplings(i, larger)
        sizes, gaps = abs(coupling), ratios[larger] - ratios[i]
        significant = sizes > max(ratios[i], one) >> (bits - _NOISE_BITS)
        separated = significant & (sizes < gaps >> _SEPARATION_BITS)
        step[i, larger] = mpz(0)
        step[i, larger[separated]] = -(coupling[separated] << scale) // gaps[separated]
        step[larger, i] = -inner - step[i, larger]
        cluster[np.isin(cluster, cluster[larger[significant & ~separated]])] = cluster[i]
    basis = multiply(from_integers(step, scale), basis, scale, effort)

    crowded = np.flatnonzero(np.bincount(cluster) > 1)
    if not len(crowded):
        return basis
    step[:] = mpz(0)
    step[index, index] = one
    for label in crowded:
        members = order[cluster[order] == label]
        block = np.diag(ratios[members] - ratios[members[0]])
        for position, i in enumerate(members[:-1]):
            effort.check()
            block[position + 1 :, position] = couplings(i, members[position + 1 :])[1]
        step[np.ix_(members, members)] = _eigenvectors(block, scale, effort)
    return multiply(from_integers(step, scale), basis, scale, effort)


def _eigenvectors(lower_triangle: Array, scale: int, effort: Effort) -> Array:
    """LAPACK's eigenvectors as rows, made orthonormal to `scale` bits by Newton–Schulz steps."""
    shift = max(int(abs(lower_triangle).max()).bit_length() - 100, 0)
    rows = scaled_integers(np.linalg.eigh((lower_triangle >> shift).astype(float))[1].T, scale)
    right_bits = _DOUBLE_BITS
    while right_bits < scale:
        rotation = from_integers(rows, scale)
        factor = -_integers(multiply(rotation, rotation.transposed(), scale, effort), ..., scale)
        factor[np.diag_indices(len(rows))] += mpz(3) << scale
        rows = _integers(multiply(from_integers(factor, scale + 1), rotation, scale, effort), ..., scale)
        right_bits *= 2
    return rows


def _integers(matrix: FixedMatrix, index: object, scale: int) -> Array:
    """The entries at `index` with `scale` fractional bits."""
    entries = matrix.integers(index)
    return entries << (scale - matrix.scale) if scale >= matrix.scale else entries >> (matrix.scale - scale)
