"""A product of discrete distributions with exact probabilities."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

from gmpy2 import mpq

from exact_tv.arithmetic.arrays import rationals
from exact_tv.arithmetic.conversion import is_sequence, to_array, to_list
from exact_tv.arithmetic.decimals import to_decimal
from exact_tv.arithmetic.rationals import power_of_two, to_fraction
from exact_tv.arithmetic.scalars import to_count
from exact_tv.distributions.labels import Labels, are_alike, axis_labels, to_labels
from exact_tv.errors import InputError
from exact_tv.limits import MAX_DIAGONAL_DIMENSION, MAX_PRODUCT_DIMENSION, ROUNDING_LOG2


class Marginal(NamedTuple):
    probabilities: tuple[mpq, ...]
    outcomes: Labels


class Run(NamedTuple):
    """Consecutive coordinates with one law."""

    marginal: Marginal
    copies: int


class Product:
    """Independent discrete coordinates, each given by its list of probabilities. It is immutable.

    A marginal may also be a dict or a pandas Series, whose labels name its outcomes.

    >>> Product([["1/2", "1/2"], ["0.2", "0.3", "0.5"]]).dimension
    2
    """

    __slots__ = ("_labels", "_notes", "_runs")
    _runs: tuple[Run, ...]
    _labels: Labels
    _notes: tuple[str, ...]

    def __init__(self, marginals: Any) -> None:
        self._read(marginals, "marginals", normalise=False)

    @classmethod
    def iid(cls, marginal: Any, n: int) -> Product:
        """n independent copies of one marginal."""
        copies = to_count(n, "n", 1, MAX_PRODUCT_DIMENSION)
        law, total = _marginal(marginal, "marginal", normalise=False)
        product = cls.__new__(cls)
        product._runs, product._labels = (Run(law, copies),), None
        product._notes = _normalisation_notes({} if total == 1 else {"marginal": total})
        return product

    @classmethod
    def from_counts(cls, counts: Any) -> Product:
        """One list of counts a coordinate, each divided by its total."""
        product = cls.__new__(cls)
        product._read(counts, "counts", normalise=True)
        return product

    def _read(self, table: Any, name: str, *, normalise: bool) -> None:
        rows = to_list(table, name)
        if not rows:
            raise InputError(f"{name} is empty: it needs one list for each coordinate")
        columns = axis_labels(table, "columns", name)
        laws, misses = [], {}
        for i, row in enumerate(rows):
            law, total = _marginal(row, f"{name}[{i}]", normalise=normalise)
            laws.append(law if columns is None else law._replace(outcomes=columns))
            if total != 1 and not normalise:
                misses[f"{name}[{i}]"] = total
        self._runs = runs_of(laws)
        self._labels = axis_labels(table, "index", name)
        self._notes = _normalisation_notes(misses)

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return sum(run.copies for run in self._runs)

    @property
    def marginals(self) -> tuple[tuple[Fraction, ...], ...]:
        """Each coordinate's probabilities, built on each use."""
        if self.dimension > max(MAX_DIAGONAL_DIMENSION, len(self._runs)):
            raise InputError(f"{self.dimension:,} marginals are too many to list")
        laws = [(tuple(map(to_fraction, run.marginal.probabilities)), run.copies) for run in self._runs]
        return tuple(law for law, copies in laws for _ in range(copies))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was changed in the input, if anything."""
        return self._notes

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Product):
            return NotImplemented
        return self._runs == other._runs and are_alike(self._labels, other._labels)

    def __hash__(self) -> int:
        return hash(self._runs)

    def __repr__(self) -> str:
        return f"<Product of dimension {self.dimension}>"


def runs_of(marginals: Iterable[Marginal]) -> tuple[Run, ...]:
    return tuple(Run(marginal, sum(1 for _ in group)) for marginal, group in groupby(marginals))


def _marginal(values: Any, name: str, *, normalise: bool) -> tuple[Marginal, mpq]:
    """The law, and the total that it was divided by."""
    outcomes = axis_labels(values, "index", name)
    if isinstance(values, Mapping):
        outcomes, values = to_labels(values, name), list(values.values())
    if not is_sequence(values):
        raise InputError(
            f"{name} is not a list: each coordinate needs its own list, as in [[0.5, 0.5], [0.1, 0.9]]"
        )
    array = to_array(values, name)
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} has shape {array.shape}: it must be a list with a number for each outcome")
    masses = rationals(array).tolist()
    if (least := min(masses)) < 0:
        raise InputError(f"{name}[{masses.index(least)}] is {to_decimal(least, 17)}: it must not be negative")
    total = sum(masses)
    if normalise and not total:
        raise InputError(f"{name} is all zeros: it needs a positive count")
    if not normalise and abs(total - 1) > power_of_two(ROUNDING_LOG2):
        raise InputError(
            f"{name} sums to {to_decimal(total, 17)}, not 1: correct it, or use Product.from_counts"
        )
    return Marginal(tuple(masses if total == 1 else [mass / total for mass in masses]), outcomes), total


def _normalisation_notes(totals: Mapping[str, mpq]) -> tuple[str, ...]:
    if not totals:
        return ()
    name = max(totals, key=lambda name: abs(totals[name] - 1))
    others = f", as are {len(totals) - 1:,} more that missed by no more" if len(totals) > 1 else ""
    return (
        f"{name} missed a sum of 1 by rounding ({to_decimal(totals[name] - 1, 2)}) and is normalised{others}",
    )
