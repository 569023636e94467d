"""Answering one request, and showing the answer as text or JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gmpy2 import mpq

from exact_tv.api.crosscheck import cross_check
from exact_tv.api.driver import pose, sampling_options, solve, start_effort, to_goal
from exact_tv.api.rounding import decide
from exact_tv.arithmetic.decimals import floor_log10, power_of_ten, to_decimal
from exact_tv.cli.request import Request
from exact_tv.enclosure import Enclosure
from exact_tv.errors import ExactTVError, ToleranceNotReached
from exact_tv.formats.results import FORMAT_VERSION, enclosure_to_json


@dataclass(frozen=True)
class Answer:
    """An enclosure, an error, or both when the tolerance was not reached."""

    enclosure: Enclosure | None = None
    eps: mpq | None = None
    digits: str | None = None
    second: Enclosure | None = None  # from the cross-check
    error: ExactTVError | None = None
    label: str = "D"

    def to_json(self) -> dict[str, Any]:
        record: dict[str, Any] = {"format_version": FORMAT_VERSION}
        if self.enclosure is not None:
            record |= enclosure_to_json(self.enclosure, self.eps)
        if self.digits is not None:
            record["digits"] = self.digits
        if self.second is not None:
            checked = enclosure_to_json(self.second, self.eps)
            record["cross_check"] = {key: checked[key] for key in ("method", "lower", "upper")}
        if self.error is not None:
            record["error"] = str(self.error)
        return record

    def value(self) -> str:
        """The digits, or the ends rounded outward. Only for an answer with an enclosure."""
        assert self.enclosure is not None
        wanted = max(3 - floor_log10(self.eps), 20)
        lower, upper = self.enclosure.ends(
            min(self.enclosure.significant_digits(), wanted) if self.enclosure.width else wanted
        )
        return self.digits or (lower if lower == upper else f"[{lower}, {upper}]")

    def lines(self, explain: bool) -> Iterator[str]:
        if self.enclosure is None:
            yield f"error: {self.error}"
            return
        value, method = self.value(), self.enclosure.method
        relation = "in" if value.startswith("[") else "="
        how = method if self.error is None else f"{method}, tolerance not reached"
        yield self.digits or f"{self.label} {relation} {value}  ({how})"
        if method == "randomized":
            yield f"  estimate: {to_decimal(self.enclosure.estimate, 3 - floor_log10(self.eps))}"
        if self.second is not None:
            yield f"  cross-check: {self.second.method} agrees, with {self.second}"
        yield from (f"  note: {note}" for note in self.enclosure.notes)
        if explain:
            yield from explanation(self.enclosure)


def answer(
    p: Any, q: Any, request: Request, *, progress: bool | None = None, notes: tuple[str, ...] = ()
) -> Answer:
    """Errors are returned, not raised. `notes` are the reader's, and come before the computation's."""
    eps = power_of_ten(-(request.digits or 9))  # until the problem says what the default is
    result = Answer(eps=eps, label=request.quantity.label)
    try:
        with start_effort(request.time_limit, progress) as effort:
            problem = pose(p, q, request.quantity, request.method, effort)
            problem = problem._replace(notes=notes + problem.notes)
            goal = to_goal(problem, request.eps, request.method, request.quantity)
            result = replace(result, eps=goal.eps if request.digits is None else eps)
            if request.digits is None:
                options = sampling_options(request.method, request.seed, request.failure_probability)
                digits, enclosure = None, solve(problem, goal, request.method, effort, **options)
            else:
                digits, enclosure = decide(
                    lambda eps: solve(problem, goal._replace(eps=eps.eps), request.method, effort),
                    request.digits,
                )
            second = cross_check(problem, goal, enclosure, effort) if request.cross_check else None
            if request.cross_check and second is None:
                enclosure = replace(
                    enclosure, notes=(*enclosure.notes, "no method ran, so none is cross-checked")
                )
            return replace(result, enclosure=enclosure, digits=digits, second=second)
    except ExactTVError as error:
        return replace(
            result, enclosure=error.enclosure if isinstance(error, ToleranceNotReached) else None, error=error
        )


def explanation(enclosure: Enclosure) -> Iterator[str]:
    """The ledger and the cost, as two tables."""
    shares = {**enclosure.ledger, "width": enclosure.width}
    yield from _table(
        [("source of error", "at most")] + [(key, to_decimal(x, 3, "up")) for key, x in shares.items()]
    )
    rows = [
        (stage if position == 0 else "", key.replace("_", " "), f"{int(count):,}")
        for stage, counts in enclosure.cost.items()
        for position, (key, count) in enumerate(counts.items())
    ]
    if rows:
        yield from _table([("stage", "cost", "count"), *rows])


def _table(rows: Sequence[tuple[str, ...]]) -> Iterator[str]:
    """The last column is set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield ""
    for row in [rows[0], tuple("-" * width for width in widths), *rows[1:]]:
        yield "  " + "  ".join([*map(str.ljust, row[:-1], widths), row[-1].rjust(widths[-1])])
