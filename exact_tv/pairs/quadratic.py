"""The normal form of a generalized chi-square law."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from gmpy2 import mpq


class QuadraticForm(NamedTuple):
    """X = constant + Σ (a·|Z|² + m·Z₁), each term with its own standard normal Z of k dimensions.

    The weights a are distinct, and a weight of 0 has m ≠ 0. A size k need not be whole: a term is then the
    law with the cumulant generating function m²s²/(2 − 4as) − (k/2)·ln(1 − 2as).
    """

    weights: tuple[mpq, ...]
    sizes: tuple[int | mpq, ...]
    linear_squared: tuple[mpq, ...]  # m²
    constant: mpq

    @classmethod
    def of(cls, terms: Iterable[tuple[mpq, int | mpq, mpq]], constant: mpq) -> QuadraticForm:
        """Group the terms (a, k, m²) by weight."""
        groups: dict[mpq, tuple[mpq, int | mpq, mpq]] = {}
        for weight, size, linear in terms:
            term = weight, size, linear
            if (weight or linear) and (known := groups.setdefault(weight, term)) is not term:
                groups[weight] = weight, size + known[1], linear + known[2]
        weights, sizes, linears = zip(*groups.values(), strict=True) if groups else ((), (), ())
        return cls(weights, sizes, linears, constant)

    def negated(self) -> QuadraticForm:
        return self._replace(weights=tuple(-a for a in self.weights), constant=-self.constant)

    def end(self, side: int) -> mpq | None:
        """The upper end of the support (side 1) or the lower (−1), if it has one: complete each square."""
        if self.weights and (max(self.weights) >= 0 if side > 0 else min(self.weights) <= 0):
            return None
        terms = zip(self.weights, self.linear_squared, strict=True)
        return self.constant - sum(m / (4 * a) for a, m in terms if m)
