"""Data frames and series of any library, column by column, with no entry rounded.

narwhals reads them, and is imported only once a likely one is met. pandas is read directly: its index
says what belongs together, and its columns may have any labels and mixed types.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterator
from typing import Any

from exact_tv.arithmetic.arrays import Array
from exact_tv.errors import InputError

Column = Array | list[Any]


def is_frame(values: Any, name: str) -> bool:
    return column_names(values, name) is not None


def column_names(values: Any, name: str) -> list[Hashable] | None:
    """None for anything but a data frame."""
    if _is_pandas(values):
        return list(values.columns) if values.ndim == 2 else None
    return getattr(_wrapped(values, name), "columns", None)


def columns(frame: Any, name: str) -> Iterator[tuple[Hashable, Column]]:
    if _is_pandas(frame):
        return ((label, column.to_numpy()) for label, column in frame.items())
    return ((column.name, _entries(column)) for column in _wrapped(frame, name).iter_columns())


def row_labels(values: Any) -> Any:
    """The index of a pandas object, and None for anything else."""
    return values.index if _is_pandas(values) else None


def series_entries(values: Any, name: str) -> Column | None:
    """The entries of a series other than pandas', and None for anything else."""
    series = None if _is_pandas(values) else _wrapped(values, name)
    return None if series is None or hasattr(series, "columns") else _entries(series)


def _is_pandas(values: Any) -> bool:
    """Or a library with its interface, such as Modin or cuDF."""
    return hasattr(type(values), "iloc") and hasattr(type(values), "to_numpy")


def _wrapped(values: Any, name: str) -> Any:
    """A DataFrame or a Series of narwhals, or None."""
    kind = type(values)
    if not (hasattr(kind, "columns") or hasattr(kind, "null_count")):
        return None
    import narwhals

    if (arrow := sys.modules.get("pyarrow")) and isinstance(values, arrow.Array | arrow.RecordBatch):
        values = arrow.chunked_array([values]) if isinstance(values, arrow.Array) else arrow.table(values)
    try:
        wrapped = narwhals.from_native(values, pass_through=True, allow_series=True)
    except narwhals.exceptions.DuplicateError:
        raise InputError(f"{name} has a column name more than once: make its names distinct") from None
    if isinstance(wrapped, narwhals.LazyFrame):
        raise InputError(f"{name} is a lazy data frame: collect or compute it first")
    return wrapped if isinstance(wrapped, narwhals.DataFrame | narwhals.Series) else None


def _entries(series: Any) -> Column:
    """NumPy would turn decimals, 128-bit integers, and integers beside a null, into doubles."""
    kind = series.dtype
    fits = kind.is_float() or kind.is_boolean() or (kind.is_integer() and "128" not in str(kind))
    entries: Column = series.to_numpy() if fits and not series.null_count() else series.to_list()
    return entries
