"""The flags that say what to compute, shared by the commands that print distances."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, NamedTuple

from exact_tv.errors import InputError
from exact_tv.options import DEFAULT_FAILURE_PROBABILITY, METHODS, QUANTITY_PARAMETERS

if TYPE_CHECKING:
    from exact_tv.quantities import Quantity

_PARAMETERS = {
    "prior": ("P", "the probability of p, for bayes-error and the error rates (default 1/2)"),
    "threshold": ("T", "where the error rates cut ln(p/q), in place of --prior"),
    "epsilon": (
        "LOSS",
        "the privacy loss, for hockey-stick and privacy-delta; not the width, which is --eps",
    ),
    "delta": ("D", "for privacy-epsilon"),
    "order": ("S", "for renyi"),
}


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
    which = group.add_mutually_exclusive_group()
    which.add_argument(
        "--quantity", choices=QUANTITY_PARAMETERS, metavar="NAME", help=f"{', '.join(QUANTITY_PARAMETERS)}"
    )
    which.add_argument(
        "--overlap",
        action="store_const",
        dest="quantity",
        const="overlap",
        help="enclose 1 - D, with eps relative to it",
    )
    add_parameter_arguments(group)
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


def add_parameter_arguments(parser: argparse._ActionsContainer) -> None:
    for name, (metavar, text) in _PARAMETERS.items():
        parser.add_argument(f"--{name}", metavar=metavar, help=text)


def quantity_of(name: str, arguments: argparse.Namespace) -> Quantity:
    """With the flags' parameters. One that it does not take is refused: --epsilon is not --eps."""
    from exact_tv.quantities import to_quantity

    given = {key: getattr(arguments, key, None) for key in _PARAMETERS}
    if given["epsilon"] is not None and "epsilon" not in QUANTITY_PARAMETERS.get(name, ("epsilon",)):
        raise InputError(
            f"--epsilon is a privacy loss, which quantity {name!r} does not take: "
            "for the width of the answer, give --eps"
        )
    return to_quantity(name, **given)


def to_request(arguments: argparse.Namespace) -> Request:
    """The flags' values, checked once so that a bad one is not reported for every problem."""
    from exact_tv.api.driver import sampling_options, start_effort
    from exact_tv.api.rounding import MAX_ROUNDED_DIGITS
    from exact_tv.arithmetic.scalars import to_count, to_tolerance

    request = Request(*(getattr(arguments, name) for name in Request._fields))
    request = request._replace(quantity=quantity_of(arguments.quantity or "tv", arguments))
    if request.eps is not None:
        to_tolerance(request.eps, "eps")
    if request.digits is not None:
        to_count(request.digits, "digits", 1, MAX_ROUNDED_DIGITS)
        if request.method == "randomized":
            raise InputError("method 'randomized' cannot prove digits: choose another method, or give --eps")
    start_effort(request.time_limit, False)
    sampling_options(request.method, request.seed, request.failure_probability)
    return request
