"""Iris as rows of text, and an oracle for moments that shares no code with the readers."""

import csv
from fractions import Fraction
from pathlib import Path

import openpyxl

from exact_tv.formats.samples.groups import read_classes, read_files
from exact_tv.formats.samples.summing import SampleOptions
from exact_tv.formats.tables.sources import TableOptions

IRIS = Path(__file__).parents[2] / "examples/iris.csv"
DATA = Path(__file__).parent / "data"
HEADER, *ROWS = csv.reader(IRIS.read_text().splitlines())


def lines(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows)


def respelt(spell):
    """Iris with a header, and each number written another way."""
    return [HEADER, *([*map(spell, row[:4]), row[4]] for row in ROWS)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def saved(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def _split(options):
    form = TableOptions(**{key: options.pop(key) for key in TableOptions._fields if key in options})
    return SampleOptions(**options), form


def classes(path, by="species", **options):
    return read_classes(path, [by], *_split(options))


def pair(folder, first, second=None, **options):
    options, form = _split(options)
    return read_files(
        [saved(folder, first, "a.csv"), saved(folder, second or first, "b.csv")], options, [form] * 2
    )


def true_sums(rows):
    rows = [[1, *map(Fraction, row)] for row in rows]
    return [[sum(row[i] * row[j] for row in rows) for j in range(len(rows[0]))] for i in range(len(rows[0]))]


def sums(group):
    return [[Fraction(int(x.numerator), int(x.denominator)) for x in row] for row in group.moments.sums]


IRIS_SUMS = [true_sums(row[:4] for row in ROWS[start : start + 50]) for start in (0, 50, 100)]


def is_iris(samples):
    return list(map(sums, samples.groups)) == IRIS_SUMS


def noted(samples, text):
    return any(text in note for note in samples.notes)
