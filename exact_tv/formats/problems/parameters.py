"""Two Gaussians from four arrays: the variables of a .npz or .mat file, or four lists or files."""

from __future__ import annotations

import io
import os
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from exact_tv.arithmetic.arrays import Array
from exact_tv.arithmetic.numerals import quoted
from exact_tv.errors import InputError
from exact_tv.formats.arrays.entries import EntryReader, check_shape
from exact_tv.formats.arrays.matlab import mat_variables
from exact_tv.formats.arrays.numpy_files import NPY_SIGNATURE, npz_variables, read_npy
from exact_tv.formats.problems.axes import Labels, aligned
from exact_tv.formats.problems.loaded import LoadedProblem, Source
from exact_tv.formats.problems.sides import gaussian, naming
from exact_tv.formats.reading import json_text
from exact_tv.formats.reading.files import open_input
from exact_tv.formats.reading.suggestions import listing, suggestion
from exact_tv.formats.tables.cells import is_text, resembles_number, whole_numbers
from exact_tv.formats.tables.columns import is_index
from exact_tv.formats.tables.delimited import Row
from exact_tv.formats.tables.table import Table, TableOptions
from exact_tv.limits import MAX_DIAGONAL_DIMENSION

NAMES = ("mean1", "cov1", "mean2", "cov2")

_CHUNK_CELLS = 2**15
_FIELDS = ("p.mean", "p.cov", "q.mean", "q.cov")
_USUAL_NAME = re.compile(r"((?P<mean>mean|mu|m|loc)|cov|covariance|var|variance|c|sigma|s)(?P<side>[012pq])")
_MAY_BE_DEVIATIONS = re.compile("s", re.IGNORECASE)  # of the usual names, sigma and s
_SAMPLES_OPTION = re.compile(r"--(header|delimiter|decimal|encoding)\b")
_ONLY_NUMBERS = re.compile(r"(?=.*[0-9])[-+\N{MINUS SIGN}0-9.eEdD/,;\s]*", re.DOTALL)
_LIKE_A_LIST = re.compile(
    r"\s*(\[|\(|(c|(np\.)?array)\(|[-+]?(nan|inf)\b|[-+.0-9][^/\\]*[,;]|$)", re.IGNORECASE
)


class _Labelled(NamedTuple):
    """An array, with the names that its file gives along each axis."""

    values: Array
    labels: Labels = ()
    doubt: str = ""  # told if the shapes do not fit


def problem_from_archive(data: bytes, name: str) -> LoadedProblem:
    is_mat = data.startswith(b"MATLAB") or (name.lower().endswith(".mat") and not data.startswith(b"PK"))
    variables = mat_variables(data, name) if is_mat else npz_variables(data, name)
    wanted, notes = _wanted(variables, name), []
    arrays = [variables[variable]() for variable in wanted]
    for variable, values in zip(wanted[1::2], arrays[1::2], strict=True):
        if _MAY_BE_DEVIATIONS.search(variable) and (values.ndim < 2 or 1 in values.shape):
            raise InputError(
                f"{variable} in {name} is not a matrix, so it may hold variances or standard deviations: "
                f"save variances, and name the arrays {', '.join(NAMES)}"
            )
    if wanted not in (NAMES, _FIELDS):
        notes.append(f"{name}: {listing(wanted)} are read as {', '.join(NAMES)}")
    if others := [variable for variable in variables if variable not in wanted]:
        notes.append(f"{name}: not used: {listing(others)}")
    return _problem(arrays, notes)


def _wanted(variables: Collection[str], name: str) -> tuple[str, ...]:
    """The four variables: by our names, or by usual ones if just one mean and covariance a side has them."""
    for names in (_FIELDS, NAMES):
        if all(variable in variables for variable in names):
            return names
    roles = defaultdict(list)
    for variable in variables:
        plain = re.sub(r"[._]", "", variable.lower())
        if match := _USUAL_NAME.fullmatch(re.sub(r"^([pq])(.+)", r"\2\1", plain)):
            roles[match["side"], "mean" if match["mean"] else "cov"].append(variable)
    for sides in ("12", "01", "pq"):
        found = [roles.get((side, role), []) for side in sides for role in ("mean", "cov")]
        if len(roles) == len(found) and all(len(names) == 1 for names in found):
            return tuple(names[0] for names in found)
    wanted = _FIELDS if any(field in variables for field in _FIELDS) else NAMES
    lacking = next(variable for variable in wanted if variable not in variables)
    hints = ((other, suggestion(other, wanted)) for other in variables if other not in wanted)
    hint = next((f". It has {quoted(other)}{hint}" for other, hint in hints if repr(lacking) in hint), "")
    raise InputError(
        f"{name} has no {lacking}: it needs {', '.join(wanted)}, and has {listing(variables)}{hint}"
    )


def source_from_options(given: Mapping[str, str], doubles: bool) -> Source:
    """From the values of --mean1, --cov1, --mean2 and --cov2."""
    entries, notes = EntryReader(doubles), list[str]()
    arrays = [_read(given[name], f"--{name}", entries, notes) for name in NAMES]
    _explain_misfit(arrays)
    values = aligned(
        {name: (array.values, array.labels) for name, array in zip(NAMES, arrays, strict=True)}, notes
    )
    return Source(partial(_problem, values, notes))


def _explain_misfit(arrays: list[_Labelled]) -> None:
    """If the shapes do not fit and a table may have been meant another way, say so."""
    shapes = [tuple(length for length in array.values.shape if length != 1) for array in arrays]
    doubts = [array.doubt for array in arrays if array.doubt]
    if doubts and (
        len({length for shape in shapes for length in shape or [1]}) > 1 or max(map(len, shapes[::2])) > 1
    ):
        found = ", ".join(
            f"--{name} {' by '.join(map(str, shape or [1]))}"
            for name, shape in zip(NAMES, shapes, strict=True)
        )
        raise InputError(f"the sizes do not fit ({found}): {'; '.join(dict.fromkeys(doubts))}")


def _doubt(table: Table) -> str:
    """How else a table without names may be meant."""
    if table.names is not None:
        return ""
    if table.may_be_split_decimals():
        return (
            f"if the commas in {table.name} mark decimals, write points; "
            "if it has an index or a header of numbers, remove that"
        )
    for part, cells in ("row", table.layout.data[0][1]), ("column", table.first_cells(0)):
        numbers = whole_numbers(cells)
        if numbers and numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
            return (
                f"the first {part} of {table.name} is read as data; if it only numbers the entries, remove it"
            )
    return ""


def _problem(arrays: Sequence[Array], notes: list[str]) -> LoadedProblem:
    with naming("p (mean1, cov1)"):
        p = gaussian(*arrays[:2])
    with naming("q (mean2, cov2)"):
        q = gaussian(*arrays[2:])
    return LoadedProblem(p, q, tuple(dict.fromkeys(notes)))


def _read(value: str, option: str, entries: EntryReader, notes: list[str]) -> _Labelled:
    if _ONLY_NUMBERS.fullmatch(value) or (_LIKE_A_LIST.match(value) and not os.path.exists(value)):
        return _Labelled(entries.array(_inline(value, option), option))
    with naming(option), open_input(value) as file:
        if file.start.startswith(NPY_SIGNATURE):
            return _Labelled(read_npy(io.BytesIO(file.whole()), file.name))
        if file.start.startswith(b"MATLAB") or file.name.lower().endswith((".npz", ".mat")):
            raise InputError(
                f"{file.name} may hold several arrays: give it as FILE, with {', '.join(NAMES)} in it"
            )
        if file.start.lstrip().startswith(b"["):
            text = file.whole().decode(errors="surrogateescape")
            return _Labelled(entries.array(json_text.decode(text, file.name), file.name))
        try:
            table = Table(file, TableOptions())
            array = _from_table(table, entries)._replace(doubt=_doubt(table))
        except InputError as error:
            if advised := _SAMPLES_OPTION.search(str(error)):
                raise InputError(
                    f"{error}. Only `samples` takes {advised[0]}: here, change the file"
                ) from None
            raise
    notes += table.notes
    return array


def _inline(text: str, option: str) -> object:
    """A list as JSON, NumPy, MATLAB or R writes it."""
    inner = re.sub(r"[\])]\s*[,;]?\s*[\[(]", ";", re.sub(r"^(c|(np\.)?array)\b", "", text.strip()))
    inner = re.sub(r"\s*/\s*", "/", inner.strip("[]() \t\n").replace('"', "").replace("'", ""))
    if not inner or text.count("[") != text.count("]"):
        raise InputError(
            f"{option} is {quoted(text)}: give a list such as 1,2 or rows such as '2,1;1,2', or a file"
        )
    rows = [row.strip() for row in re.split(r"[;\n]", inner) if row.strip()]
    if any("," in row and re.search(r"[^,\s]\s+[^,\s]", row) for row in rows):
        raise InputError(
            f"{option} is {quoted(text)}: separate entries by commas or by spaces, not both, "
            "and write decimals "
            "with a point"
        )
    cells = [row.removesuffix(",").split(",") if "," in row else row.split() for row in rows]
    if padded := next(
        (cell for row in cells if len(row) > 1 for cell in row if re.fullmatch(r"0[0-9]+", cell)), None
    ):
        raise InputError(
            f"{option} has the entry {quoted(padded)}: commas separate entries, "
            "so write decimals with a point "
            "and thousands with no mark"
        )
    return cells[0] if len(cells) == 1 else cells


def _from_table(table: Table, entries: EntryReader) -> _Labelled:
    if table.width > MAX_DIAGONAL_DIMENSION + 1:
        check_shape((table.width,), table.name)
    columns = [i for i in range(table.width) if not table.is_blank(i)]
    has_row_names = len(columns) > 1 and (
        is_index(table, columns[0])
        or all(is_text(cell) and not resembles_number(cell) for cell in table.first_cells(columns[0]))
    )
    label_column = columns.pop(0) if has_row_names else None
    ignored = sorted(set(range(table.width)) - {label_column, *columns})
    parts: list[Array] = []
    row_names: list[str] = []
    rows, count = table.rows(), 0
    while chunk := list(islice(rows, 1 + _CHUNK_CELLS // table.width)):
        for number, cells in chunk:
            if len(cells) < table.width or (ignored and any(cells[i].strip() for i in ignored)):
                raise InputError(
                    f"{table.name}, row {number} does not have {len(columns)} entries, as the others do"
                )
        count += len(chunk)
        check_shape((count, len(columns)), table.name)
        parts.append(_entries(table, chunk, columns, entries))
        if label_column is not None:
            row_names += (cells[label_column] for _, cells in chunk)
    table.mark.check()
    if has_row_names:
        table.notes.append(f"{table.name}: the first column is read as row names")
    names = None if table.names is None else [table.names[i] for i in columns]
    values = np.concatenate(parts).reshape(count, len(columns))
    if 1 in values.shape:
        return _Labelled(values.reshape(-1), (names if len(columns) > 1 else row_names or None,))
    return _Labelled(values, (row_names or names, names or row_names or None))


def _entries(table: Table, rows: list[Row], columns: list[int], entries: EntryReader) -> Array:
    def place(i: int) -> str:
        return table.place(rows[i // len(columns)][0], columns[i % len(columns)])

    texts = [cells[i] for _, cells in rows for i in columns]
    return entries.cells(list(table.mark.with_points(texts, place)), place)
