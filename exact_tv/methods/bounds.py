"""What a method is asked for, and what it proves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gmpy2 import mpq

from exact_tv.quantities import TV, Quantity


@dataclass(frozen=True)
class Bounds:
    """lower ≤ value ≤ upper, with upper − lower ≤ the sum of the ledger.

    `cost` maps each stage to its counts. `estimate` is set only where the midpoint is not the best guess.
    """

    lower: mpq
    upper: mpq
    ledger: Mapping[str, mpq] = field(default_factory=dict)
    cost: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    estimate: mpq | None = None

    @property
    def width(self) -> mpq:
        return self.upper - self.lower

    def complement(self) -> Bounds:
        """The same knowledge about 1 − value."""
        estimate = None if self.estimate is None else 1 - self.estimate
        return replace(self, lower=1 - self.upper, upper=1 - self.lower, estimate=estimate)


class Goal(NamedTuple):
    """Enclose the quantity to a width of at most eps times the lower end."""

    eps: mpq
    quantity: Quantity = TV

    def is_met_by(self, bounds: Bounds) -> bool:
        return bool(bounds.width <= self.eps * bounds.lower)
