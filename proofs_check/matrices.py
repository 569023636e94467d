"""Small exact matrices, as NumPy arrays of mpq, with their spectra as balls."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import arb, fmpq_mat
from gmpy2 import mpq
from numpy.typing import NDArray

from proofs_check.numbers import Number, ball, to_fmpq

Matrix = NDArray[Any]


def matrix(rows: Iterable[Iterable[Number]]) -> Matrix:
    return np.array([[mpq(int(x.numerator), int(x.denominator)) for x in row] for row in rows], dtype=object)


def diagonal(entries: Iterable[Number]) -> Matrix:
    return matrix(np.diag(np.array(list(entries), dtype=object)))


def identity(n: int) -> Matrix:
    return diagonal([1] * n)


def inverse(a: Matrix) -> Matrix:
    return matrix(_to_flint(a).inv().tolist())


def determinant(a: Matrix) -> mpq:
    return matrix([[_to_flint(a).det()]])[0, 0]


def rank(a: Matrix) -> int:
    return _to_flint(a).rank()


def eigenvalues(a: Matrix) -> list[arb]:
    """Those of a symmetric matrix, in increasing order."""
    roots = _to_flint(a).charpoly().numer().complex_roots()
    return sorted((root.real for root, times in roots for _ in range(times)), key=arb.mid)


def norm(a: Matrix) -> arb:
    """The operator norm."""
    return eigenvalues(a.T @ a)[-1].sqrt()


def condition(a: Matrix) -> arb:
    values = eigenvalues(a)
    return values[-1] / values[0]


def frobenius(a: Matrix) -> arb:
    return ball((a * a).sum()).sqrt()


def is_positive_definite(a: Matrix) -> bool:
    """By Sylvester's criterion."""
    return all(determinant(a[:k, :k]) > 0 for k in range(1, len(a) + 1))


def _to_flint(a: Matrix) -> fmpq_mat:
    return fmpq_mat(*a.shape, list(map(to_fmpq, a.flat)))
