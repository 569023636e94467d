from gmpy2 import mpq, mpz
from hypothesis import given
from hypothesis import strategies as st

from exact_tv.paper.section3_ratios.atoms import (
    SortedRatio,
    discretize_by_pairs,
    discretize_by_sums,
    overlap_of_product,
    rounded_down,
)
from exact_tv.paper.section3_ratios.dyadic import DyadicPartition

BITS = 4  # so few that values often fall on each other and on the ends of cells
atoms = st.lists(st.tuples(st.integers(0, 16).map(mpz), st.integers(1, 16).map(mpz)), max_size=12)
partitions = st.sampled_from([("1/4", "1/2"), ("1/9", "1/5")]).map(lambda x: DyadicPartition(*map(mpq, x)))


def no_report(new_atoms):
    pass


@given(atoms, atoms, partitions)
def test_prefix_sums_and_pairs_give_the_same_cells(y, r, partition):
    ratio = SortedRatio(r, BITS)
    by_sums, _ = discretize_by_sums(y, ratio, partition, no_report)
    by_pairs, _ = discretize_by_pairs(y, ratio, partition, no_report)
    assert sorted(by_sums) == sorted(by_pairs)


@given(atoms, atoms)
def test_the_overlap_is_the_sum_over_all_pairs(y, r):
    expected = sum(min(p * a, q * b) for p, q in y for a, b in r)
    assert overlap_of_product(y, SortedRatio(r, BITS), no_report) == expected


def test_a_threshold_that_shares_a_key_with_a_value_is_decided_exactly():
    third, big = SortedRatio([(mpz(1), mpz(3))], BITS), mpz(10) ** 9
    assert [third.count_below(big + step, 3 * big, False) for step in (-1, 0, 1)] == [0, 0, 1]
    assert [third.count_below(big + step, 3 * big, True) for step in (-1, 0, 1)] == [0, 1, 1]


def test_rounding_loses_light_atoms_but_not_singular_mass():
    assert rounded_down([(801, 7), (9, 9), (0, 80), (83, 17)], 3, 16) == ([(0, 10), (10, 2)], 122, 1)
