"""A table from delimited text or a workbook: its header, and a stream of rows of equal width."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from exact_tv.arithmetic.numerals import quoted
from exact_tv.errors import InputError
from exact_tv.formats.reading.archives import ZIP_SIGNATURE
from exact_tv.formats.reading.files import FILE_LIMIT, Input
from exact_tv.formats.reading.suggestions import abridged
from exact_tv.formats.reading.text import (
    has_bad_bytes,
    line_blocks,
    marked_encoding,
    refuse_binary,
    with_code_page,
)
from exact_tv.formats.tables.cells import DecimalMark, whole_numbers
from exact_tv.formats.tables.delimited import Row, read_delimited
from exact_tv.formats.tables.layout import find_layout
from exact_tv.formats.tables.workbooks import read_workbook
from exact_tv.limits import MAX_FILE_BYTES

MAX_LINE_BYTES = 64 * 2**20  # room for the longest vector on one line, at 60 digits an entry

_HEAD_ROWS = 200  # from which the layout and the kinds of the columns are told
_HEAD_CELLS = 50_000  # or fewer rows, if they are wide
_LEAST_HEAD_ROWS = 8
_MAX_EMPTY_ROWS = 2**20  # Excel can pad a file to its full height


class TableOptions(NamedTuple):
    """What would otherwise be told from the file."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None  # its row, or 0 if there is none
    sheet: str | None = None


class Table:
    """`notes` tell of all that was skipped or guessed, and are complete once `rows` has been read."""

    def __init__(self, file: Input, options: TableOptions) -> None:
        self.name = file.name if options.sheet is None else f"{file.name} [{options.sheet}]"
        self.notes: list[str] = []
        self.delimiter: str | None = None  # None for a workbook
        if file.start.startswith(ZIP_SIGNATURE):
            rows = read_workbook(file.whole(), file.name, options.sheet, options.decimal, self.notes)
        elif options.sheet is not None:
            raise InputError(f"--sheet is given, but {file.name} is not an .xlsx workbook")
        else:
            blocks = self._text(file, options.encoding)
            self.delimiter, rows = read_delimited(
                blocks, self.name, options.delimiter, options.decimal, self.notes
            )
        self._rest = self._filled(rows)
        self.layout = find_layout(self._head(options.header or 0), self.name, self.delimiter, options.header)
        self.names, self.width = self.layout.names, self.layout.width
        self.mark = DecimalMark(options.decimal, self.delimiter)
        if titles := self.layout.titles:
            shown = (f"row {number} ({quoted(' '.join(cells).strip())})" for number, cells in titles)
            self.notes.append(f"{self.name}: skipped above the table: {abridged(shown, len(titles))}")

    def rows(self) -> Iterator[Row]:
        """The rows of data. None is wider than `width`; one is narrower only if the file cuts it short."""
        width = self.width
        needed = max(i + 1 for i in range(width) if not self.is_blank(i))
        for number, cells in chain(self.layout.data, self._rest):
            if len(cells) > width:
                if "".join(cells[width:]).strip():
                    hint = (
                        ""
                        if self.delimiter is None
                        else f": quote any cell with {self.delimiter!r} in it, or give --delimiter"
                    )
                    raise InputError(f"{self.name}, row {number} has {len(cells)} cells, not {width}{hint}")
                del cells[width:]
            elif len(cells) < width and (self.delimiter is None or len(cells) >= needed):
                cells += [""] * (width - len(cells))
            yield number, cells

    def first_cells(self, column: int) -> list[str]:
        """The column's cells in the first rows of data."""
        return [cells[column].strip() for _, cells in self.layout.data if column < len(cells)]

    def is_blank(self, column: int) -> bool:
        """Whether it has no name, and nothing in the first rows."""
        return not (self.names and self.names[column]) and not any(self.first_cells(column))

    def may_be_split_decimals(self) -> bool:
        """Whether its two columns of integers may be one column with decimal commas."""
        is_pair = self.delimiter == "," and self.width == 2
        return is_pair and bool(whole_numbers(self.first_cells(0) + self.first_cells(1)))

    def label(self, column: int) -> str:
        return (self.names and self.names[column]) or f"column {column + 1}"

    def column(self, column: int) -> str:
        """The column as a message names it."""
        return f"column {quoted(self.names[column]) if self.names and self.names[column] else column + 1}"

    def place(self, row: int, column: int) -> str:
        return f"{self.name}, row {row}, {self.column(column)}"

    def _text(self, file: Input, encoding: str | None) -> Iterator[str]:
        refuse_binary(file.start, self.name)
        marked = marked_encoding(file.start)
        if encoding is None or marked != "utf-8-sig" or file.start.startswith(codecs.BOM_UTF8):
            return with_code_page(
                line_blocks(file.blocks(), marked, self.name, MAX_LINE_BYTES), self.name, self.notes
            )
        try:
            b"\n".decode(encoding, "ignore")
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding {quoted(encoding)} is unknown: give a name such as cp1252"
            ) from None
        return self._checked(line_blocks(file.blocks(), encoding, self.name, MAX_LINE_BYTES), encoding)

    def _checked(self, blocks: Iterable[str], encoding: str) -> Iterator[str]:
        for block in blocks:
            if has_bad_bytes(block):
                raise InputError(f"{self.name} is not in the encoding {encoding}: give another --encoding")
            yield block

    def _filled(self, rows: Iterable[Row]) -> Iterator[Row]:
        size = empty = gap = 0
        for row in rows:
            text = "".join(row[1])
            size += len(text)
            if size > MAX_FILE_BYTES:  # a workbook can repeat one long string by reference
                raise InputError(f"the cells of {self.name} are past {FILE_LIMIT}")
            if text and not text.isspace():
                empty, gap = empty + gap * (size > len(text)), 0  # not those above the first
                yield row
            elif (gap := gap + 1) > _MAX_EMPTY_ROWS:
                raise InputError(
                    f"{self.name} has more than {_MAX_EMPTY_ROWS:,} empty rows together: remove them"
                )
        if empty:
            self.notes.append(f"{self.name}: skipped {counted(empty, 'empty row')}")

    def _head(self, header: int) -> list[Row]:
        head: list[Row] = []
        rows = cells = 0
        for row in self._rest:
            head.append(row)
            if row[0] > header:
                rows += 1
            cells += len(row[1])
            if rows == _HEAD_ROWS or (cells > _HEAD_CELLS and rows >= _LEAST_HEAD_ROWS):
                break
        if not head:
            raise InputError(f"{self.name} is empty")
        if self.delimiter is None:
            width = max(len(cells) for _, cells in head)
            return [(number, cells + [""] * (width - len(cells))) for number, cells in head]
        return head


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
