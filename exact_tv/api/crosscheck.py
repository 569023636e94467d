"""Confirming an enclosure by a second method."""

from __future__ import annotations

from gmpy2 import mpq

from exact_tv.api.driver import solve
from exact_tv.distributions.problem import Problem
from exact_tv.effort import Effort
from exact_tv.enclosure import Enclosure
from exact_tv.errors import CrossCheckFailed, ToleranceNotReached
from exact_tv.methods.bounds import Goal
from exact_tv.pairs import Settled

# What each method reaches in seconds. Contour works over Arb and shares no arithmetic with the others.
# Those for products share GMP's integers, and no algorithm.
_AFFORDABLE_EPS = {
    "contour": mpq(1, 10**12),
    "exact": mpq(1, 2),
    "lattice": mpq(1, 10**4),
    "paper": mpq(1, 20),
}


def cross_check(problem: Problem, goal: Goal, first: Enclosure, effort: Effort) -> Enclosure | None:
    """Another method's enclosure. Raises `CrossCheckFailed` if it does not meet the first.

    None for a distance of exactly 0 or 1, which the supports decide before any method runs.
    """
    if isinstance(problem.pair, Settled):
        return None
    candidates = (
        ["contour", "lattice"]
        if problem.is_gaussian
        else ["exact", "lattice"] + ["paper"] * (not goal.quantity.is_overlap)
    )
    found = []
    for method in (name for name in candidates if name != first.method):
        try:
            second = solve(problem, goal._replace(eps=_AFFORDABLE_EPS[method]), method, effort)
        except ToleranceNotReached as error:
            second = error.enclosure
        if mpq(second.lower) > mpq(first.upper) or mpq(first.lower) > mpq(second.upper):
            digits = max(first.significant_digits(), second.significant_digits())
            ends = ["[{}, {}]".format(*side.ends(min(digits, 100))) for side in (first, second)]
            raise CrossCheckFailed(
                f"CROSS-CHECK FAILED: {first.method} gives {ends[0]} and {method} gives {ends[1]}. "
                "They are disjoint, so exact_tv is at fault: trust neither, and please report the input"
            )
        if mpq(second.width) <= _AFFORDABLE_EPS["paper"] * mpq(second.lower):
            return second
        found.append(f"{method} reached only {second}")
    raise ToleranceNotReached(f"the cross-check is undecided: {', and '.join(found)}", first)
