"""The exact rank of a rational matrix."""

from __future__ import annotations

from gmpy2 import next_prime

from exact_tv.arithmetic.arrays import Array
from exact_tv.arithmetic.matrices.gram import clear_denominators

_FIRST_PRIME = 2**61 - 1


def pivot_columns(matrix: Array, rank_bound: int) -> list[int]:
    """The indices of a basis among the columns of a matrix of mpq, or of `rank_bound` independent ones.

    Columns that are independent modulo a prime are independent. That is quick, and only when it finds
    fewer than `rank_bound` is elimination over the integers needed, to show that there are no more.
    Check: `reduction:support`.
    """
    from flint import fmpz_mat, nmod_mat

    integers = fmpz_mat(*matrix.shape, list(map(int, clear_denominators(matrix)[0].flat)))
    prime, true_rank = _FIRST_PRIME, None
    while True:
        echelon, rank = nmod_mat(integers, prime).rref()
        if rank < rank_bound and true_rank is None:
            is_wide = matrix.shape[0] < matrix.shape[1]  # FLINT's time grows with the number of spare columns
            true_rank = (integers.transpose() if is_wide else integers).rank()
        if rank >= rank_bound or rank == true_rank:
            break
        prime = int(next_prime(prime))
    pivots: list[int] = []
    for column in range(matrix.shape[1]):
        if len(pivots) < min(rank, rank_bound) and int(echelon[len(pivots), column]):
            pivots.append(column)
    return pivots
