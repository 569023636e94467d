"""The flags that spread work over processes or a Dask cluster."""

from __future__ import annotations

import argparse
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from exact_tv.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor

MAX_JOBS = 256
_CONNECT_SECONDS = 10


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--jobs", type=int, default=1, metavar="N", help="work in N processes (default 1)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="work on the Dask cluster at this address")


@contextmanager
def open_executor(arguments: argparse.Namespace) -> Iterator[Executor | None]:
    """The executor that the flags ask for, or None to work in this process."""
    if not 1 <= arguments.jobs <= MAX_JOBS:
        raise InputError(f"--jobs is {arguments.jobs}: it must be from 1 to {MAX_JOBS}")
    if arguments.scheduler is not None:
        yield from _cluster(arguments.scheduler)
    elif arguments.jobs > 1:
        yield from _processes(arguments.jobs)
    else:
        yield None


def _processes(jobs: int) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        yield pool
    except BaseException:  # running tasks cannot be cancelled, and Ctrl-C must not wait for them
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the processes already fill the cores


def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install exact_tv's extra, with pip install '.[dask]'"
        ) from None
    if not address.strip():
        raise InputError("--scheduler is empty: give the address that `dask scheduler` prints")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the Dask scheduler at {address} has no workers: start one with `dask worker`"
            ) from None
        yield client.get_executor(pure=False)
