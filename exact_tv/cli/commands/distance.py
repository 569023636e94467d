"""Enclose the distance between two Gaussians or two products.

FILE holds {"p": {"mean": ..., "cov": ...}, "q": {...}} or {"p": {"marginals": ...}, "q": {...}}. With
one such problem a line (JSON Lines), the results come in order, and a bad line loses no other.
Two files hold one distribution each, as .npz files with mu and sigma do.
"""

from __future__ import annotations

import argparse
import json
from functools import partial
from typing import TYPE_CHECKING, Any

from exact_tv.cli import status
from exact_tv.cli.inputs import add_input_arguments, problem_sources
from exact_tv.cli.request import Request, add_request_arguments, to_request
from exact_tv.cli.workers import add_worker_arguments, open_executor
from exact_tv.errors import ExactTVError

if TYPE_CHECKING:
    from exact_tv.cli.answer import Answer
    from exact_tv.formats.problems.loaded import Source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_request_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print each result as one line of JSON")
    add_worker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from exact_tv.api.batch import ordered_map

    request = to_request(arguments)
    result, held = status.DONE, ""
    with open_executor(arguments) as executor:
        solve = partial(_solve, request, None if executor is None else False)
        for position, (tags, answer) in enumerate(ordered_map(solve, problem_sources(arguments), executor)):
            if answer.error is not None:
                place = f"line {tags['line']}" if "line" in tags else ""
                result = status.gravest(result, status.report(answer.error, place))
            text = (
                json.dumps(answer.to_json() | tags)
                if arguments.json
                else "\n".join(answer.lines(arguments.explain))
            )
            if position == 0 and answer.enclosure is None:
                held = text + "\n"  # an error keeps its place among results, but alone it goes to stderr only
            else:
                print(held + text, flush=True)
                held = ""
    return result


def _solve(request: Request, progress: bool | None, source: Source) -> tuple[dict[str, Any], Answer]:
    """What identifies the problem in the output, and its answer."""
    from exact_tv.cli.answer import Answer, answer

    tags: dict[str, Any] = {} if source.line is None else {"line": source.line}
    try:
        problem = source.load()
    except ExactTVError as error:
        return tags, Answer(error=error)
    return tags | problem.tags, answer(problem.p, problem.q, request, progress=progress, notes=problem.notes)
