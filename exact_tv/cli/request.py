"""The flags that say what to compute, shared by the commands that print distances."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, NamedTuple

from exact_tv.errors import InputError
from exact_tv.options import DEFAULT_FAILURE_PROBABILITY, METHODS

if TYPE_CHECKING:
    from exact_tv.quantities import Quantity


class Request(NamedTuple):
    eps: str | None
    digits: int | None
    method: str
    quantity: Quantity
    cross_check: bool
    time_limit: str | None
    seed: int | None
    failure_probability: str | None


def add_request_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to compute")
    accuracy = group.add_mutually_exclusive_group()
    accuracy.add_argument(
        "--eps",
        metavar="E",
        help="relative width (default 1e-9 by contour, 0.1 by paper and randomized, else 1e-4)",
    )
    accuracy.add_argument("--digits", type=int, metavar="N", help="print N correctly rounded digits")
    group.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    group.add_argument(
        "--overlap",
        action="store_const",
        dest="quantity",
        const="overlap",
        default="tv",
        help="enclose 1 - D, with eps relative to it",
    )
    group.add_argument(
        "--cross-check", action="store_true", help="confirm the result by an independent method"
    )
    group.add_argument(
        "--explain", action="store_true", help="print the sources of error and the cost by stage"
    )
    group.add_argument(
        "--time-limit", metavar="SECONDS", help="for each problem; then print the best enclosure"
    )
    group.add_argument("--seed", type=int, help="for --method randomized")
    group.add_argument(
        "--failure-probability",
        metavar="P",
        help=f"for --method randomized (default {DEFAULT_FAILURE_PROBABILITY})",
    )


def to_request(arguments: argparse.Namespace) -> Request:
    """The flags' values, checked once so that a bad one is not reported for every problem."""
    from exact_tv.api.driver import sampling_options, start_effort
    from exact_tv.api.rounding import MAX_ROUNDED_DIGITS
    from exact_tv.arithmetic.scalars import to_count, to_tolerance
    from exact_tv.quantities import to_quantity

    request = Request(*(getattr(arguments, name) for name in Request._fields))
    request = request._replace(quantity=to_quantity(arguments.quantity))
    if request.eps is not None:
        to_tolerance(request.eps, "eps")
    if request.digits is not None:
        to_count(request.digits, "digits", 1, MAX_ROUNDED_DIGITS)
        if request.method == "randomized":
            raise InputError("method 'randomized' cannot prove digits: choose another method, or give --eps")
    start_effort(request.time_limit, False)
    sampling_options(request.method, request.seed, request.failure_probability)
    return request
