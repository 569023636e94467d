"""Check a certificate, without trusting the rest of exact_tv.

Here the exit status is 0 if its claim is proved, 1 if it is not or if PROBLEM is another problem, and 2 if
the file is no certificate.
"""

from __future__ import annotations

import argparse
import json
from typing import Any

from exact_tv.cli import status
from exact_tv.cli.inputs import add_doubles_argument
from exact_tv.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="its file, or - for standard input")
    parser.add_argument(
        "problem",
        nargs="?",
        metavar="PROBLEM",
        help="a problem file, to confirm that it has the same p and q",
    )
    add_doubles_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from exact_tv.checker.reading import parse
    from exact_tv.checker.verdict import check
    from exact_tv.formats.reading.files import open_input

    if arguments.doubles and arguments.problem is None:
        raise InputError("--doubles says how to read PROBLEM, which is not given: a certificate is exact")
    if arguments.certificate == arguments.problem == "-":
        raise InputError("only one of CERTIFICATE and PROBLEM can be standard input")
    with open_input(arguments.certificate) as file:
        text = file.whole()
    problem = None if arguments.problem is None else _load(arguments.problem, arguments.doubles)
    try:
        verdict, words = check(text)
    except Exception as error:  # a traceback's status would be 1, which is a verdict
        verdict, words = status.BAD_INPUT, f"no verdict: {type(error).__name__}: {error}"
    if verdict == status.BAD_INPUT:
        return status.complain(f"{file.name}: {words}", verdict)
    if verdict == status.DONE and problem is not None:
        if side := _differing_side(parse(text), problem):
            flag = "without" if arguments.doubles else "with"
            print(
                f"not proved: the certificate is about another problem, whose {side} is not that of "
                f"{arguments.problem}. If it was written {flag} --doubles, check it {flag} --doubles"
            )
            return status.REFUTED
        words += f"\nthese are the p and q of {arguments.problem}"
    print(words)
    return verdict


def _load(path: str, doubles: bool) -> dict[str, Any]:
    from exact_tv.formats.problems.problem_files import load_problem, problem_to_json

    problem = load_problem(path, doubles)
    return problem_to_json(problem.p, problem.q)


def _differing_side(certificate: dict[str, Any], problem: dict[str, Any]) -> str | None:
    """Both are compared as `problem_to_json` writes them, so "0.5" and "1/2" are one number."""
    from exact_tv.formats.problems.problem_files import problem_from_text, problem_to_json

    sides = {side: certificate[side] for side in "pq"}
    if any(sides[side] != problem[side] for side in "pq"):
        read = problem_from_text(json.dumps(sides), name="the certificate")
        sides = problem_to_json(read.p, read.q)
    return next((side for side in "pq" if sides[side] != problem[side]), None)
