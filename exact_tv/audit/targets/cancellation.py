"""Telling tasks that nobody waits for them any more, since an Executor cannot stop one that has begun."""

from __future__ import annotations

import multiprocessing
import os
import secrets
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from exact_tv.errors import OutOfReach


class Cancellation(NamedTuple):
    """A flag that threads and processes of this machine see as an empty file. Dask tells its own workers."""

    path: str

    @classmethod
    def new(cls) -> Cancellation:
        return cls(os.path.join(tempfile.gettempdir(), f"exact-tv-cancelled-{secrets.token_hex(16)}"))

    def announce(self) -> None:
        with suppress(OSError):
            Path(self.path).touch(exist_ok=False)

    def check(self) -> None:
        """Raise if the audit that this task belongs to is over."""
        parent = multiprocessing.parent_process()
        if os.path.exists(self.path) or (parent is not None and not parent.is_alive()) or _dask_cancelled():
            raise OutOfReach("the audit was abandoned")


def _dask_cancelled() -> bool:
    if "distributed" not in sys.modules:
        return False
    try:
        worker = sys.modules["distributed"].get_worker()
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    except (ValueError, KeyError, AttributeError):  # not in a Dask task
        return False
