import itertools
import os
import queue
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

from exact_tv import ExactTVError, Gaussian, InputError, tv, tv_many
from exact_tv.api.batch import ordered_map

PAIRS = [(Gaussian(i, 1), Gaussian(0, 2)) for i in range(5)]


def processes(n):
    return ProcessPoolExecutor(n, get_context("spawn"))


@pytest.mark.parametrize("make", [ThreadPoolExecutor, processes])
def test_results_keep_their_order_and_a_bad_pair_loses_no_other(make):
    with make(2) as executor:
        first, mixed, odd, *rest = tv_many(
            [PAIRS[0], (PAIRS[0][0], 3), 7, *PAIRS[1:]], executor=executor, eps="1e-20"
        )
    assert isinstance(mixed, InputError) and isinstance(odd, InputError)
    assert [first, *rest] == [tv(*pair, eps="1e-20") for pair in PAIRS]


def test_overlaps():
    assert [result.quantity for result in tv_many(PAIRS[:1], overlap=True)] == ["overlap"]


def test_a_result_does_not_wait_for_the_next_item():
    items = queue.SimpleQueue()
    with ThreadPoolExecutor(2) as executor:
        results = ordered_map(abs, iter(items.get, None), executor)
        items.put(-1)
        assert next(results) == 1
        items.put(None)
        assert list(results) == []


def test_an_endless_input_is_read_lazily():
    numbers = itertools.count()
    with ThreadPoolExecutor(2) as executor:
        results = ordered_map(abs, numbers, executor)
        assert list(itertools.islice(results, 3)) == [0, 1, 2]
        results.close()
    assert next(numbers) < 1000


def test_a_failing_input_raises_after_the_results_before_it():
    with ThreadPoolExecutor(2) as executor:
        results = ordered_map(abs, (1 // x for x in (1, 0)), executor)
        assert next(results) == 1
        with pytest.raises(ZeroDivisionError):
            next(results)


def test_a_dead_worker_is_a_clear_error():
    with processes(1) as executor, pytest.raises(ExactTVError, match="died"):
        list(ordered_map(os._exit, [1], executor))


def test_a_pool_that_has_closed_is_a_clear_error():
    with ThreadPoolExecutor(1) as executor:
        pass
    with pytest.raises(ExactTVError, match="no more work"):
        list(ordered_map(abs, [1], executor))
