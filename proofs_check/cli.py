"""`python -m proofs_check`."""

from __future__ import annotations

import argparse
import difflib
import io
import json
import os
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import zip_longest
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from proofs_check.registry import Check, Result

AS_EXPECTED, UNEXPECTED, BAD_USE = 0, 1, 2
INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports those signals
NO_SYMPY = "proofs_check needs sympy: run `pip install '.[proofs]'` in the checkout, or `make proofs`"
VERDICT_WIDTH = 7
NARROWEST_COLUMN = 24


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    options = _parser().parse_intermixed_args(arguments)
    if find_spec("sympy") is None:
        print(NO_SYMPY, file=sys.stderr)
        return BAD_USE
    try:
        return _run(options)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush raises again
        return PIPE_CLOSED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m proofs_check",
        description="Check the statements of the paper, and the bounds of exact_tv.",
        epilog="Exit status: 0 if every verdict is the expected one and every row runs the code that "
        "names it, 1 if not, 2 for a bad argument.",
    )
    parser.add_argument("labels", nargs="*", metavar="LABEL", help="run only these, and show their working")
    parser.add_argument("--json", action="store_true", help="print a list of objects in place of the table")
    parser.add_argument("--long", action="store_true", help="test ten times as many instances")
    parser.add_argument("--seed", type=int, default=0, help="draw other instances (default 0)")
    parser.add_argument("--falsify", action="store_true", help="run the falsified twins, which must fail")
    return parser


def _run(options: argparse.Namespace) -> int:
    from proofs_check.registry import all_checks

    known = all_checks()
    for label in options.labels:
        if label not in known:
            close = difflib.get_close_matches(label, known)
            advice = f"did you mean {' or '.join(close)}?" if close else "run without a label to see them all"
            print(f"no check has the label {label!r}: {advice}", file=sys.stderr)
            return BAD_USE
    checks = [known[label] for label in options.labels or known]
    label_width = max(len(check.label) for check in checks)
    is_table = not (options.json or options.labels)
    if is_table:
        print(_row("label", "verdict", "statement", "how", label_width))
    outcomes = []
    for check in checks:
        result = check.run(long=options.long, seed=options.seed, falsified=options.falsify)
        outcomes.append((check, result))
        if is_table:
            print(_row(check.label, result.verdict.value, check.statement, result.how, label_width))
        elif not options.json:
            parts = [label for label in known if label.startswith(f"{check.label}/")]
            print(_working(check, result, parts))
    if options.json:
        print(json.dumps([_record(*outcome) for outcome in outcomes], indent=2))
    elif is_table:
        counts = Counter(result.verdict.value for _, result in outcomes)
        print(f"\n{len(outcomes)} statements: {', '.join(f'{n} {word}' for word, n in counts.most_common())}")
    surprises = [text for outcome in outcomes if (text := _surprise(*outcome, options.falsify))]
    surprises += [
        f"{check.label}: does not run {name}, which names it"
        for check, result in outcomes
        for name in result.not_run
    ]
    for text in surprises:
        print(text, file=sys.stderr)
    return UNEXPECTED if surprises else AS_EXPECTED


def _surprise(check: Check, result: Result, falsified: bool) -> str | None:
    expected = "failed" if falsified and check.twin else check.expected.value
    if result.verdict == expected and not result.crashed:
        return None
    return f"{check.label}: expected {expected}, got {result.verdict.value}: {result.how}"


def _row(label: str, verdict: str, statement: str, how: str, label_width: int) -> str:
    """One line, or on a terminal as many as its width takes."""
    start = f"{label:<{label_width}}  {verdict:<{VERDICT_WIDTH}}  "
    if not sys.stdout.isatty():
        return f"{start}{statement}  |  {how}"
    room = shutil.get_terminal_size().columns - len(start) - 2
    left, right = max(3 * room // 5, NARROWEST_COLUMN), max(2 * room // 5, NARROWEST_COLUMN)
    lines = zip_longest([start], textwrap.wrap(statement, left), textwrap.wrap(how, right), fillvalue="")
    return "\n".join(f"{a:<{len(start)}}{b:<{left}}  {c}".rstrip() for a, b, c in lines)


def _working(check: Check, result: Result, parts: list[str]) -> str:
    steps = "\n".join(f"  {line}" for line in result.working)
    ending = f"{result.verdict.value}: {result.how}" + (f"\nsee also: {', '.join(parts)}" if parts else "")
    return "\n".join(filter(None, [f"{check.label}: {check.statement}", check.remarks, steps, ending]))


def _record(check: Check, result: Result) -> dict[str, object]:
    return {
        "label": check.label,
        "verdict": result.verdict.value,
        "how": result.how,
        "statement": check.statement,
        "expected": check.expected.value,
        "source": "paper" if check.is_from_paper else "exact_tv",
        "working": result.working,
        "not_run": result.not_run,
        "seconds": round(result.seconds, 3),
    }
