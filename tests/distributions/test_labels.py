import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from exact_tv import Gaussian, InputError

COLUMNS = {"x": [1, 2, 2**60 + 1], "y": [0.5, 9.0, 4.0]}
FITTED = Gaussian.from_samples(pd.DataFrame(COLUMNS))


def frame(rows):
    return pd.DataFrame(rows, index=["a", "b"], columns=["a", "b"])


@pytest.mark.parametrize(
    ("mean", "cov", "message"),
    [
        ([0, 0], frame([[1, 0.5], [0, 1]]), "cov['b']['a'] is 0.5 but cov['a']['b'] is 0.0"),
        ([0, 0], frame([[1, 0.5], [0, 1]])[["b", "a"]], "cov['b']['a'] is 0.5"),
        ([0, 0], frame([[1, 0.5], [0.5, -1]]), "the variance cov['b']['b'] is -1"),
        ([0, 0], frame([[1, 0], [0, -1]]), "the variance cov['b']['b'] is -1"),
        ([0, 0], frame([[1, 2], [2, 1]]), "cov['b']['a'] is 2.0, a correlation"),
        ([0, 0], frame([[1, np.nan], [0, 1]]), "cov['b']['a'] is nan"),
        ([0, 0], pd.Series({"a": 1, "b": -1}), "the variance cov['b'] is -1"),
        ([0, 0], pd.DataFrame([[1, 0.5], [0, 1]]), "cov[0][1] is 0.5"),
        (pd.Series({"a": 0, "b": np.nan}), 1, "mean['b'] is nan"),
        (pd.Series({7: 0, 3: np.inf}), 1, "mean[3] is inf"),
        (pd.Series({"a": Fraction(1, 3), "b": None}), 1, "mean['b']"),
    ],
)
def test_errors_name_entries_as_they_are_looked_up(mean, cov, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Gaussian(mean, cov)


def test_errors_name_the_entries_of_a_precision():
    with pytest.raises(InputError, match=re.escape("precision['b']['a'] is 0.5")):
        Gaussian.from_precision([0, 0], frame([[1, 0.5], [0, 1]]))


@pytest.mark.parametrize(
    "table",
    [
        COLUMNS,
        {name: np.array(column) for name, column in COLUMNS.items()},
        {"x": pd.Series(COLUMNS["x"]), "y": pd.Series(COLUMNS["y"])[::-1]},
        {name: pd.Series(column, index=[0, 0, 1]) for name, column in COLUMNS.items()},
        np.array(list(zip(*COLUMNS.values(), strict=True)), dtype=[("x", "i8"), ("y", "f4")]),
        pd.DataFrame(COLUMNS).to_records(index=False),
    ],
)
def test_samples_in_named_columns(table):
    found = Gaussian.from_samples(table)
    assert found == FITTED and found.labels == ("x", "y") and found.mean[0] == Fraction(2**60 + 4, 3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "holds no list of samples"),
        ({"x": []}, "holds no list of samples"),
        ({"x": [1, 2], "y": [1]}, "rows['y'] has 1 entries but rows['x'] has 2"),
        ({"x": [1, 2], "y": 1}, "rows['y'] has shape ()"),
        ({"x": [1, np.nan]}, "rows['x'][1] is nan"),
        ({"x": pd.Series([1, 2]), "y": pd.Series([1, 2], index=[1, 2])}, "rows['x'] has the label 0"),
        (np.zeros(3, dtype=[("x", "f8", 2)]), "rows['x'] has shape (3, 2)"),
        (np.ma.array(np.zeros(2, dtype=[("x", "f8")]), mask=[(0,), (1,)]), "rows['x'][1] is masked"),
    ],
)
def test_bad_named_columns(table, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Gaussian.from_samples(table)
