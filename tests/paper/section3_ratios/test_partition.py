from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact_tv import InputError
from exact_tv.errors import OutOfReach
from exact_tv.paper import Partition, Ratio, discretize, independent_product, tv_functional
from tests.paper.instances import ratios

parameters = st.fractions(Fraction(1, 20), Fraction(19, 20), max_denominator=20)
HAIR = Fraction(1, 10**200)


@given(parameters, parameters)
def test_the_cells_are_those_of_the_definition(gamma, delta):
    partition = Partition(gamma, delta)
    ends, gap = [1], gamma
    while gap < 1:
        ends.append(1 - gap)
        gap *= 1 + delta
    assert [partition.end(k) for k in range(partition.m + 1)] == [*ends, 0]
    cells = list(partition)
    assert (cells[0].lower, cells[-1].upper, len(cells)) == (0, None, 2 * partition.m + 1)
    assert all(left.upper == right.lower for left, right in pairwise(cells))


def test_each_end_belongs_to_the_cell_nearer_one():
    partition = Partition("1/10", "1/3")
    for k in range(1, partition.m):
        end = partition.end(k)
        assert [partition.cell(x).name for x in (end, end - HAIR)] == [f"I{k}", f"I{k + 1}"]
        assert [partition.cell(x).name for x in (1 / end, 1 / end + HAIR)] == [f"J{k}", f"J{k + 1}"]
    assert [partition.cell(x).index for x in (0, 1 - HAIR, 1, 1 + HAIR)] == [-partition.m, -1, 0, 1]
    assert "0.95" in partition.cell("0.9")


def test_m_is_exact_where_a_float_ceiling_is_not():
    assert Partition("9/16", "1/3").m == 3
    assert Partition(Fraction(9, 16) - HAIR, "1/3").m == 4


def test_a_fine_partition_is_never_written_out():
    assert 2 * Partition(Fraction(1, 100_000), Fraction(1, 500)).m + 1 == 11_529
    fine = Partition("1e-20000", "1e-30")
    assert fine.cell("1/2").index < -(10**34)
    with pytest.raises(OutOfReach, match="larger delta"):
        fine.end(fine.m - 1)


@given(ratios(), ratios(), parameters, parameters)
def test_discretizing_keeps_the_mean_the_functional_and_the_cells(first, second, gamma, delta):
    ratio, partition = independent_product(first, second), Partition(gamma, delta)
    merged = discretize(ratio, partition)
    assert (merged.mean, tv_functional(merged)) == (ratio.mean, tv_functional(ratio))
    assert [partition.cell(x).index for x in merged.values] == sorted(
        {partition.cell(x).index for x in ratio.values}
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Partition(0, "1/2"), "gamma is 0"),
        (lambda: Partition("1/2", 1), "delta is 1"),
        (lambda: Partition("1/2", "1/2").cell(-1), "x is -1"),
        (lambda: Partition("1/2", "1/2").end(9), "k must be"),
        (lambda: Partition("1/2", "1/2").end(0.5), "k must be"),
        (lambda: discretize(Ratio([1], [1]), (0.5, 0.5)), "give a Partition"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
