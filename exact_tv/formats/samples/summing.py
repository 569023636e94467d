"""The rows of a table, summed as they are read, so that memory does not grow with their number."""

from __future__ import annotations

import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import compress, islice, pairwise
from typing import NamedTuple

import numpy as np

from exact_tv.arithmetic.arrays import Array
from exact_tv.arithmetic.numerals import DigitBudget, parse_decimal, quoted, split_decimals
from exact_tv.distributions.moments import DecimalSums
from exact_tv.errors import InputError
from exact_tv.formats.reading.suggestions import abridged
from exact_tv.formats.samples.classes import Classes
from exact_tv.formats.tables.cells import is_date, is_grouped, is_missing, is_number, is_text, whole_numbers
from exact_tv.formats.tables.columns import is_index
from exact_tv.formats.tables.delimited import Row
from exact_tv.formats.tables.table import Table, counted
from exact_tv.limits import MAX_DENSE_DIMENSION, MAX_WORKING_BYTES

_CHUNK_CELLS = 2**15
_MAX_CHUNK_CELLS = 2**20  # wide rows come more at a time, since each chunk costs a whole matrix of sums
_MAX_SUMS = 3 * (MAX_DENSE_DIMENSION + 1) ** 2  # over all classes: about 1 GiB
_ROWS_NAMED = 12
_ORDINARY = re.compile(r"(?:[-+]?(?:[0-9]{1,99}(?:\.[0-9]{0,99})?|\.[0-9]{1,99})(?:[eE][-+]?[0-9]{1,2})?\n)*")
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|mean|average|avg|median|std|stdev|variance"
    r"|summe|gesamt|mittelwert|somme|moyenne|suma|promedio",
    re.IGNORECASE,
)
_SUMMARY_ROWS = 8  # as many as pandas' describe() has


class SampleOptions(NamedTuple):
    columns: Sequence[str] = ()  # each a comma-separated list
    exclude: Sequence[str] = ()
    drop_missing: bool = False
    doubles: bool = False
    similar_classes: str | None = None


class Summer:
    """One pass over one table."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        options: SampleOptions,
        class_column: int | None = None,
        classes: Classes | None = None,
    ) -> None:
        self._table, self._columns, self._options = table, columns, options
        self._class_column, self._classes = class_column, classes
        self._blank = [
            i for i in range(table.width) if table.is_blank(i) and i not in (*columns, class_column)
        ]
        self._budget = DigitBudget()
        self._dropped, self._first_dropped = 0, list[int]()

    def read(self) -> dict[int, DecimalSums]:
        """The sums by class, or all under 0."""
        table, dimension = self._table, len(self._columns)
        sums: dict[int, DecimalSums] = defaultdict(lambda: DecimalSums(dimension))
        for chunk in self._chunks():
            digits, exponents, groups = self._parse(chunk)
            for group in np.unique(groups[groups >= 0]).tolist():
                if group not in sums and (len(sums) + 1) * (dimension + 1) ** 2 > _MAX_SUMS:
                    raise InputError(
                        f"{table.name} has too many classes for {dimension:,} columns: use fewer"
                    )
                room = MAX_WORKING_BYTES - sum(
                    other.planned_bytes for key, other in sums.items() if key != group
                )
                sums[group].add(digits[groups == group], exponents[groups == group], room)
        table.mark.check()
        if not sums:
            empty = [i for i in self._columns if all(map(is_missing, table.first_cells(i)))]
            hint = f": leave out {table.column(empty[0])} with --exclude" if empty else ""
            raise InputError(f"every row of {table.name} has a missing value{hint}")
        if self._dropped:
            rows = abridged(map(str, sorted(self._first_dropped)), self._dropped)
            table.notes.append(
                f"{table.name}: dropped {counted(self._dropped, 'row')} with missing values: {rows}"
            )
        return sums

    def _chunks(self) -> Iterator[list[Row]]:
        table, rows = self._table, self._table.rows()
        size = max(_CHUNK_CELLS // table.width, min(2 * len(self._columns), _MAX_CHUNK_CELLS // table.width))
        last: deque[Row] = deque(maxlen=max(size, _SUMMARY_ROWS))
        while chunk := list(islice(rows, size)):
            last.extend(chunk)
            for number, cells in chunk:
                if len(cells) < table.width:  # which of its values is missing cannot be told
                    self._drop(number, partial(self._short, number, len(cells)))
            if whole := [row for row in chunk if len(row[1]) == table.width]:
                yield whole
        self._check_not_summary(list(last))

    def _check_not_summary(self, last: list[Row]) -> None:
        """Refuse a row at the end whose label, unlike the others, is "Total" or the like, or not a number."""
        table = self._table
        for column in sorted(set(range(table.width)) - {self._class_column, *self._columns}):
            labels = [(number, cells[column].strip()) for number, cells in last if column < len(cells)]
            earlier = [label for _, label in labels[:-_SUMMARY_ROWS]]
            is_numbered = is_index(table, column) and bool(whole_numbers(earlier))
            for number, label in labels[-_SUMMARY_ROWS:]:
                if (is_numbered and is_text(label)) or (
                    _SUMMARY.fullmatch(label.rstrip(":"))
                    and table.first_cells(column).count(label) <= 1
                    and sum(other == label for _, other in labels) == 1
                ):
                    raise InputError(
                        f"{table.place(number, column)} is {quoted(label)}, so the row looks like a "
                        "summary: remove it, or change that cell if it is a sample"
                    )
        after_gaps = [below for (above, _), (below, _) in pairwise(last) if below > above + 1]
        if len(after_gaps) == 1 and last[-1][0] - after_gaps[0] < _SUMMARY_ROWS < len(last) // 2:
            table.notes.append(
                f"{table.name}: from row {after_gaps[0]} on, the rows stand apart but are read as samples; "
                "remove them if they are a summary"
            )

    def _short(self, row: int, length: int) -> str:
        table, cells = self._table, counted(length, "cell")
        return f"{table.name}, row {row} has {cells}, not {table.width}, and lacks {table.column(length)}"

    def _drop(self, row: int, fault: Callable[[], str]) -> None:
        if not self._options.drop_missing:
            raise InputError(f"{fault()}: fill it in, or give --drop-missing to leave out such rows")
        self._dropped += 1
        if len(self._first_dropped) < _ROWS_NAMED:
            self._first_dropped.append(row)

    def _parse(self, chunk: list[Row]) -> tuple[Array, Array, Array]:
        """The rows as digits·10^exponents, and the group of each, which is -1 if it is dropped."""
        table = self._table
        numbers, rows = zip(*chunk, strict=True)
        cells = list(zip(*rows, strict=True))
        for column in self._blank:
            for number in compress(numbers, map(str.strip, cells[column])):
                raise InputError(
                    f"{table.place(number, column)} has a value, but the column has no name and starts empty"
                )
        shape = len(rows), len(self._columns)
        digits, exponents = np.empty(shape, object), np.empty(shape, np.int64)
        groups = np.zeros(len(rows), np.int64)
        missing: dict[int, int] = {}  # a column for each row that lacks a value
        if self._classes is not None and self._class_column is not None:
            groups[:] = list(map(self._classes.number, cells[self._class_column]))
            missing = dict.fromkeys(np.flatnonzero(groups < 0).tolist(), self._class_column)
        for j, column in enumerate(self._columns):
            digits[:, j], exponents[:, j] = self._decimals(cells[column], numbers, column, missing)
        for i, column in sorted(missing.items()):
            groups[i] = -1
            self._drop(numbers[i], partial(self._missing, numbers[i], column, cells[column][i]))
        return digits, exponents, groups

    def _missing(self, row: int, column: int, cell: str) -> str:
        return f"{self._table.place(row, column)} is missing" + (f" ({quoted(cell)})" if cell.strip() else "")

    def _decimals(
        self, cells: Sequence[str], numbers: Sequence[int], column: int, missing: dict[int, int]
    ) -> tuple[Array, Array]:
        def place(i: int) -> str:
            return self._table.place(numbers[i], column)

        texts = list(self._table.mark.with_points(cells, place))
        joined = "\n".join(texts) + "\n"
        if joined.count("\n") > len(texts) or not _ORDINARY.fullmatch(joined):
            for i, text in enumerate(map(str.strip, texts)):
                if is_missing(text):
                    missing.setdefault(i, column)
                    texts[i] = "0"
                elif "\n" in text or not _ORDINARY.fullmatch(text + "\n"):
                    texts[i] = self._unusual(text, place(i), numbers[i], column)
                else:
                    texts[i] = text
        if self._options.doubles:
            for i, double in enumerate(map(float, texts)):
                if math.isinf(double):
                    raise InputError(f"{place(i)} is past the largest double: leave out --doubles")
                texts[i] = str(Decimal(double))
        return split_decimals(texts)

    def _unusual(self, text: str, place: str, row: int, column: int) -> str:
        """A long or oddly spelt number in plain form, or the reason why the cell is not a number."""
        table = self._table
        if not is_number(text):
            advice = f"correct it, or leave the column out with --exclude {column + 1}"
            if table.names is None and row == table.layout.data[0][0]:
                advice = f"if this row is the header, give --header {row}"
            elif text == table.label(column):
                advice = "remove this repeated header"
            raise InputError(
                f"{place} is {quoted(text)}, {'a date and ' * is_date(text)}not a number: {advice}"
            )
        if is_grouped(text):
            raise InputError(
                f"{place} is {quoted(text)}: to read separators of thousands, say which is the decimal mark, "
                "with --decimal point or --decimal comma"
            )
        self._budget.spend(text, place)
        digits, exponent = parse_decimal(text, place)
        return f"{digits}e{exponent}"
