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
        groups: dict[mpq, tuple[int | mpq, mpq]] = {}
        for weight, size, linear in terms:
            if weight or linear:
                known = groups.get(weight)
                groups[weight] = (size, linear) if known is None else (size + known[0], linear + known[1])
        sizes, linears = zip(*groups.values(), strict=True) if groups else ((), ())
        return cls(tuple(groups), sizes, linears, constant)

    def negated(self) -> QuadraticForm:
        return self._replace(weights=tuple(-a for a in self.weights), constant=-self.constant)

    @property
    def largest(self) -> mpq | None:
        """The upper end of the support, if it has one: each square can be completed."""
        if any(a >= 0 for a in self.weights):
            return None
        terms = zip(self.weights, self.linear_squared, strict=True)
        return self.constant - sum(m / (4 * a) for a, m in terms if m)
