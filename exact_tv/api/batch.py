"""Many problems at once, in order, on any `concurrent.futures.Executor`."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from exact_tv.errors import ExactTVError, InputError, OutOfReach

if TYPE_CHECKING:
    from exact_tv.enclosure import Enclosure

Item = TypeVar("Item")
Result = TypeVar("Result")

WINDOW = 512  # tasks under way at once: enough to fill a cluster, and a bound on memory


def tv_many(
    pairs: Iterable[tuple[Any, Any]],
    *,
    executor: Executor | None = None,
    overlap: bool = False,
    **options: Any,
) -> Iterator[Enclosure | ExactTVError]:
    """For each (p, q) in order, its enclosure or else its error, so that one bad pair loses no other.

    `options` are those of `tv`, or of `overlap` if that is set. The pairs are read as results are taken.
    """
    from exact_tv.api import distance  # the command takes `ordered_map` before it needs any arithmetic

    return ordered_map(
        partial(_attempt, distance.overlap if overlap else distance.tv, options), pairs, executor
    )


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], executor: Executor | None
) -> Iterator[Result]:
    """Like `executor.map`, but lazy: each result comes when ready, even while `items` waits for input."""
    if executor is None:
        yield from map(function, items)
        return
    futures: queue.SimpleQueue[Future[Result] | BaseException | None] = queue.SimpleQueue()
    room, stopped = threading.Semaphore(WINDOW), threading.Event()

    def submit_all() -> None:
        try:
            for item in items:
                room.acquire()
                if stopped.is_set():
                    return
                futures.put(_submit(executor, function, item))
            futures.put(None)
        except BaseException as error:  # raised in the reader's thread, after the results before it
            futures.put(error)

    threading.Thread(target=submit_all, daemon=True).start()
    try:
        while (future := futures.get()) is not None:
            if isinstance(future, BaseException):
                raise future
            yield _result(future)
            room.release()
    finally:
        stopped.set()
        room.release()
        while not futures.empty():
            if isinstance(future := futures.get(), Future):
                future.cancel()


def _submit(executor: Executor, function: Callable[[Item], Result], item: Item) -> Future[Result]:
    try:
        return executor.submit(function, item)
    except Exception as error:
        if (loss := _loss(error)) is None and isinstance(error, OSError | RuntimeError):
            loss = OutOfReach(f"the workers take no more work: {error}")
        raise loss or error from None


def _result(future: Future[Result]) -> Result:
    try:
        return future.result()
    except Exception as error:
        if (loss := _loss(error)) is None:
            raise
        raise loss from None


def _loss(error: Exception) -> OutOfReach | None:
    """The error in plain words, if it is the executor's and not the task's. Dask is not imported to tell."""
    kind = type(error)
    is_from_dask = kind.__module__.partition(".")[0] == "distributed"
    if isinstance(error, BrokenExecutor) or (is_from_dask and kind.__name__ == "KilledWorker"):
        return OutOfReach(f"a worker process died, perhaps for lack of memory: {error}")
    if isinstance(error, CancelledError) or is_from_dask:
        return OutOfReach("the work was cancelled: the cluster or pool has closed, or has lost its workers")
    return None


def _attempt(
    function: Callable[..., Enclosure], options: dict[str, Any], pair: Any
) -> Enclosure | ExactTVError:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        return InputError(f"each item of pairs must be a pair (p, q), and one is a {type(pair).__name__}")
    try:
        return function(*pair, **{"progress": False, **options})
    except ExactTVError as error:
        return error
