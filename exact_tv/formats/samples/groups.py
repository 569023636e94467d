"""Tables of samples as groups to compare: the classes of one table, or two tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from exact_tv.arithmetic.numerals import quoted
from exact_tv.distributions.moments import Moments
from exact_tv.errors import InputError
from exact_tv.formats.reading.files import FilePath, open_input
from exact_tv.formats.samples.classes import Classes
from exact_tv.formats.samples.summing import SampleOptions, Summer
from exact_tv.formats.tables.columns import coordinates, find_columns, matched, split_list
from exact_tv.formats.tables.layout import check_headless
from exact_tv.formats.tables.table import Table, TableOptions
from exact_tv.limits import MAX_DENSE_DIMENSION

MAX_TABLE_COLUMNS = 100_000


class Group(NamedTuple):
    """The samples of one file or one class."""

    name: str
    moments: Moments


class Samples(NamedTuple):
    columns: list[str]
    groups: list[Group]
    notes: list[str]


def read_classes(path: FilePath, by: str, options: SampleOptions, form: TableOptions) -> Samples:
    """A group for each class in the column `by`, in order of first appearance."""
    with open_input(path) as file:
        table = _samples_table(Table(file, form), form)
        class_column, *others = find_columns(table, by)
        if others:
            raise InputError(f"--by is {quoted(by)}, which is several columns: give one")
        columns = _chosen(table, options, _excluded([table], options)[0] | {class_column})
        classes = Classes(f"{table.name}, {table.column(class_column)}", options.similar_classes, table.notes)
        sums = Summer(table, columns, options, class_column, classes).read()
    if len(sums) < 2:
        raise InputError(
            f"{table.name}, {table.column(class_column)} has only the class "
            f"{quoted(classes.names[next(iter(sums))])} in the rows used: a distance needs two"
        )
    for number, name in enumerate(classes.names):
        if number not in sums:
            table.notes.append(f"{table.name}: no row of the class {quoted(name)} is left")
    groups = [Group(classes.names[number], sums.pop(number).moments()) for number in sorted(sums)]
    return Samples(list(map(table.label, columns)), groups, list(dict.fromkeys(table.notes)))


def read_pair(paths: Sequence[FilePath], options: SampleOptions, forms: Sequence[TableOptions]) -> Samples:
    """A group for each of two files, with the second's columns matched to the first's."""
    with open_input(paths[0]) as one, open_input(paths[1]) as other:
        first, second = (
            _samples_table(Table(file, form), form) for file, form in zip((one, other), forms, strict=True)
        )
        excluded = _excluded([first, second], options)
        ours = _chosen(first, options, excluded[0])
        by_name = bool(options.columns and first.names and second.names)
        theirs = range(second.width) if by_name else _chosen(second, options, excluded[1])
        theirs = matched(first, ours, second, theirs, all_of=not by_name)
        groups = [
            Group(table.name, Summer(table, columns, options).read()[0].moments())
            for table, columns in ((first, ours), (second, theirs))
        ]
    labels = map(second.label, theirs) if first.names is None else map(first.label, ours)
    return Samples(list(labels), groups, list(dict.fromkeys(first.notes + second.notes)))


def _samples_table(table: Table, form: TableOptions) -> Table:
    if table.width > MAX_TABLE_COLUMNS:
        raise InputError(f"{table.name} has {table.width:,} columns, past the limit of {MAX_TABLE_COLUMNS:,}")
    if table.names is None and form.header is None:
        check_headless(table.layout, table.name)
        table.notes.append(f"{table.name} has no header: row {table.layout.data[0][0]} is read as data")
        if form.delimiter is None and table.may_be_split_decimals():
            table.notes.append(
                f"{table.name}: commas separate cells; if they mark decimals, give --decimal comma"
            )
    return table


def _excluded(tables: list[Table], options: SampleOptions) -> list[set[int]]:
    """The columns that --exclude names in each table. It is enough for one of the tables to have each."""
    found: list[set[int]] = [set() for _ in tables]
    for wanted in options.exclude:
        for item in (
            [wanted] if any(wanted in (table.names or ()) for table in tables) else split_list(wanted)
        ):
            here = [find_columns(table, item, required=False) for table in tables]
            for columns, more in zip(
                found, here if any(here) else [find_columns(tables[0], item)], strict=True
            ):
                columns.update(more)
    return found


def _chosen(table: Table, options: SampleOptions, taken: set[int]) -> list[int]:
    if options.columns:
        named = [column for wanted in options.columns for column in find_columns(table, wanted)]
        columns = [column for column in dict.fromkeys(named) if column not in taken]
        if not columns:
            raise InputError("--columns names only the class column or excluded ones: name others")
    else:
        columns = coordinates(table, taken)
    if len(columns) > MAX_DENSE_DIMENSION:
        raise InputError(
            f"{table.name} has {len(columns):,} columns of numbers, "
            f"past the limit of {MAX_DENSE_DIMENSION:,}: "
            "choose some with --columns. Each row must be one sample"
        )
    return columns
