"""Enclose the distance between Gaussians fitted to tables of samples.

Give two files, or one file and --by COLUMN for every pair of its classes. A file is CSV or other
delimited text, or an .xlsx workbook, with one sample a row. Means and covariances are exact.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from exact_tv.cli import status
from exact_tv.cli.inputs import add_doubles_argument, allow_negative_values
from exact_tv.cli.request import add_request_arguments, to_request
from exact_tv.cli.workers import add_worker_arguments, open_executor
from exact_tv.errors import InputError

if TYPE_CHECKING:
    from exact_tv.formats.samples.groups import Samples
    from exact_tv.formats.tables.table import TableOptions

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a table, or - for standard input")
    fit = parser.add_argument_group("what to fit")
    fit.add_argument("--by", metavar="COLUMN", help="the column of classes, by name or by number from 1")
    fit.add_argument(
        "--columns",
        action="append",
        metavar="LIST",
        help="names or numbers, as a,b or 1-4 (default: all of numbers)",
    )
    fit.add_argument("--exclude", action="append", metavar="LIST", help="columns to leave out")
    fit.add_argument("--ddof", default="1", metavar="N", help="divide the covariance by rows - N (default 1)")
    fit.add_argument("--ridge", default="0", metavar="X", help="add X to every variance, exactly")
    fit.add_argument("--drop-missing", action="store_true", help="leave out rows that lack a value")
    fit.add_argument(
        "--similar-classes",
        choices=("merge", "keep"),
        help="for names such as Setosa and setosa, or 1 and 1.0",
    )
    form = parser.add_argument_group("how to read, where the file leaves doubt")
    form.add_argument("--header", type=int, metavar="ROW", help="the row of names, or 0 if there is none")
    form.add_argument("--delimiter", metavar="CHAR", help="one character, tab or space")
    form.add_argument("--decimal", choices=_DECIMAL_MARKS, metavar="MARK", help="point or comma")
    form.add_argument("--encoding", metavar="NAME", help="such as cp1250, for text that is not UTF-8")
    form.add_argument("--sheet", action="append", metavar="NAME", help="of a workbook; twice for two sheets")
    add_doubles_argument(parser)
    add_request_arguments(parser)
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print each pair as one line of JSON")
    output.add_argument("--csv", action="store_true", help="print each pair as one row of CSV")
    add_worker_arguments(parser)
    allow_negative_values(parser)


def run(arguments: argparse.Namespace) -> int:
    from exact_tv.cli import fit_reports
    from exact_tv.cli.fits import Fit, compare_all

    request = to_request(arguments)
    fit = Fit.checked(arguments.ddof, arguments.ridge)
    with open_executor(arguments) as executor:
        samples = _read(arguments)
        report = fit_reports.Report(samples, fit, request, arguments.explain)
        if arguments.json or arguments.csv:
            show = report.as_json if arguments.json else report.as_csv
        else:
            show = report.as_sentence if arguments.by is None else report.as_table
        result = status.DONE
        for comparison in show(compare_all(samples, fit, request, executor)):
            if comparison.answer.error is not None:
                result = status.gravest(result, status.report(comparison.answer.error, comparison.title))
    return result


def _read(arguments: argparse.Namespace) -> Samples:
    from exact_tv.formats.samples.groups import read_classes, read_pair
    from exact_tv.formats.samples.summing import SampleOptions

    options = SampleOptions(
        arguments.columns or (),
        arguments.exclude or (),
        arguments.drop_missing,
        arguments.doubles,
        arguments.similar_classes,
    )
    paths, sheets = arguments.files, arguments.sheet or [None]
    if len(paths) == 1 and len(sheets) == 2:
        paths = paths * 2
    if len(paths) != (2 if arguments.by is None else 1):
        raise InputError("give two files, or one file and --by COLUMN to compare its classes")
    if len(sheets) > len(paths):
        raise InputError("--sheet is given too often: give it once, or once for each of two tables")
    if paths.count("-") > 1:
        raise InputError("standard input can be read only once: give a file for the other table")
    form = _table_options(arguments)
    if arguments.by is not None:
        return read_classes(paths[0], arguments.by, options, form._replace(sheet=sheets[0]))
    return read_pair(paths, options, [form._replace(sheet=sheet) for sheet in (sheets[0], sheets[-1])])


def _table_options(arguments: argparse.Namespace) -> TableOptions:
    from exact_tv.formats.tables.table import TableOptions

    delimiter = _DELIMITERS.get(arguments.delimiter, arguments.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"--delimiter is {delimiter!r}: give one character such as ';', or tab or space")
    if arguments.header is not None and arguments.header < 0:
        raise InputError(
            f"--header is {arguments.header}: give the row of names from 1, or 0 if there is none"
        )
    return TableOptions(
        delimiter, _DECIMAL_MARKS.get(arguments.decimal), arguments.encoding, arguments.header
    )
