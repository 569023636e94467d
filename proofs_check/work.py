"""The steps that a check may take. The verdict follows from which it took, so sampling is never a proof."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum

from flint import arb

from proofs_check import algebra
from proofs_check.algebra import Expression, Range
from proofs_check.numbers import Number, alike, ball, is_ball, shown

LONG_FACTOR = 10  # times as many instances in the longer mode
AGREEMENT = arb((1, -60))  # two balls agree if their difference holds 0 and is below this


class Verdict(str, Enum):
    PROVED = "proved"
    TESTED = "tested"
    REFUTED = "refuted"
    CITED = "cited"
    FAILED = "failed"


class StepFailed(Exception):
    """A step is false, or could not be decided."""


@dataclass
class Tally:
    """The instances of one claim, and the largest error/bound among them if it is an inequality."""

    count: int = 0
    worst: float | None = None

    def __str__(self) -> str:
        return _summary([self])


def _summary(tallies: Collection[Tally]) -> str:
    """The most instances of any claim, and the worst ratio of each inequality."""
    count = max(tally.count for tally in tallies)
    ratios = ", ".join(f"{tally.worst:.3g}" for tally in tallies if tally.worst is not None)
    return f"{count} instance{'s' * (count != 1)}" + (f", worst error/bound {ratios}" if ratios else "")


class Work:
    """The record of one check. A step that does not go through raises `StepFailed`."""

    def __init__(self, seed: str, long: bool = False) -> None:
        self.rng = random.Random(seed)
        self.long = long
        self._steps: list[tuple[str, str | Tally]] = []
        self._tallies: dict[str, Tally] = {}
        self._proofs: Counter[str] = Counter()
        self._counterexamples: list[str] = []
        self._sources: list[str] = []
        self._measurements: list[str] = []

    def repeat(self, count: int) -> range:
        return range(count * LONG_FACTOR if self.long else count)

    # Steps that prove

    def identity(self, claim: str, left: Expression, right: Expression) -> None:
        self._proof(claim, "identity", algebra.is_zero(left - right))

    def inequality(self, claim: str, small: Expression, large: Expression, *ranges: Range) -> None:
        """small ≤ large on all of the ranges, for rational functions."""
        self._proof(claim, "sign of coefficients", algebra.is_nonnegative(large - small, ranges))

    def calculus(self, claim: str, small: Expression, large: Expression, span: Range, at: Expression) -> None:
        """small ≤ large on all of the span, because it is so `at` one point and the gap grows from there."""
        self._proof(claim, "sign of derivatives", algebra.is_nonnegative_from(large - small, span, at))

    def constant(self, claim: str, is_certain: object) -> None:
        """A comparison of fixed numbers, made in exact or ball arithmetic."""
        self._proof(claim, "exact comparison", bool(is_certain))

    # Steps that test one instance

    def holds(self, claim: str, is_certain: object) -> None:
        self._instance(claim, bool(is_certain))

    def equal(self, claim: str, left: Number, right: Number) -> None:
        """Exact numbers must be equal, and balls must agree."""
        left, right = alike(left, right)
        gap = abs(left - right)
        self._instance(claim, gap.contains(0) and gap < AGREEMENT if is_ball(gap) else gap == 0, left, right)

    def at_most(self, claim: str, error: Number, bound: Number) -> None:
        error, bound = alike(error, bound)
        self._instance(claim, error <= bound, error, bound)
        if bound > 0:
            tally = self._tallies[claim]
            tally.worst = max(tally.worst or 0.0, float(ball(error) / ball(bound)))

    def encloses(self, claim: str, lower: Number, value: Number, upper: Number, share: Number = 1) -> None:
        """lower ≤ value ≤ upper, or the same for that `share` of the interval about its middle."""
        lower, value, upper, share = alike(lower, value, upper, share)
        self.at_most(claim, abs(2 * value - lower - upper), (upper - lower) * share)

    # Other steps

    def counterexample(self, description: str, is_certain: object) -> None:
        if not is_certain:
            raise StepFailed(f"not a counterexample: {description}")
        self._counterexamples.append(description)
        self._steps.append((description, "counterexample"))

    def cite(self, source: str) -> None:
        self._sources.append(source)
        self._steps.append((source, "cited"))

    def measure(self, finding: str) -> None:
        """A figure to report. It has no bearing on the verdict."""
        self._measurements.append(finding)
        self._steps.append((finding, "measured"))

    # The outcome

    @property
    def verdict(self) -> Verdict:
        if self._counterexamples:
            return Verdict.REFUTED
        if self._sources:
            return Verdict.CITED
        if self._tallies:
            return Verdict.TESTED
        return Verdict.PROVED if self._proofs else Verdict.FAILED

    @property
    def how(self) -> str:
        parts = [*self._counterexamples, *self._sources]
        if self._tallies:
            parts.append(_summary(self._tallies.values()))
        if self._proofs:
            parts.append(", ".join(f"{kind} ×{count}" for kind, count in self._proofs.items()))
        return "; ".join([*parts, *self._measurements]) or "it checked nothing"

    @property
    def working(self) -> list[str]:
        return [f"{claim}  [{outcome}]" for claim, outcome in self._steps]

    def _proof(self, claim: str, kind: str, is_proved: bool) -> None:
        if not is_proved:
            raise StepFailed(f"no proof of: {claim}")
        self._proofs[kind] += 1
        self._steps.append((claim, kind))

    def _instance(self, claim: str, is_true: bool, *sides: Number) -> None:
        if claim not in self._tallies:
            self._tallies[claim] = Tally()
            self._steps.append((claim, self._tallies[claim]))
        self._tallies[claim].count += 1
        if not is_true:
            values = f" ({' against '.join(shown(side, 10) for side in sides)})" if sides else ""
            raise StepFailed(f"instance {self._tallies[claim].count} does not meet: {claim}{values}")
