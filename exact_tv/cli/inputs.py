"""The arguments that say where a problem comes from, shared by the commands that read one."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from exact_tv.errors import InputError

if TYPE_CHECKING:
    from exact_tv.formats.problems.loaded import LoadedProblem, Source

_PARAMETERS = {
    "mean1": "the mean of p: a list such as 1,-2.5,1/3, or a CSV, whitespace, .xlsx or .npy file",
    "cov1": "the covariance of p: rows such as '2,1;1,2', a list of variances, or a file",
    "mean2": "the mean of q",
    "cov2": "the covariance of q",
}


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a JSON, JSON Lines, .npz or .mat file, or - for standard input",
    )
    group = parser.add_argument_group("two Gaussians, instead of FILE")
    for name, description in _PARAMETERS.items():
        group.add_argument(f"--{name}", metavar="VALUES", help=description)
    add_doubles_argument(parser)
    allow_negative_values(parser)


def allow_negative_values(parser: argparse.ArgumentParser) -> None:
    """argparse takes only plain negative numbers for values, and "-1,2" or "-1e-3" for unknown options."""
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)


def add_doubles_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--doubles", action="store_true", help="read decimals as the nearest doubles, not as written"
    )


def problem_sources(arguments: argparse.Namespace) -> Iterator[Source]:
    """The problems that the arguments name, read as they are asked for."""
    from exact_tv.formats.problems.problem_files import read_sources

    given = {name: value for name in _PARAMETERS if (value := getattr(arguments, name)) is not None}
    if arguments.file is not None:
        if given:
            raise InputError(f"both FILE and --{next(iter(given))} are given: give one or the other")
        return read_sources(arguments.file, arguments.doubles)
    if not given:
        raise InputError(
            "no problem is given: give FILE, - for standard input, or --mean1 --cov1 --mean2 --cov2"
        )
    if lacking := [f"--{name}" for name in _PARAMETERS if name not in given]:
        raise InputError(f"give {' and '.join(lacking)} too: two Gaussians need all four")

    from exact_tv.formats.problems.parameters import source_from_options

    return iter([source_from_options(given, arguments.doubles)])


def one_problem(arguments: argparse.Namespace) -> LoadedProblem:
    """The problem, for a command that takes exactly one."""
    from exact_tv.formats.problems.problem_files import only_problem

    return only_problem(problem_sources(arguments))
