"""The rows of a sheet in an .xlsx workbook, as text."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from exact_tv.arithmetic.numerals import quoted
from exact_tv.errors import InputError
from exact_tv.formats.reading.archives import open_zip, reading
from exact_tv.formats.reading.suggestions import listing, suggestion
from exact_tv.formats.tables.cells import is_number
from exact_tv.formats.tables.delimited import Row

_KIND = "an .xlsx workbook"
_MAX_ROWS = 2**20  # Excel's own limit
_MAX_CELLS = 2**25  # more than the largest file holds, but one cell far to the right stands for thousands
_MAX_REMARK_ROWS = 1_000  # a longer sheet is taken for data without reading on

# openpyxl streams a sheet row by row, and holds all else as objects some 50 times the size of its XML.
_MAX_TAGS_HELD = 2**19
_MAX_SHARED_TAGS = 2**23  # of shared strings, which it holds only as text: enough for a name in every row
_SCANNED_AT_ONCE = 2**16
_ROW_TAG = re.compile(rb"<(?:\w{1,20}:)?row[\s>]")


def read_workbook(
    data: bytes, name: str, sheet: str | None, decimal: str | None, notes: list[str]
) -> Iterator[Row]:
    """A number is given as the shortest decimal for its double, which is what was typed into the cell."""
    with reading(name, _KIND):
        _check_parts(open_zip(data, name), name)
        book = _open(data, results=False)
        title = _chosen_sheet(book, name, sheet, notes)
        results: Iterator[tuple[Any, ...]] | None = None  # read beside the formulas, from the first on
        position = 0
        for number, row in enumerate(_cell_rows(book[title], name), 1):
            if any(cell.data_type == "f" for cell in row):
                results = results or _cell_rows(_open(data, results=True)[title], name)
                computed, position = next(islice(results, number - position - 1, None)), number
                _check_computed(row, computed, name)
                row = computed
            cells = [_text(cell.value, decimal) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            yield number, cells


def _check_parts(archive: zipfile.ZipFile, name: str) -> None:
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(f"{name} is a zip archive but not {_KIND}: save the table as .xlsx or as CSV")
    for member in archive.namelist():
        if "/media/" in member or member.endswith("calcChain.xml"):  # never read
            continue
        is_sheet = "/worksheets/" in member
        most = _MAX_SHARED_TAGS if member.endswith("sharedStrings.xml") else _MAX_TAGS_HELD
        tags, previous = 0, b""
        with archive.open(member) as part:
            while block := part.read(_SCANNED_AT_ONCE):
                tags = block.count(b"<") + (0 if is_sheet and _ROW_TAG.search(block) else tags)
                if tags > most or b"<!DOCTYPE" in (previous + block).replace(b"\0", b""):
                    raise InputError(
                        f"{name} has a part too large or intricate to read, {member}: save it as CSV"
                    )
                previous = block[-40:]


def _open(data: bytes, *, results: bool) -> Any:
    import openpyxl

    # It warns of styles and extensions that it would lose on saving, some of them only as rows are read.
    warnings.filterwarnings("ignore", module=r"openpyxl\.")
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _cell_rows(sheet: Any, name: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # programs declare them wrongly, and openpyxl would cut the rows to fit
    cells = 0
    for count, row in enumerate(sheet.iter_rows()):
        cells += len(row)
        if count == _MAX_ROWS or cells > _MAX_CELLS:
            raise InputError(
                f"{name} has a sheet past {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells: save it as CSV"
            )
        yield row


def _chosen_sheet(book: Any, name: str, wanted: str | None, notes: list[str]) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        for title in titles:
            if title.strip().casefold() == wanted.strip().casefold():
                return title
        hint = suggestion(wanted, titles) or f": it has {listing(titles)}"
        raise InputError(f"{name} has no sheet {quoted(wanted)}{hint}")
    numeric = [title for title in titles if len(titles) == 1 or _has_numbers(book[title], name)] or titles[:1]
    if len(numeric) > 1:
        raise InputError(
            f"{name} has several sheets, {listing(numeric)}: keep one, or for samples choose with --sheet"
        )
    if others := [title for title in titles if title != numeric[0]]:
        notes.append(
            f"{name}: the sheet {quoted(numeric[0])} is read; there are no numbers in {listing(others)}"
        )
    return numeric[0]


def _has_numbers(sheet: Any, name: str) -> bool:
    rows = _cell_rows(sheet, name)
    cells = (cell for row in islice(rows, _MAX_REMARK_ROWS) for cell in row if cell.value is not None)
    found = any(cell.data_type == "f" or is_number(str(cell.value)) for cell in cells)
    return found or next(rows, None) is not None


def _check_computed(formulas: tuple[Any, ...], results: tuple[Any, ...], name: str) -> None:
    for formula, result in zip(formulas, results, strict=True):
        if formula.data_type == "f" and result.value is None and result.data_type != "str":
            raise InputError(
                f"{name}, cell {formula.coordinate} is a formula with no saved result: "
                "open the workbook in a spreadsheet program and save it"
            )


def _text(value: Any, decimal: str | None) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal or ".")
    return "" if value is None else str(value)
