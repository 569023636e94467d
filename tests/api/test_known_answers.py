"""Whole runs on problems whose answers come from elsewhere."""

from fractions import Fraction

import pytest
from sklearn import datasets

from exact_tv import Gaussian, InputError, overlap, tv
from tests.cases import CASES, GAUSSIANS, PRODUCTS, REFUSED, SOLVED, agrees, distributions

either_way = pytest.mark.parametrize("order", [1, -1], ids=["pq", "qp"])


def keeps_its_promises(result, eps):
    return result.upper - result.lower <= min(Fraction(eps) * result.lower, sum(result.ledger.values()))


@either_way
@pytest.mark.parametrize("name", SOLVED)
def test_by_lattice(name, order):
    result = tv(*distributions(name)[::order], eps="1e-3", method="lattice")
    assert result.method == "lattice"
    assert agrees(result, name)
    assert keeps_its_promises(result, "1e-3")


@either_way
@pytest.mark.parametrize("name", GAUSSIANS + PRODUCTS)
def test_distance_and_overlap_to_thirty_digits(name, order):
    for function in (tv, overlap) if "overlap" in CASES[name] else (tv,):
        result = function(*distributions(name)[::order], eps="1e-30")
        assert result.method == ("contour" if name in GAUSSIANS else "exact")
        assert agrees(result, name, result.quantity)
        assert keeps_its_promises(result, "1e-30")


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name):
    with pytest.raises(InputError, match=CASES[name]["refuse"]):
        distributions(name)


def classes(data, *labels):
    rows, target = getattr(datasets, f"load_{data}")(return_X_y=True)
    return [Gaussian.from_samples(rows[target == label]) for label in labels]


@pytest.mark.parametrize(("method", "eps"), [("lattice", "1e-4"), ("auto", "1e-15")])
@pytest.mark.parametrize(
    ("data", "labels", "distance"),
    [
        ("iris", (1, 2), "0.950682428626"),
        ("wine", (0, 1), "0.996091051957"),
        ("breast_cancer", (0, 1), "0.999941301849"),
    ],
)
def test_real_data(data, labels, distance, method, eps):
    result = tv(*classes(data, *labels), eps=eps, method=method)
    assert result.lower - Fraction("5e-13") <= Fraction(distance) <= result.upper + Fraction("5e-13")
    assert keeps_its_promises(result, eps)


def test_digits_have_different_supports():
    result = tv(*classes("digits", 3, 8), eps="1e-4")
    assert result.lower == result.upper == 1


def test_the_overlap_of_breast_cancer():
    assert f"{overlap(*classes('breast_cancer', 0, 1), eps='1e-30'):.12e}" == "5.869815137418e-05"
