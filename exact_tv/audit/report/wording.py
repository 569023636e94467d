"""A report in words, for the terminal and for the HTML page."""

from __future__ import annotations

import sys
import textwrap
from collections import Counter
from collections.abc import Iterator

from gmpy2 import mpq

from exact_tv.arithmetic.decimals import to_decimal
from exact_tv.audit.claims.subjects import SHOWN_DIGITS, describe
from exact_tv.audit.report.results import Results
from exact_tv.audit.suite.families import SUITE_VERSION
from exact_tv.audit.targets.protocol import printable
from exact_tv.audit.trials.findings import BACKWARD_ERROR, Finding

HEADINGS = ("family", "problems", "ok", "excused", "failed", "skipped", "worst rel. error", "worst ulps")
MAX_SHOWN_DIMENSION = 4
_SHOWN_LINES = 5  # from each end of what a target printed: enough to reach the line where Python crashed
_UNSTABLE_JITTER = 0.25  # of the error: twice what an ulp can do to the true value


def subtitle(report: Results) -> str:
    quantity, rel_tol, abs_tol, strict = report.standard
    tolerance = f"relative tolerance {to_decimal(rel_tol, SHOWN_DIGITS)}"
    tolerance += f" or absolute {to_decimal(abs_tol, SHOWN_DIGITS)}" * bool(abs_tol) + ", strict" * strict
    return f"{describe(quantity)}, {tolerance}; suite version {SUITE_VERSION}, seed {report.seed}"


def rows(report: Results) -> list[tuple[str, ...]]:
    """The table under `HEADINGS`."""
    table = []
    for summary in report.summaries():
        ok, excused = (summary.outcomes.get(outcome, 0) for outcome in ("ok", "excused"))
        counts = (
            summary.problems,
            ok,
            excused,
            summary.failed,
            summary.problems - ok - excused - summary.failed,
        )
        table.append(
            (summary.family, *map(str, counts), size(summary.worst_rel_error), size(summary.worst_ulps))
        )
    return table


def size(x: float | None) -> str:
    """An error, rounded down to two digits."""
    if x is None:
        return "-"
    if x == sys.float_info.max:
        return ">1e308"
    text = to_decimal(mpq(x), 2, "down")
    return text if x < 1e4 else f"{float(text):.1e}".replace("e+0", "e").replace("e+", "e")


def verdict(report: Results) -> str:
    failed = Counter(finding.outcome for finding in report.suite if finding.failed)
    if report.stopped is not None:
        return f"failed: {report.stopped}"
    if failed:
        kinds = ", ".join(f"{count} {outcome}" for outcome, count in failed.most_common())
        return f"failed on {failed.total()} of {len(report.suite)} problems: {kinds}"
    if report.failures:
        return f"failed in the search, though on none of the suite's {len(report.suite)} problems"
    passed = sum(finding.outcome == "ok" for finding in report.suite)
    if report.status == "undecided":
        return f"undecided: {'some answers could not be judged' if passed else 'no answer was proved right'}"
    return f"passed: {passed} of {len(report.suite)} answers are proved within the tolerance, and none failed"


def remarks(report: Results) -> Iterator[str]:
    """What the table does not explain."""
    outcomes = Counter(finding.outcome for finding in report.suite)
    diagnoses = Counter(_cause(f) for f in report.suite if f.outcome == "wrong" and f.diagnosis)
    if diagnoses:
        yield "Of the wrong answers: " + ", ".join(f"{n} {name}" for name, n in diagnoses.most_common()) + "."
    if diagnoses["unclear"] and not report.standard.quantity.is_plain:
        yield (
            "The unclear ones are proved wrong, and no rounding of the inputs was found to explain them. "
            "That none can is proved only for D and the overlap."
        )
    if diagnoses["ill-conditioned"] and report.standard.strict:
        yield "Rounding the inputs can explain the ill-conditioned ones. --no-strict excuses such errors."
    if outcomes["excused"]:
        yield (
            f"Excused: {outcomes['excused']} beyond the tolerance, but within {BACKWARD_ERROR} times what "
            "half an ulp in the inputs is proved to do. "
            "Such problems are ill-conditioned. --strict fails them."
        )
    for outcome, label in (("declined", "Declined"), ("not-run", "Not run"), ("undecided", "Undecided")):
        if outcomes[outcome]:
            reason = next((f.message for f in report.suite if f.outcome == outcome and f.message), None)
            yield f"{label}: {outcomes[outcome]}" + (f" ({reason})." if reason else ".")
    if noisy := [finding for finding in report.suite if finding.printed and finding.outcome != "crash"]:
        first = noisy[0].printed.splitlines()[0][:200]
        yield f"Stray output: {len(noisy)}, which is no failure in itself. First on {noisy[0].name}: {first}"


def examples(report: Results) -> list[Finding]:
    """The shrunk failures, and one of each kind that has none."""
    shown = {(f.family, f.outcome): f for f in report.failures[::-1]}
    for finding in report.shrunk:
        shown.pop((finding.family, finding.outcome), None)
    distinct = {(finding.instance, finding.outcome): finding for finding in report.shrunk[::-1]}
    return [*distinct.values()][::-1] + [*shown.values()][::-1]


def headline(finding: Finding) -> str:
    return f"{finding.name}: {finding.outcome}" + (f" ({_cause(finding)})" if finding.diagnosis else "")


def _cause(finding: Finding) -> str | None:
    """The diagnosis. A target is called unstable only where its answer was seen to jump."""
    is_steady = (finding.jitter or 0.0) < _UNSTABLE_JITTER
    return "inaccurate" if finding.diagnosis == "unstable" and is_steady else finding.diagnosis


def details(finding: Finding) -> Iterator[tuple[str, str]]:
    """The input is printed as Python prints floats, so pasting it into code gives the same doubles."""
    instance = finding.instance
    if instance.dimension <= MAX_SHOWN_DIMENSION:
        yield from ((name, repr(value)) for name, value in instance.arguments().items())
    else:
        yield "input", f"of dimension {instance.dimension}; --save writes it"
    if finding.value is not None:
        yield "returned", repr(finding.value)
    if finding.truth is not None:
        lower, upper = finding.truth
        yield "true value", lower if lower == upper else f"[{lower}, {upper}]"
    if finding.rel_error is not None:
        yield "error", f"{size(finding.rel_error)} relative, {size(finding.ulps)} ulps"
    if finding.message and finding.outcome != "not-finite":
        jump = f", but an ulp moves the answer by {size(finding.jitter)} times its error"
        yield "why", finding.message + jump * (_cause(finding) == "unstable")
    if finding.printed:
        lines = finding.printed.splitlines()
        if len(lines) > 2 * _SHOWN_LINES + 1:
            lines[_SHOWN_LINES:-_SHOWN_LINES] = ["..."]
        yield "printed", "\n".join(lines)


def worst_climbed(report: Results) -> Finding | None:
    return max((f for f in report.climbed if f.rel_error), key=lambda f: f.rel_error or 0.0, default=None)


def to_text(report: Results) -> str:
    table = [HEADINGS, *rows(report)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [f"Audit of {printable(report.target)}: {subtitle(report)}", ""]
    lines += ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
    worst = worst_climbed(report)
    sections = {"The search's largest error": [worst] if worst else [], "Failing inputs": examples(report)}
    for title, found in sections.items():
        lines += ["", f"{title}:"] if found else []
        for finding in found:
            lines += ["", f"  {headline(finding)}"]
            lines += [
                f"    {key:11} {textwrap.indent(text, ' ' * 16)[16:]}" for key, text in details(finding)
            ]
    return "\n".join([*lines, "", *remarks(report), verdict(report)])
