"""Which number is asked of p and q. This module is light enough for `--help`."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from exact_tv.errors import InputError


class Quantity(NamedTuple):
    """`scale` times the overlap, or times D."""

    name: str  # in flags, arguments and JSON
    title: str  # in a sentence
    is_overlap: bool
    scale: Fraction = Fraction(1)

    @property
    def label(self) -> str:
        """Its name beside a value."""
        return self.title.removeprefix("the ")

    @property
    def base(self) -> Quantity:
        """What a method computes for it."""
        return tv_or_overlap(self.is_overlap)


TV = Quantity("tv", "D", False)
OVERLAP = Quantity("overlap", "the overlap", True)
BAYES_ERROR = Quantity("bayes-error", "the Bayes error", True, Fraction(1, 2))
QUANTITIES = {quantity.name: quantity for quantity in (TV, OVERLAP, BAYES_ERROR)}


def to_quantity(name: Any) -> Quantity:
    if not isinstance(name, str) or name not in QUANTITIES:
        raise InputError(f"quantity is {name!r}: choose from {', '.join(QUANTITIES)}")
    return QUANTITIES[name]


def tv_or_overlap(overlap: bool) -> Quantity:
    """The meaning of the keyword `overlap`, and of the flag."""
    return OVERLAP if overlap else TV
