"""Fixed-point matrices, whose products are exact integer sums, rounded with a stated error."""

from exact_tv.arithmetic.matrices.fixed import FixedMatrix, from_integers, from_values, multiply, norm_up

__all__ = ["FixedMatrix", "from_integers", "from_values", "multiply", "norm_up"]
