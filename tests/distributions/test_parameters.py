import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.stats import norm

from exact_tv import Gaussian, InputError
from exact_tv.distributions.problem import to_problem
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.formats.problems.problem_files import problem_to_json
from exact_tv.pairs import EQUAL

COV = [[2, 1], [1, 3]]
PLAIN = Gaussian([1, 2], COV)


@pytest.mark.parametrize("cov", [COV, [[1, 1], [1, 1]], [[0, 0], [0, 1]], [[1, 0.1], [0.1 + 2e-17, 1]]])
def test_a_repeat_is_its_copies_written_out(cov):
    repeat, whole = Gaussian([1, "1/3"], cov).repeat(3), Gaussian([1, "1/3"] * 3, block_diag(cov, cov, cov))
    for member in ("dimension", "rank", "mean", "variances", "cov", "is_diagonal", "labels"):
        assert getattr(repeat, member) == getattr(whole, member)
    assert len({repeat, whole, pickle.loads(pickle.dumps(repeat))}) == 1
    assert repeat._parameters.free.tolist() == whole._parameters.free.tolist()


def test_a_huge_repeat_is_stored_once():
    huge = PLAIN.repeat(10**9).repeat(10**9)
    assert (huge.copies, huge.one_copy, huge.dimension, huge.rank) == (10**18, PLAIN, 2 * 10**18, 2 * 10**18)
    assert repr(PLAIN.repeat(5)) == "<Gaussian of dimension 10 and rank 10, as 5 copies>"
    assert (pickle.loads(pickle.dumps(huge)), huge.labels, PLAIN.copies) == (huge, None, 1)
    for member in ("mean", "variances", "cov", "_parameters"):
        with pytest.raises(InputError, match="cannot be written out"):
            getattr(huge, member)


@pytest.mark.parametrize("n", [0, -1, 1.5, True, 10**18, None])
def test_bad_numbers_of_copies(n):
    with pytest.raises(InputError):
        PLAIN.repeat(2).repeat(n)


def test_equality_does_not_depend_on_how_copies_are_stored():
    four, six = (Gaussian([1, 2] * k, block_diag(*[COV] * k)) for k in (2, 3))
    assert len({four.repeat(3 * 10**12), six.repeat(2 * 10**12), PLAIN.repeat(6 * 10**12)}) == 1
    linked = block_diag(COV, COV)
    linked[1, 2] = linked[2, 1] = 1
    assert Gaussian([1, 2] * 2, linked).repeat(3) != six.repeat(2)
    assert Gaussian([1, 2, 1, 3], block_diag(COV, COV)) != PLAIN.repeat(2) != PLAIN.repeat(3)


def test_sides_are_expanded_only_as_far_as_needed():
    def shape(p, q):
        pair = to_problem(p, q).pair
        return list(pair.shift), pair.copies

    assert shape(PLAIN.repeat(10**18), Gaussian([0, 0], 1).repeat(10**18)) == ([1, 2], 10**18)
    assert shape(PLAIN.repeat(30), Gaussian([0, 0, 1], 1).repeat(20)) == ([1, 2, 0, 2, 1, 1], 10)
    assert shape(PLAIN.repeat(10**5), Gaussian(np.zeros(2 * 10**5), 1)) == ([1, 2], 10**5)
    assert to_problem(Gaussian(0, 1).repeat(10**18), Gaussian([0, 0], 1).repeat(10**18 // 2)).pair == EQUAL
    with pytest.raises(InputError, match="line up only after 20,000"):
        to_problem(PLAIN.repeat(10**4), Gaussian(np.arange(2 * 10**4), 1))


def test_the_labels_of_one_copy_are_aligned():
    forward, backward = (Gaussian(pd.Series(x), 1) for x in ({"a": 0, "b": 1}, {"b": 1, "a": 0}))
    assert to_problem(forward.repeat(10**9), backward.repeat(10**9)).pair == EQUAL
    assert forward.repeat(2).labels == ((0, "a"), (0, "b"), (1, "a"), (1, "b"))
    written = problem_to_json(forward.repeat(2), backward.repeat(2))
    assert written["p"] == written["q"]
    with pytest.raises(InputError, match="labels cannot be matched"):
        to_problem(forward, Gaussian(pd.Series({"a": 0}), 1).repeat(2))


@pytest.mark.parametrize("shift", [0, 1])
def test_pairing_many_coordinates_looks_at_the_clock(shift):
    with pytest.raises(OutOfReach, match="time limit"):
        to_problem(Gaussian(np.zeros(10**5), 1), Gaussian(np.full(10**5, shift), 1), Effort(-1))
    with pytest.raises(OutOfReach, match="time limit"):
        to_problem(norm(0, np.ones(10**5)), Gaussian(0, 1), Effort(-1))
