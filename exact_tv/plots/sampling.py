"""Rough values of one problem at many thresholds, for a curve."""

from __future__ import annotations

from gmpy2 import mpq

from exact_tv.api import composed
from exact_tv.api.driver import settle
from exact_tv.api.integrals import Integrals
from exact_tv.distributions.problem import Problem
from exact_tv.effort import Effort
from exact_tv.enclosure import Enclosure
from exact_tv.errors import ToleranceNotReached
from exact_tv.methods.bounds import Goal
from exact_tv.quantities import Quantity

MAX_POINTS = 96


class Sampler:
    """A dense pair is reduced once for all the values."""

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self._effort, self._count = problem, effort, 0
        self._integrals = Integrals(problem, "auto", effort, {})

    @property
    def is_spent(self) -> bool:
        return self._count >= MAX_POINTS or self._effort.seconds_left <= 0

    def enclose(self, quantity: Quantity, eps: mpq) -> Enclosure:
        """An integral or a δ. If eps is out of reach, the best that was proved."""
        goal, self._count = Goal(eps, quantity), self._count + 1
        steps = Integrals.enclose if quantity.kind.is_integral else composed.privacy_delta
        try:
            return settle(steps(self._integrals, goal), goal, self._effort, "auto")
        except ToleranceNotReached as error:
            return error.enclosure
