import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from exact_tv import Gaussian, InputError, Product, tv

FRAMES = [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch]
DATA = {"x": [1.0, 2, 4], "y": [9.0, 5, 8]}


@pytest.mark.parametrize("first", FRAMES)
@pytest.mark.parametrize("second", FRAMES)
def test_columns_are_matched_by_name(first, second):
    p, q = Gaussian.from_samples(first(DATA)), Gaussian.from_samples(second(dict(reversed(DATA.items()))))
    assert (p.labels, tv(p, q).upper) == (("x", "y"), 0)


@pytest.mark.parametrize("frame", FRAMES)
def test_names_count_in_parameters_and_products(frame):
    gaussian = Gaussian(frame({"y": [5], "x": [7]}), frame({"x": [2, 1], "y": [1, 3]}))
    assert (gaussian.mean, gaussian.variances) == ((5, 7), (3, 2))
    p, q = (Product(frame(masses)) for masses in ({"a": [0.25], "b": [0.75]}, {"b": [0.75], "a": [0.25]}))
    assert tv(p, q).upper == 0


@pytest.mark.parametrize("frame", FRAMES)
def test_columns_of_every_type_are_exact(frame):
    row = {"big": [2**63 - 1], "decimal": [Decimal("0.1")], "single": np.float32([0.1]), "text": ["1/3"]}
    mean = Gaussian.from_samples(frame(row | {"flag": [True]}), ddof=0).mean
    assert mean == (2**63 - 1, Fraction(1, 10), Fraction(float(np.float32(0.1))), Fraction(1, 3), 1)


@pytest.mark.parametrize("series", [pd.Series, pl.Series, pa.array, lambda x: pa.chunked_array([x])])
def test_series_are_exact(series):
    gaussian = Gaussian(series([2**63 - 1, 0]), series([Decimal("0.1"), Decimal("0.2")]))
    assert gaussian == Gaussian([2**63 - 1, 0], ["0.1", "0.2"])
    with pytest.raises(InputError, match=r"mean\[1\] is (missing|nan)"):
        Gaussian(series([1, None]), 1)


def test_integers_past_64_bits():
    assert Gaussian(pl.Series([2**100 + 1], dtype=pl.Int128), 1).mean == (2**100 + 1,)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(
    "column", [[1, None, 3], [1.0, np.inf, 3], ["1", "setosa", "3"], np.arange(3).astype("M8[ms]")]
)
def test_errors_name_the_column(frame, column):
    with pytest.raises(InputError, match=r"rows\['bad'\]"):
        Gaussian.from_samples(frame(DATA | {"bad": column}))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (pl.DataFrame(DATA).lazy(), "lazy"),
        (pa.table([[1, 2], [3, 5]], names=["a", "a"]), "more than once"),
        (pl.DataFrame(), "no list of samples"),
        (pl.DataFrame(DATA).head(0), "no list of samples"),
    ],
)
def test_frames_that_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        Gaussian.from_samples(rows)


def test_names_that_polars_makes_up_are_positions():
    unnamed = pl.DataFrame(np.column_stack(list(DATA.values())))
    p = Gaussian.from_samples(unnamed)
    assert tv(p, Gaussian.from_samples(pd.DataFrame(DATA))).upper == 0
    assert tv(p, Gaussian.from_samples(unnamed.select("column_1", "column_0"))).upper == 0


def test_plain_input_does_not_import_narwhals():
    code = """if True:
        import sys, numpy, exact_tv
        exact_tv.tv(exact_tv.Gaussian.from_samples(numpy.identity(2)), exact_tv.Gaussian([0, 0], 1))
        exact_tv.Product([[1], (0.5, 0.5)])
        sys.exit("narwhals" in sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)
