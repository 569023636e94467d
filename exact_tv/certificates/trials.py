"""Putting hints to the checker."""

from __future__ import annotations

import json
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from gmpy2 import mpq

from exact_tv.arithmetic.decimals import power_of_ten
from exact_tv.checker.claims import Bounds, Budget, NotProved
from exact_tv.checker.reading import parse, read_claim
from exact_tv.checker.verdict import compare, enclose
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach

LEAST_EXPONENT = -99_000  # of ten: an end is a number as in a problem file, whose exponent is limited
_PRICE_PER_SECOND = 3 * 10**6  # of the checker's units, on a fast machine


class Trial(NamedTuple):
    """Hints, the checker's bounds from them, and the same as ends of the quantity that is asked for."""

    hints: dict[str, Any]
    bounds: Bounds
    work: int  # what the checker paid for them
    lower: mpq
    upper: mpq


class _TimedBudget(Budget):
    """The checker's own budget, which also keeps to a time limit."""

    def __init__(self, effort: Effort, left: int) -> None:
        self._effort, self.left = effort, left

    def spend(self, work: int, at_once: bool = False) -> None:
        try:
            super().spend(work, at_once)
        except NotProved as refusal:
            raise OutOfReach(str(refusal)) from None
        self._effort.check(work / _PRICE_PER_SECOND)


class Bench:
    """One problem and quantity, as the checker reads them. `head` is their part of the certificate."""

    def __init__(self, head: dict[str, Any], effort: Effort) -> None:
        self.head, self.effort = head, effort
        self.claim = read_claim(self._file("0", "1", {}), _TimedBudget(effort, Budget.left))

    def run(self, hints: dict[str, Any]) -> Trial:
        """Raises NotProved if the hints are at fault, and OutOfReach if the work is too much."""
        budget = _TimedBudget(self.effort, Budget.left)
        read_claim(self._file("0", "1", hints), budget)  # reading them has its price too
        before = budget.left
        bounds = enclose(self.claim, hints, budget)
        lower = _rational(max(bounds.lower, Fraction(0)), mpq(0))
        upper = _rational(min(bounds.upper, Fraction(1)), power_of_ten(LEAST_EXPONENT))
        if bounds.complement != self.claim.complement:
            lower, upper = 1 - upper, 1 - lower
        scale = mpq(self.claim.scale)
        return Trial(hints, bounds, before - budget.left, lower * scale, upper * scale)

    def accepted(self, trial: Trial, lower: str, upper: str) -> dict[str, Any]:
        """The certificate with these ends, once the checker has held them against the trial's bounds."""
        file = self._file(lower, upper, trial.hints)
        compare(read_claim(file, _TimedBudget(Effort(), Budget.left - trial.work)), trial.bounds)
        return file

    def _file(self, lower: str, upper: str, hints: dict[str, Any]) -> dict[str, Any]:
        return parse(json.dumps({**self.head, "lower": lower, "upper": upper, "hints": hints}))


def _rational(x: Decimal | Fraction, if_tiny: mpq) -> mpq:
    if isinstance(x, Decimal) and x and x.adjusted() < LEAST_EXPONENT:
        return if_tiny
    return mpq(*x.as_integer_ratio())
