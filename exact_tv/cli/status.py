"""Exit statuses, and the reporting of errors."""

from __future__ import annotations

import sys

from exact_tv.errors import CrossCheckFailed, ExactTVError, InputError

DONE = 0
REFUTED = 1
BAD_INPUT = 2
UNDECIDED = 3
INTERRUPTED = 130  # 128 + SIGINT, as shells report it
PIPE_CLOSED = 141  # 128 + SIGPIPE


def of(error: ExactTVError) -> int:
    if isinstance(error, CrossCheckFailed):
        return REFUTED
    return BAD_INPUT if isinstance(error, InputError) else UNDECIDED


def gravest(first: int, second: int) -> int:
    """The status of a run with both outcomes: a refutation, else bad input, else undecided."""
    return min(first, second) if first and second else first or second


def complain(message: str, status: int) -> int:
    print(f"exact-tv: {message}", file=sys.stderr, flush=True)
    return status


def report(error: ExactTVError, place: str = "") -> int:
    return complain(f"{place}: {error}" if place else str(error), of(error))
