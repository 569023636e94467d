"""From a user's arguments to an enclosure: the one place where a method is run and its width checked."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from gmpy2 import mpq

from exact_tv.api import choice
from exact_tv.arithmetic.decimals import to_decimal
from exact_tv.arithmetic.scalars import to_count, to_exact, to_tolerance
from exact_tv.distributions.problem import Problem, to_problem
from exact_tv.effort import Effort, Progress
from exact_tv.enclosure import Enclosure, enclosure_of
from exact_tv.errors import CrossCheckFailed, InputError, OutOfReach, ToleranceNotReached
from exact_tv.methods.bounds import Bounds, Goal
from exact_tv.options import (
    DEFAULT_FAILURE_PROBABILITY,
    DISTANCE_ONLY_METHODS,
    GAUSSIAN_METHODS,
    METHODS,
    PRODUCT_METHODS,
    default_eps,
)
from exact_tv.pairs import Settled
from exact_tv.quantities import Quantity

_NOTHING_KNOWN = Bounds(mpq(0), mpq(1), {"not computed": mpq(1)})
_LONGEST_TIME_LIMIT = 10**12  # seconds: as good as none


def compute(
    p: Any,
    q: Any,
    quantity: Quantity,
    eps: Any,
    method: str,
    time_limit: Any,
    progress: Progress | bool | None,
    **options: Any,
) -> Enclosure:
    with start_effort(time_limit, progress) as effort:
        problem = to_problem(p, q)
        return solve(problem, to_goal(problem, eps, method, quantity), method, effort, **options)


def start_effort(time_limit: Any, progress: Progress | bool | None) -> Effort:
    """The clock and the progress reports, from a user's arguments."""
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError("progress must be True, False, None or a function of (stage, done, total)")
    if time_limit is None or (isinstance(time_limit, float | str) and time_limit in (math.inf, "inf")):
        return Effort(None, progress)
    seconds = to_exact(time_limit, "time_limit")
    if seconds <= 0:
        raise InputError(f"time_limit is {to_decimal(seconds, 6)}: it must be a positive number of seconds")
    return Effort(float(min(seconds, _LONGEST_TIME_LIMIT)), progress)


def to_goal(problem: Problem, eps: Any, method: str, quantity: Quantity) -> Goal:
    """The goal, once the method is seen to suit the problem and the quantity."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method is {method!r}: choose from {', '.join(METHODS)}")
    kind, suited = ("Gaussians", GAUSSIAN_METHODS) if problem.is_gaussian else ("products", PRODUCT_METHODS)
    if method not in suited:
        raise InputError(f"method {method!r} does not take {kind}: choose from {', '.join(suited)}")
    if quantity.is_overlap and method in DISTANCE_ONLY_METHODS:
        others = ", ".join(name for name in suited if name not in DISTANCE_ONLY_METHODS)
        raise InputError(
            f"method {method!r} bounds its error relative to D, not the overlap: choose from {others}"
        )
    return Goal(
        to_tolerance(default_eps(method, problem.is_gaussian) if eps is None else eps, "eps"), quantity
    )


def solve(problem: Problem, goal: Goal, method: str, effort: Effort, **options: Any) -> Enclosure:
    """Read a method's bounds until they meet the goal. `auto` goes on to another when one gives up."""
    pair = problem.pair
    if isinstance(pair, Settled):
        value = mpq(1 - pair.distance if goal.quantity.is_overlap else pair.distance)
        name = method if method != "auto" else "contour" if problem.is_gaussian else "exact"
        return _enclosure(
            Bounds(value, value, notes=(f"D = {pair.distance}: {pair.reason}",)), name, problem, goal
        )

    names = choice.automatic(pair, goal) if method == "auto" else [method]
    best, best_name, reasons = _NOTHING_KNOWN, names[0], {}
    for name in names:
        try:
            for bounds in _checked(choice.run(name, pair, goal, effort, **options), effort):
                if name != "randomized" and goal.is_met_by(bounds):
                    return _enclosure(bounds, name, problem, goal)
                if name == "randomized" or bounds.width <= best.width:
                    best, best_name = bounds, name
            if name == "randomized":
                return _enclosure(best, name, problem, goal)
            raise OutOfReach("it can do no better")
        except OutOfReach as reason:
            reasons[name] = str(reason)
        if effort.seconds_left <= 0:
            break
    enclosure = _enclosure(best, best_name, problem, goal)
    raise ToleranceNotReached(
        f"eps {to_decimal(goal.eps, 3)} was not reached by {' or '.join(reasons)}: {reasons[best_name]}. "
        f"The best enclosure is {enclosure}",
        enclosure,
    )


def _checked(steps: Iterator[Bounds], effort: Effort) -> Iterator[Bounds]:
    """The bounds, for as long as there is time. True bounds have a point in common, so these must."""
    lower, upper = mpq(0), mpq(1)
    for bounds in steps:
        lower, upper = max(lower, bounds.lower), min(upper, bounds.upper)
        if lower > upper:
            raise CrossCheckFailed(
                "a method's bounds contradict each other: please report the input as a fault"
            )
        yield bounds
        effort.check()


def sampling_options(method: str, seed: Any, failure_probability: Any) -> dict[str, Any]:
    """The checked options of method "randomized", which no other method takes."""
    if method != "randomized":
        if seed is not None or failure_probability is not None:
            raise InputError(
                "seed and failure_probability belong to method 'randomized': choose it, or leave them out"
            )
        return {}
    chance = DEFAULT_FAILURE_PROBABILITY if failure_probability is None else failure_probability
    return {
        "seed": None if seed is None else to_count(seed, "seed", 0),
        "failure_probability": to_tolerance(chance, "failure_probability"),
    }


def _enclosure(bounds: Bounds, method: str, problem: Problem, goal: Goal) -> Enclosure:
    lower, upper = max(bounds.lower, mpq(0)), min(bounds.upper, mpq(1))
    estimate = (lower + upper) / 2 if bounds.estimate is None else min(max(bounds.estimate, lower), upper)
    return enclosure_of(
        lower,
        upper,
        estimate,
        method,
        bounds.ledger,
        bounds.cost,
        problem.notes + bounds.notes,
        goal.quantity.name,
    )
