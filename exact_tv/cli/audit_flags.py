"""The flags that the commands verify, vectors, audit and precision share. Light enough for `--help`."""

from __future__ import annotations

import argparse
import os

from exact_tv.audit.options import DEFAULT_COUNT, DEFAULT_TIME_LIMIT
from exact_tv.errors import InputError


def add_quantity_argument(parser: argparse.ArgumentParser, default: str | None = "tv") -> None:
    parser.add_argument(
        "--quantity",
        choices=("tv", "overlap", "bayes-error"),
        default=default,
        help="D (the default), 1 - D, or (1 - D)/2",
    )


def add_time_limit_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit", default=DEFAULT_TIME_LIMIT, metavar="SECONDS", help="default: %(default)g"
    )


def add_suite_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--family", action="append", metavar="NAME", help="only these families; see `exact-tv vectors --list`"
    )
    parser.add_argument("--max-dim", type=int, metavar="N", help="leave out problems of a higher dimension")
    parser.add_argument(
        "--count",
        type=int,
        default=DEFAULT_COUNT,
        metavar="N",
        help="problems a family (default %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")


def check_output(path: str | None) -> None:
    """Refuse, before a long run, a file that plainly cannot be written."""
    if path is None:
        return
    if not path or os.path.isdir(path):
        raise InputError(f"cannot write {path!r}: give the name of a file")
    if not os.path.isdir(folder := os.path.dirname(path) or "."):
        raise InputError(f"cannot write {path}: there is no folder {folder}")
