"""The rows of a sheet in an .ods workbook, as text.

python-calamine reads the values. It allocates every sheet's whole rectangle, and tells nothing of merged
cells, errors or formulas, so one pass over the XML looks for those first.
"""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any
from xml.parsers import expat

from exact_tv.errors import InputError
from exact_tv.formats.reading.archives import open_zip, reading
from exact_tv.formats.tables import sheets
from exact_tv.formats.tables.cells import is_number
from exact_tv.formats.tables.comments import Row
from exact_tv.limits import MAX_FILE_BYTES

_CELLS = ("table:table-cell", "table:covered-table-cell")


class _Survey:
    """By sheet: its merged cells, its errors, and its first formula without a result."""

    def __init__(self, content: IO[bytes], name: str) -> None:
        self.merges: dict[str, list[sheets.Merge]] = defaultdict(list)
        self.errors: dict[str, list[tuple[slice, slice]]] = defaultdict(list)
        self.uncomputed: dict[str, tuple[int, int]] = {}
        self._name, self._title = name, ""
        self._top = self._bottom = self._right = self._width = self._height = 0
        self._earlier_cells = self._copies = self._characters = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        parser.StartDoctypeDeclHandler = self._refuse
        parser.ParseFile(content)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        def count(key: str) -> int:
            return max(1, int(attributes.get(key, 1)))

        if tag == "table:table":
            self._title = attributes.get("table:name", "")
            self._earlier_cells += self._width * self._height
            self._bottom = self._width = self._height = 0
        elif tag == "table:table-row":
            self._top, self._right = self._bottom, 0
            self._bottom += count("table:number-rows-repeated")
        elif tag == "text:s":
            self._spend(count("text:c"))
        elif tag in _CELLS:
            left = self._right
            self._right += count("table:number-columns-repeated")
            self._copies = (self._right - left) * (self._bottom - self._top)
            self._spend(len(attributes.get("office:string-value", "")))
            if (span := count("table:number-rows-spanned")) > 1:
                self.merges[self._title].append(sheets.Merge(self._top + 1, left + 1, self._top + span))
            if "table:formula" in attributes or any(key.startswith("office:") for key in attributes):
                self._filled(left, attributes)

    def _filled(self, left: int, attributes: dict[str, str]) -> None:
        self._width, self._height = max(self._width, self._right), self._bottom
        if (
            self._height > sheets.MAX_ROWS
            or self._earlier_cells + self._width * self._height > sheets.MAX_CELLS
        ):
            raise sheets.too_large(self._name)
        if attributes.get("calcext:value-type") == "error":
            self.errors[self._title].append((slice(self._top, self._bottom), slice(left, self._right)))
        elif "table:formula" in attributes and not (
            attributes.get("office:value-type") == "string"
            or any(key.startswith("office:") and key.endswith("value") for key in attributes)
        ):
            self.uncomputed.setdefault(self._title, (self._top + 1, left + 1))

    def _text(self, text: str) -> None:
        self._spend(len(text.strip()))

    def _spend(self, characters: int) -> None:
        self._characters += characters * self._copies
        if self._characters > MAX_FILE_BYTES:
            self._refuse()

    def _refuse(self, *_: object) -> None:
        raise InputError(f"{self._name} is too large or intricate to read: save it as CSV")


def read_opendocument(
    data: bytes, name: str, sheet: str | None, decimal: str | None, notes: list[str]
) -> Iterator[Row]:
    from python_calamine import CalamineWorkbook

    def values(title: str) -> list[list[Any]]:
        return book.get_sheet_by_name(title).to_python(skip_empty_area=False)

    def has_numbers(title: str) -> bool:
        return title in survey.uncomputed or any(is_number(str(x)) for row in values(title) for x in row)

    with reading(name, "an .ods workbook"):
        with open_zip(data, name).open("content.xml") as content:
            survey = _Survey(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        title = sheets.chosen_sheet(book.sheet_names, has_numbers, name, sheet, notes)
        if title in survey.uncomputed:
            raise sheets.not_computed(name, *survey.uncomputed[title])
        rows = values(title)
        for down, across in survey.errors[title]:
            for row in rows[down]:
                row[across] = ["#N/A"] * len(row[across])
    return sheets.sheet_rows(rows, survey.merges[title], name, decimal, notes)
