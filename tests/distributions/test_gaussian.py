import pickle
import statistics
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
import sympy

from exact_tv import Gaussian, InputError, tv
from exact_tv.distributions.foreign import to_distribution

COV = [[2, 1], [1, 3]]
PLAIN = Gaussian([1, 2], COV)


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda x, t=t: np.array(x, dtype=t) for t in ("f2", "f4", ">f8", "g", "i1", "u8", object, str)),
        *(sympy.Matrix, mpmath.matrix, pd.DataFrame, iter, np.ma.array),
    ],
)
def test_containers_of_every_kind(convert):
    assert Gaussian(convert([1, 2]), convert(COV)) == PLAIN


def test_numbers_vectors_and_matrices_mean_the_same():
    assert Gaussian(1, 4) == Gaussian([1], [4]) == Gaussian([[1]], [[4]])
    assert Gaussian([0, 0], [1, 2]) == Gaussian([0, 0], scipy.sparse.diags([1.0, 2.0]))
    assert Gaussian([0, 0], [1, 2]).cov == ((1, 0), (0, 2))
    assert len({PLAIN, Gaussian(["1", 2.0], COV), pickle.loads(pickle.dumps(PLAIN))}) == 1


def test_large_integers_are_not_rounded_to_doubles():
    big = 2**53 + 1
    assert Gaussian(np.array([big, 0]), [1, 1]).mean[0] == Gaussian([big, 0.5], [1, 1]).mean[0] == big
    assert Gaussian.from_samples([[0.5, 1.0], [big, 1]]).mean[0] == (big + Fraction(1, 2)) / 2
    assert Gaussian.from_samples(pd.DataFrame({"a": [big, big], "b": [0.5, 1.5]})).mean == (big, 1)


@pytest.mark.parametrize("dtype", [float, object])
def test_changing_an_array_afterwards_changes_nothing(dtype):
    mean, cov = np.array([1, 2], dtype=dtype), np.array(COV, dtype=dtype)
    gaussian = Gaussian(mean, cov)
    mean[:], cov[:] = 0, 0
    assert gaussian == PLAIN


@pytest.mark.parametrize(
    ("mean", "cov", "message"),
    [
        ([0, float("nan")], COV, r"mean\[1\] is nan"),
        ([0, 0], np.array([[1, 0], [np.inf, 1]]), r"cov\[1\]\[0\] is inf"),
        ([0, 0], [[1, "x"], [0, 1]], r"cov\[0\]\[1\] is 'x'"),
        ([0, None], COV, r"mean\[1\] is missing"),
        (np.ma.array([0, 1], mask=[0, 1]), COV, r"mean\[1\] is masked"),
        (pd.Series([0, None], dtype="Int64"), COV, r"mean\[1\] is"),
        ([0, 0], [[1, 0], [0]], r"cov\[1\] has 1 entries"),
        ([0, 0], [[1, 0], 1], r"cov\[1\]"),
        ([0, 0], [1, [0, 1]], r"cov\[1\]"),
        ([0, 0], [[[1]]], r"cov\[0\]\[0\]"),
        ([0, 0], np.ones((2, 3)), "shape"),
        ([0, 0], np.ones((2, 2, 2)), "shape"),
        (np.ones((2, 2)), [1] * 4, "mean has shape"),
        ([0, 0, 0], COV, "mean has length 3"),
        ([0, 0], [1], "mean has length 2"),
        ([], [], "empty"),
        ({0, 1}, COV, "mean is a set"),
        ([0, 0], np.array(COV, dtype=complex), "real"),
        ([0, 0], [1, -1], r"not positive semidefinite.*cov\[1\] is -1"),
        ([0, 0], [[1, 2], [2, 1]], r"not positive semidefinite.*cov\[0\]\[1\]"),
        ([0, 0], [[0, 1e-300], [1e-300, 1]], "not positive semidefinite"),
        ([0, 0], [["1e-900", "1e900"], ["1e900", 1]], "not positive semidefinite"),
        ([0, 0], [[1e-300, 1e300], [1e300, 1e-300]], "not positive semidefinite"),
        ([0, 0], [[1, 0], [1, 1]], r"not symmetric: cov\[0\]\[1\]"),
        ([0, 0], [[1, "0.5"], ["0.5001", 1]], "not symmetric"),
        ([0, 0], [[1e-30, 0], [1e-31, 1e-30]], "not symmetric"),
        ([0], np.broadcast_to(1.0, (10**6, 10**6)), "limit of 4,096"),
        ([0], [["x"] * 4097] * 4097, "limit of 4,096"),
        (np.zeros(4097), np.ones((4097, 4097)), "limit of 4,096"),
        (np.zeros(10**6 + 1), np.ones(10**6 + 1), "limit of 1,000,000"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_input_names_the_entry(mean, cov, message):
    with pytest.raises(InputError, match=message):
        Gaussian(mean, cov)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_asymmetry_by_rounding_gives_the_exact_symmetric_part(dtype):
    a, b = dtype(0.1), np.nextafter(dtype(0.1), dtype(1))
    gaussian = Gaussian([0, 0], np.array([[1, a], [b, 1]], dtype=dtype))
    middle = (Fraction(float(a)) + Fraction(float(b))) / 2
    assert gaussian.cov == ((1, middle), (middle, 1))
    result = tv(gaussian, Gaussian([0, 0], [[1, middle], [middle, 1]]))
    assert result.upper == 0
    assert "symmetric part" in result.notes[0]
    assert tv(gaussian, Gaussian([0, 0], [[1, a], [a, 1]])).lower > 0


@pytest.mark.parametrize("ddof", [0, 1])
def test_from_samples_is_exact(ddof):
    rows = np.random.default_rng(0).normal(1e8, 1, size=(7, 2))
    x, y = ([Fraction(value) for value in column] for column in rows.T)
    covariance = (sum(a * b for a, b in zip(x, y, strict=True)) - sum(x) * sum(y) / 7) / (7 - ddof)
    gaussian = Gaussian.from_samples(rows, ddof=ddof, ridge="0.1")
    assert gaussian.mean == (statistics.mean(x), statistics.mean(y))
    assert gaussian.cov[0] == (statistics.pvariance(x) * 7 / (7 - ddof) + Fraction(1, 10), covariance)


def test_from_samples_of_one_variable_and_of_few_rows():
    assert Gaussian.from_samples([1, 2, 6]) == Gaussian(3, 7)
    assert Gaussian.from_samples([[1, 2, 3], [2, 4, 7]]).rank == 1
    assert Gaussian.from_samples([[1, 2, 3], [2, 4, 7]], ridge="1e-50").rank == 3
    assert Gaussian.from_samples([[1, 2]], ddof=0).rank == 0


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([[1, 2]], {}, "at least 2 rows"),
        ([], {}, "no list"),
        ([[], []], {}, "empty"),
        (5, {}, "no list"),
        ([[1, 2], [3, np.nan]], {}, r"rows\[1\]\[1\]"),
        ([1, 2], {"ddof": -1}, "ddof"),
        ([1, 2], {"ridge": -1}, "ridge"),
    ],
)
def test_bad_samples(rows, options, message):
    with pytest.raises(InputError, match=message):
        Gaussian.from_samples(rows, **options)


def test_from_factor_is_exact():
    gaussian = Gaussian.from_factor([0, 0], [[0.3], [0.7]])
    assert (gaussian.rank, gaussian.cov[0][1]) == (1, Fraction(0.3) * Fraction(0.7))
    assert Gaussian.from_factor([0, 0], [2, -3]) == Gaussian([0, 0], [4, 9])


def test_labels_in_another_order_are_aligned():
    mean = pd.Series([1, 2], index=["a", "b"])
    cov = pd.DataFrame(COV, index=["a", "b"], columns=["a", "b"])
    for shuffled in (cov.iloc[::-1], cov.iloc[:, ::-1], cov.iloc[::-1, ::-1], cov.reset_index(drop=True)):
        assert Gaussian(mean, shuffled).cov == PLAIN.cov
        assert tv(Gaussian(mean[::-1], shuffled), Gaussian(mean, cov)).upper == 0
    assert Gaussian(mean, pd.Series({"b": 3, "a": 2})).variances == (2, 3)
    assert Gaussian.from_factor(mean, pd.DataFrame([[3], [2]], index=["b", "a"])).variances == (4, 9)


def test_samples_with_columns_in_another_order():
    frame = pd.DataFrame({"a": [1, 2, 4], "b": [5, 5, 5], "c": [2, 4, 8]})
    other = 2 * frame - frame.loc[0]
    assert tv(Gaussian.from_samples(frame), Gaussian.from_samples(other[["b", "c", "a"]])).upper < 1


def test_labels_that_differ_are_refused():
    with pytest.raises(InputError, match="label 'b'"):
        Gaussian(pd.Series({"a": 1, "b": 2}), pd.Series({"a": 1, "c": 2}))
    with pytest.raises(InputError, match="label 'b'"):
        tv(Gaussian(pd.Series({"a": 1, "b": 2}), COV), Gaussian(pd.Series({"a": 1, "c": 2}), COV))
    with pytest.raises(InputError, match="more than once"):
        Gaussian(pd.Series([1, 2], index=["a", "a"]), COV)


@pytest.mark.parametrize(
    ("foreign", "expected"),
    [
        (statistics.NormalDist(1, 0.1), Gaussian(1, Fraction(0.1) ** 2)),
        (scipy.stats.norm(1, 0.1), Gaussian(1, Fraction(0.1) ** 2)),
        (scipy.stats.norm(scale=2), Gaussian(0, 4)),
        (scipy.stats.norm([1, 2], scale=2), Gaussian([1, 2], [4, 4])),
        (scipy.stats.multivariate_normal([1, 2], COV), PLAIN),
        (
            scipy.stats.multivariate_normal(
                [0, 0], scipy.stats.Covariance.from_cholesky([[0.1, 0], [0.2, 1]])
            ),
            Gaussian.from_factor([0, 0], [[0.1, 0], [0.2, 1]]),
        ),
    ],
)
def test_other_libraries_normals_are_taken_exactly(foreign, expected):
    assert to_distribution(foreign, "p") == expected


@pytest.mark.parametrize(
    "foreign", [scipy.stats.t(3), scipy.stats.norm, scipy.stats.norm(0, -1), [0, 1], None]
)
def test_other_objects_are_refused(foreign):
    with pytest.raises(InputError, match=r"^q"):
        tv(Gaussian(0, 1), foreign)


def test_labels_inside_lists_and_frozen_normals_count():
    forward, backward = pd.Series({"a": 0, "b": 10}), pd.Series({"b": 10, "a": 0})
    assert Gaussian.from_samples([forward, backward]).mean == (0, 10)
    assert tv(Gaussian.from_samples([forward] * 2), Gaussian.from_samples([backward] * 2)).upper == 0
    assert tv(scipy.stats.norm(forward, 2), scipy.stats.norm(backward, 2)).upper == 0
    assert tv(scipy.stats.norm(0, forward + 1), scipy.stats.norm(0, backward + 1)).upper == 0
