"""Iris as pandas, polars, NumPy and SciPy save it."""

import gzip
import io
import json
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io

from exact_tv.errors import InputError
from exact_tv.formats.tables import frames, records
from tests.formats.support import HEADER, IRIS, classes, is_iris, noted, pair, saved, sums, true_sums

FRAME, POLARS = pd.read_csv(IRIS), pl.read_csv(IRIS)
X, Y = FRAME[HEADER[:4]].to_numpy(), FRAME.species.to_numpy(str)
BINARY_SUMS = [true_sums(X[start : start + 50].tolist()) for start in (0, 50, 100)]
MANY_TYPES = POLARS.with_columns(
    pl.col("species").cast(pl.Categorical),
    list=pl.lit([1, 2]),
    flag=pl.lit(True),
    day=pl.datetime(2020, 1, 1, time_zone="UTC"),
    wait=pl.duration(days=1),
)


def zstd(path):
    with pa.CompressedOutputStream(str(path), "zstd") as stream:
        stream.write(IRIS.read_bytes())


AS_WRITTEN = {
    **{f"a.csv.{kind}": FRAME.to_csv for kind in ("gz", "bz2", "xz", "zip")},
    "a.csv.zst": zstd,
    **{
        f"{orient}.json": lambda path, orient=orient: FRAME.to_json(path, orient=orient)
        for orient in ("records", "columns", "index", "split", "table")
    },
    "indented.json": lambda path: FRAME.to_json(path, orient="records", indent=2),
    "lists.json": lambda path: path.write_text(json.dumps(FRAME.to_dict("list")), "utf-16"),
    "a.jsonl.gz": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "polars.ndjson": POLARS.write_ndjson,
    "polars.xlsx": POLARS.write_excel,
    "a.ods": FRAME.to_excel,
    "merged.ods": FRAME.reset_index().set_index(["species", "index"]).to_excel,
    "merged.xlsx": FRAME.reset_index().set_index(["species", "index"]).to_excel,
}
BINARY = {
    "a.parquet": FRAME.set_axis(np.arange(150) ** 2).astype({"species": "category"}).to_parquet,
    "a.feather": FRAME.to_feather,
    "polars.parquet": MANY_TYPES.write_parquet,
    "polars.feather": lambda path: MANY_TYPES.write_ipc(path, compression="zstd"),
    "polars.arrows": POLARS.write_ipc_stream,
    "a.npy": lambda path: np.save(path, FRAME.to_records(index=False, column_dtypes={"species": "U10"})),
}


@pytest.mark.parametrize("name", AS_WRITTEN)
def test_decimals_are_read_as_written(name, tmp_path):
    AS_WRITTEN[name](tmp_path / name)
    assert is_iris(classes(tmp_path / name))


@pytest.mark.parametrize("name", BINARY)
def test_binary_numbers_are_read_at_their_exact_values(name, tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "_MOST_BATCH_ROWS", 64)
    BINARY[name](tmp_path / name)
    samples = classes((tmp_path / name).rename(tmp_path / "unnamed"), decimal=",")
    assert (samples.columns, list(map(sums, samples.groups))) == (HEADER[:4], BINARY_SUMS)


@pytest.mark.parametrize("name", [*list(AS_WRITTEN)[:6], "a.ods", *BINARY])
def test_a_file_cut_short_is_refused(name, tmp_path):
    (AS_WRITTEN | BINARY)[name](tmp_path / name)
    with pytest.raises(InputError, match=r"damaged|cut short|not valid JSON"):
        classes(saved(tmp_path, (tmp_path / name).read_bytes()[:-30], name))


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_variables_side_by_side(name, tmp_path):
    arrays = {"X": X, "y": Y if name == "a.npz" else np.arange(150) // 50, "short": np.ones(3)}
    np.savez(tmp_path / name, **arrays) if name == "a.npz" else scipy.io.savemat(tmp_path / name, arrays)
    samples = classes(tmp_path / name, by="y", sheet="X,y")
    assert (samples.columns, list(map(sums, samples.groups))) == (["X1", "X2", "X3", "X4"], BINARY_SUMS)
    for sheet, cause in (None, "--variable"), ("x", "did you mean 'X'"), ("X,short", "short has 3"):
        with pytest.raises(InputError, match=cause):
            classes(tmp_path / name, by="y", sheet=sheet)


def written(save, *arguments):
    stream = io.BytesIO()
    save(stream, *arguments)
    return stream.getvalue()


def parquet(**columns):
    return written(lambda stream: pyarrow.parquet.write_table(pa.table(columns), stream))


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (written(np.save, np.float32([[0.1, 2], [3, 4]])), [[float(np.float32(0.1)), 2], [3, 4]]),
        (written(np.save, np.array([0.1, 7])), [[0.1], [7]]),
        (written(np.save, np.array([[2**60 + 1, 1]])), [[2**60 + 1, 1]]),
        (written(np.save, np.array([0.1], np.longdouble)), [[0.1]]),
        (written(scipy.io.savemat, {"v": [0.5, 7, 2]}), [[0.5], [7], [2]]),
        (parquet(a=[0.1], b=[2**60 + 1], c=[Decimal("0.1")], d=["0.1"]), [[0.1, 2**60 + 1, "0.1", "0.1"]]),
        (parquet(a=[0.1, None, np.nan, 4], b=[1, 2, 3, None]), [[0.1, 1]]),
        ("[[0.1, 2], [3, 4e0]]", [["0.1", 2], [3, 4]]),
        ("[0.1, 2]\n[3, 4]\n", [["0.1", 2], [3, 4]]),
        ('[["x", "y"], [0.1, 2]]', [["0.1", 2]]),
        ("[0.1, 2]", [["0.1"], [2]]),
        ('[{"x": 1, "y": 2}, {"y": 4, "x": 3}, {"x": 5}, {"x": NaN, "y": null}]', [[1, 2], [3, 4]]),
        ('{"n": 2, "rows": [{"x": 1}, {"x": 3}]}', [[1], [3]]),
        ("[mm],[kg]\n1,2\n", [[1, 2]]),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_readings(content, rows, tmp_path):
    assert sums(pair(tmp_path, content, drop_missing=True).groups[0]) == true_sums(rows)


def zipped(*names):
    def save(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            for name in names:
                archive.writestr(name, "x\n1.5\n")

    return written(save)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (parquet(a=[1.0, None]), "row 2, column 'a' is missing"),
        (parquet(a=[1.0, np.inf]), "row 2, column 'a' is inf"),
        (parquet(a=pa.array([], pa.float64())), "is empty"),
        (written(np.save, np.ones((2, 2, 2))), "two axes"),
        (written(np.save, np.array(["1", "z"])).replace(b"z\0\0\0", b"\xff" * 4), "not a number"),
        (written(np.save, np.ones((0, 2))), "is empty"),
        ('{"x": [1, 2], "y": [1]}', "differ in length"),
        ("[[1, 2], [3]]", "row 2 has 1 cells"),
        ('[{"x": 1}, 2]', "row 2 is not an object"),
        ('{"x": 1}\n{"x": 2}\n{"x": 1, "y": 2}\n', "row 3 has the key 'y'"),
        ('{"x": 1}\n{"x": \n', "line 2, is not valid JSON"),
        ('{"p": {"mean": 0, "cov": 1}, "q": {"mean": 0, "cov": 1}}', "exact-tv distance"),
        (zipped("a.csv", "b.csv"), "several files, 'a.csv', 'b.csv'"),
        (written(FRAME.to_stata), "Stata"),
        (written(lambda stream: FRAME.to_stata(stream, version=118)), "Stata"),
        (gzip.compress(written(FRAME.to_pickle), mtime=0), "pickle"),
        (b"$FL2@(#) IBM SPSS", "SPSS"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14", "SAS"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"Octave-1-L\0\1", "-v7"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_refusals(content, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_NAMING_RECORDS", 2)
    with pytest.raises(InputError, match=cause):
        pair(tmp_path, content)


def test_an_extension_counts_only_for_a_file_that_is_not_text(tmp_path):
    assert is_iris(classes(saved(tmp_path, IRIS.read_bytes(), "a.dta")))
    with pytest.raises(InputError, match="tensors"):
        classes(saved(tmp_path, b"\x48\0\0\0\0\0\0\0{", "a.safetensors"))


def test_what_macos_adds_to_an_archive_does_not_count(tmp_path):
    assert pair(tmp_path, zipped("d/", "d/a.csv", "__MACOSX/d/._a.csv")).columns == ["x"]


def test_a_guess_between_rows_and_columns_is_told(tmp_path):
    assert noted(pair(tmp_path, '{"x": {"a": 1, "b": 2}, "y": {"a": 4, "b": 7}}'), "read as a column")


def test_without_pyarrow_the_extra_is_named(tmp_path, monkeypatch):
    content = parquet(a=[1.0])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"Parquet.*exact-tv\[arrow\]"):
        pair(tmp_path, content)
