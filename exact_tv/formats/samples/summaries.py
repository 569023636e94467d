"""Telling by their numbers the rows that summarise those above them, such as a mean or a total.

A sample can equal the mean too, so a match counts by how unlikely it is to be chance. All of this is
rough, in doubles, and only decides whether to refuse or to remark: it changes no value.
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exact_tv.arithmetic.arrays import Array

WATCHED_COLUMNS = 16
CERTAIN = 2e-4  # a chance below which rows are taken for a summary
SUSPECT = 2e-3  # and below which they get a note

_FIRST_ROWS = 256  # are kept, to show which values are usual; within them a summary may stand anywhere
_LAST_ROWS = 12  # after those it must be among these: pandas' describe() has 8
_LEAST_ABOVE = 2
_GRID_DIGITS = 6  # that are looked at for a common step; float32 keeps them
_SINGLE_ERROR = 5e-7  # of a statistic computed in float32
_DOUBLE_ERROR = 1e-13

# Factors on a chance.
_FURTHER_ROW = 10  # each has several statistics to match
_UNEXPLAINED_ROW = 30
_OWN_STATISTIC = 10  # for each column, in a row that mixes statistics
_ODD_LABEL = 0.02
_SET_APART = 0.05
_FINER_BY_ONE = 0.05  # written to one place more than any sample
_FINER_BY_TWO = 1e-3


class Rows(NamedTuple):
    numbers: Array
    values: Array  # NaN where missing
    units: Array  # of the last digit written
    labels: Array  # some of the other cells
    are_used: Array  # or else dropped for a missing value

    def take(self, index: slice | Array) -> Rows:
        return Rows(*(part[index].copy() for part in self))

    def join(self, other: Rows) -> Rows:
        return Rows(*map(np.concatenate, zip(self, other, strict=True)))


class Summary(NamedTuple):
    chance: float
    rows: dict[int, str]  # the name of the statistic in each, or "" if it is unknown


class _Totals(NamedTuple):
    """By column."""

    size: Array
    mean: Array
    squares: Array  # about the mean
    least: Array
    most: Array

    @classmethod
    def of(cls, values: Array) -> _Totals:
        size = np.isfinite(values).sum(axis=0)
        mean = np.nansum(values, axis=0) / size.clip(1)
        extremes = (np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan))
        return cls(size, mean, np.nansum((values - mean) ** 2, axis=0), *extremes)

    def plus(self, other: _Totals) -> _Totals:
        size, step = self.size + other.size, other.mean - self.mean
        share = other.size / size.clip(1)
        squares = self.squares + other.squares + step**2 * self.size * share
        extremes = np.fmin(self.least, other.least), np.fmax(self.most, other.most)
        return _Totals(size, self.mean + step * share, squares, *extremes)

    def statistics(self) -> dict[str, Array]:
        variance = self.squares / (self.size - 1)
        return {
            "mean": self.mean,
            "sum": self.mean * self.size,
            "standard deviation": np.sqrt(variance),
            "standard deviation ": np.sqrt(self.squares / self.size),
            "variance": variance,
            "variance ": self.squares / self.size,
            "standard error": np.sqrt(variance / self.size),
            "count": self.size,
            "minimum": self.least,
            "maximum": self.most,
        }


def roughly(digits: Array, exponents: Array) -> tuple[Array, Array]:
    """digits·10^exponents as doubles, and the unit of each one's last digit. NaN if they are out of range."""
    with np.errstate(all="ignore"):
        units = 10.0**exponents
        try:
            values = digits.astype(float) * units
        except OverflowError:
            values = np.full(len(digits), np.nan)
    return np.where(np.isfinite(values), values, np.nan), units


def shortest_units(values: Array) -> Array:
    """For doubles, the unit of the last digit, or 0 if they do not look like short decimals."""
    units = np.zeros(len(values))
    with np.errstate(all="ignore"):
        for unit in 10.0 ** np.arange(-_GRID_DIGITS, 1):
            multiples = abs(values / unit)
            is_short = abs(multiples - np.rint(multiples)) <= _SINGLE_ERROR / 4 * multiples
            units[is_short & (multiples < 10**_GRID_DIGITS)] = unit
    return units


class Watcher:
    """Sees rows go by, and keeps only the first, the last, and the totals of those before the last."""

    def __init__(self, rows: Rows) -> None:
        self._first = self._last = rows.take(slice(0))
        self._before = _Totals.of(self._first.values)
        self._count = 0

    def add(self, rows: Rows) -> None:
        self._count += len(rows.numbers)
        if (room := _FIRST_ROWS - len(self._first.numbers)) > 0:
            self._first = self._first.join(rows.take(slice(room)))
        rows = self._last.join(rows)
        with np.errstate(all="ignore"):
            self._before = self._before.plus(_Totals.of(rows.values[:-_LAST_ROWS]))
        self._last = rows.take(slice(-_LAST_ROWS, None))

    def likeliest(self) -> Summary:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of columns with no value
            return min(self._candidates(), key=lambda summary: summary.chance, default=Summary(1.0, {}))

    def _candidates(self) -> Iterator[Summary]:
        first, last = self._first, self._last
        passed = self._count - len(last.numbers)
        for i in range(max(_LEAST_ABOVE - passed, 0), len(last.numbers)):
            totals = self._before.plus(_Totals.of(last.values[:i]))
            above = _Above(first.take(slice(passed + i)), totals, is_whole=passed + i <= _FIRST_ROWS)
            previous = last.numbers[i - 1] if i else last.numbers[0]
            yield above.judge(last.take(slice(i, None)), last.numbers[i] > previous + 1, to_end=True)
        for i in _running_matches(first)[:_LAST_ROWS]:
            above = _Above(first.take(slice(i)), _Totals.of(first.values[:i]), is_whole=True)
            is_apart = first.numbers[i] > first.numbers[i - 1] + 1
            found = above.judge(first.take(slice(i, i + _LAST_ROWS)), is_apart, to_end=False)
            yield found._replace(chance=found.chance * min(self._count, _FIRST_ROWS))  # any row could match


def _running_matches(rows: Rows) -> list[int]:
    """The rows that are the mean or the sum of all above them, those with the most digits first."""
    absent = np.isnan(rows.values)
    sums, counts = np.nancumsum(rows.values, axis=0)[:-1], np.cumsum(~absent, axis=0)[:-1]
    values, units = rows.values[1:], rows.units[1:]
    found = np.zeros(len(values), bool)
    for statistic in (sums, sums / counts):
        is_near = abs(values - statistic) <= units / 2 + _SINGLE_ERROR * abs(statistic)
        found |= (is_near | absent[1:]).all(axis=1)
    positions = [i for i in (np.flatnonzero(found) + 1).tolist() if i >= _LEAST_ABOVE]
    return sorted(positions, key=lambda i: np.nansum(np.log(rows.units[i] + _DOUBLE_ERROR)))


class _Above:
    """The rows above a possible summary: the first of them, and the totals of all."""

    def __init__(self, rows: Rows, totals: _Totals, *, is_whole: bool) -> None:
        self._rows, self._mean, self._size = rows, totals.mean, totals.size
        named = totals.statistics()
        self._spread = named["standard deviation"]
        if is_whole:
            quantile = np.nanquantile if np.isnan(rows.values).any() else np.quantile
            quartiles = quantile(rows.values, [0.5, 0.25, 0.75], axis=0)
            named |= zip(("median", "lower quartile", "upper quartile"), quartiles, strict=True)
        self._names, self._statistics = list(named), np.array(list(named.values()))
        size = abs(self._statistics)
        self._slack = (
            np.fmin(_SINGLE_ERROR * (size + self._spread), self._spread / 1000) + _DOUBLE_ERROR * size
        )

    def judge(self, block: Rows, is_apart: bool, *, to_end: bool) -> Summary:
        """The chance that samples would match as well as the block, or as its first rows that match."""
        chance, rows = 1 / _FURTHER_ROW, dict[int, str]()
        for number, values, units, labels, _ in zip(*block, strict=True):
            name, own = self._explain(values, units)
            if not name and not to_end:
                break
            if name and name not in rows.values():  # a row that is repeated tells nothing new
                chance *= _FURTHER_ROW * own * (_ODD_LABEL if self._is_odd(labels) else 1)
            else:
                chance *= _FURTHER_ROW if name else _UNEXPLAINED_ROW
            rows[int(number)] = name
        if not any(rows.values()) or not block.are_used[: len(rows)].any():
            return Summary(1.0, {})
        if is_apart and (np.diff(self._rows.numbers) == 1).all():
            chance *= _SET_APART
        if len(self._rows.numbers) == _LEAST_ABOVE:  # 1, 2, 3 and 1, 3, 2 are what people type
            chance = math.sqrt(chance)
        return Summary(chance, {number: name.strip() for number, name in rows.items()})

    def _explain(self, values: Array, units: Array) -> tuple[str, float]:
        """The statistic that the row matches, and the chance of that for a sample."""
        present = np.isfinite(values)
        near = abs(values - self._statistics) <= units / 2 + self._slack
        if not present.any() or not near.any(axis=0)[present].all():
            return "", 1.0
        whole = near[:, present].all(axis=1)
        chosen = np.full(len(values), whole.argmax()) if whole.any() else near.argmax(axis=0)
        columns = np.flatnonzero(present)
        chances = np.array([self._chance(j, values[j], units[j], chosen[j]) for j in columns.tolist()])
        if not whole.any():
            chances = np.minimum(chances * _OWN_STATISTIC, 1)
        # Columns that move together match together, so each counts for its share of them.
        centred = np.nan_to_num((self._rows.values - self._mean) / self._spread, posinf=0, neginf=0)[
            :, columns
        ]
        centred /= np.linalg.norm(centred, axis=0).clip(_DOUBLE_ERROR)
        shares = 1 / ((centred.T @ centred) ** 2).sum(axis=0).clip(1)
        name = " or ".join(dict.fromkeys(self._names[i].strip() for i in chosen[present]))
        return name, float(min(chances.min(), np.prod(chances**shares)))

    def _chance(self, column: int, value: float, unit: float, statistic: int) -> float:
        """Roughly, the width of the match over the width in which a sample could have fallen."""
        present = np.isfinite(self._rows.values[:, column])
        above = self._rows.values[present, column]
        spread, distance = self._spread[column], abs(value - self._mean[column])
        if len(above) < _LEAST_ABOVE or not 0 < spread < math.inf:
            return 1.0
        step, finer_step = _steps(above, value)
        width = max(unit + 2 * self._slack[statistic, column], finer_step)
        chance = width / max(math.sqrt(2 * math.pi) * spread, min(distance, abs(value)))
        finest = self._rows.units[present, column].min()
        if unit < finest / 50:
            chance *= _FINER_BY_TWO
        elif unit < finest:  # all the samples would have had to miss its grid
            chance *= min(max((width / max(step, width)) ** (len(above) - 1), _FINER_BY_TWO), _FINER_BY_ONE)
        if self._names[statistic] == "sum" and distance > 3 * spread:  # few samples lie so far out
            chance *= (3 * spread / distance) ** min(len(above) - 1, 2)
        return min(1.0, max(chance, float(np.mean(abs(above - value) <= width / 2))))

    def _is_odd(self, labels: Array) -> bool:
        """Whether a label is empty, or has no digit, where all those above have one."""
        return any(
            not re.search(pattern, label) and all(re.search(pattern, other) for other in others)
            for label, others in zip(labels, self._rows.labels.T, strict=True)
            for pattern in (r"\S", r"\d")
        )


def _steps(values: Array, another: float) -> tuple[float, float]:
    """The largest step of a decimal grid that holds the values, and of one that holds another too.

    Zeros that pad a number do not make it any less likely to match.
    """
    unit = 10.0 ** (np.floor(np.log10(np.ptp(values))) + 2 - _GRID_DIGITS)
    *multiples, last = np.rint((np.append(values, another) - values[0]) / unit).tolist()
    if not all(map(math.isfinite, [*multiples, last])):
        return 0.0, 0.0
    step = math.gcd(*map(int, multiples))
    return step * unit, math.gcd(step, int(last)) * unit
