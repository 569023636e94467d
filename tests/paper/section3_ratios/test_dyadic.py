from itertools import pairwise

import pytest
from gmpy2 import mpq, mpz

from exact_tv.paper import Partition
from exact_tv.paper.section3_ratios.dyadic import DyadicPartition, predicted_cells

PARAMETERS = [
    ("1/2", "1/2"),
    ("9/16", "1/3"),
    ("999/1000", "1/7"),
    ("1/3000", "1/70"),
    (f"1/{10**90}", "9/10"),
]


@pytest.fixture(params=PARAMETERS)
def partition(request):
    return DyadicPartition(*map(mpq, request.param))


def test_every_cell_meets_the_observation(partition):
    gaps = [1 - mpq(*partition.upper_end(-k - 1)) for k in range(1, partition.m)] + [1]
    assert 0 < gaps[0] <= partition.gamma
    assert all(near < far <= (1 + partition.delta) * near for near, far in pairwise(gaps))
    assert all(partition.upper_end(k) == partition.upper_end(-k - 1)[::-1] for k in range(partition.m))


def test_the_index_agrees_with_the_ends(partition):
    big = mpz(1) << 1000
    for index in range(-partition.m, partition.m):
        above, below = partition.upper_end(index)
        assert partition.index(above, below) == index + (index < 0)
        if index != 0:
            assert partition.index(above * big - 1, below * big) == index
        if index != -1:
            assert partition.index(above * big + 1, below * big) == index + 1
    assert partition.index(mpz(0), big) == -partition.m


def test_there_are_as_many_cells_as_in_the_paper(partition):
    assert 0 <= partition.m - Partition(partition.gamma, partition.delta).m <= 1
    assert abs(predicted_cells(partition.gamma, partition.delta) - partition.cells) <= 4 + partition.m / 10
