"""The exact Gram matrix XᵀX, in time linear in the number of rows."""

from __future__ import annotations

import numpy as np
from gmpy2 import lcm, mpq

from exact_tv.arithmetic.arrays import Array, is_float
from exact_tv.arithmetic.matrices.fixed import FixedMatrix, from_integers, from_values, multiply
from exact_tv.arithmetic.matrices.sliced import MAX_INNER_DIMENSION
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.effort import Effort

_DOUBLE_BITS = 53
_numerators_over = np.frompyfunc(lambda x, denominator: x.numerator * (denominator // x.denominator), 2, 1)
_divide = np.frompyfunc(mpq, 2, 1)


def gram(values: Array, effort: Effort) -> Array:
    """XᵀX as mpq, for an exact array X."""
    total = None
    for start in range(0, len(values), MAX_INNER_DIMENSION):
        rows = values[start : start + MAX_INNER_DIMENSION]
        if is_float(rows):
            part = fixed_gram(from_values(rows, _DOUBLE_BITS - int(np.frexp(rows)[1].min())), effort)
        else:
            numerators, denominators = clear_denominators(rows)
            matrix = from_integers(numerators, 0)
            products = multiply(matrix.transposed(), matrix, None, effort).integers()
            part = _divide(products, np.outer(denominators, denominators))
        total = part if total is None else total + part
    return total  # type: ignore[return-value]


def fixed_gram(matrix: FixedMatrix, effort: Effort) -> Array:
    """XᵀX as mpq, for a fixed-point X."""
    product = multiply(matrix.transposed(), matrix, None, effort)
    return product.integers() * power_of_two(-product.scale)


def clear_denominators(values: Array) -> tuple[Array, Array]:
    """Integers N and a denominator for each column, with values = N / denominators, for a matrix of mpq."""
    denominators = np.array([lcm(*{x.denominator for x in column}) for column in values.T], dtype=object)
    return _numerators_over(values, denominators), denominators
