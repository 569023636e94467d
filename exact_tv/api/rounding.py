"""Correctly rounded results: the enclosure is narrowed until both of its ends round alike."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

from exact_tv.api.driver import solve, start_effort, to_goal
from exact_tv.arithmetic.decimals import to_decimal
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.arithmetic.scalars import to_count
from exact_tv.distributions.problem import Problem, to_problem
from exact_tv.effort import Effort, Progress
from exact_tv.enclosure import Enclosure
from exact_tv.errors import InputError, ToleranceNotReached
from exact_tv.limits import MIN_EPS_EXPONENT
from exact_tv.quantities import Quantity, tv_or_overlap

Rounded = TypeVar("Rounded")

MAX_ROUNDED_DIGITS = -MIN_EPS_EXPONENT
# Bits beyond those to be rounded, try by try. The first fails once in 2^8 or so. The last bounds the
# effort on a tie, which no enclosure of positive width can settle.
_EXTRA_BITS = (10, 40, 160, 640, 1280)
_DOUBLE_BITS = 53


def tv_float(
    p: Any,
    q: Any,
    *,
    overlap: bool = False,
    time_limit: float | None = None,
    progress: Progress | bool | None = None,
) -> float:
    """The double nearest D, or nearest 1 − D if `overlap` is set. Ties go to even.

    >>> from exact_tv import Gaussian
    >>> tv_float(Gaussian(0, 1), Gaussian(1, 4))
    0.39006566012105565
    """
    with start_effort(time_limit, progress) as effort:
        return _decide(to_problem(p, q), float, _DOUBLE_BITS, tv_or_overlap(overlap), "auto", effort)[0]


def tv_digits(
    p: Any,
    q: Any,
    digits: int,
    *,
    overlap: bool = False,
    time_limit: float | None = None,
    progress: Progress | bool | None = None,
) -> str:
    """D, or 1 − D if `overlap` is set, correctly rounded to that many significant digits. Ties go to even.

    >>> from exact_tv import Gaussian
    >>> tv_digits(Gaussian(0, 1), Gaussian(1, 4), 25)
    '0.3900656601210556610529514'
    """
    with start_effort(time_limit, progress) as effort:
        return rounded_digits(to_problem(p, q), digits, tv_or_overlap(overlap), "auto", effort)[0]


def rounded_digits(
    problem: Problem, digits: Any, quantity: Quantity, method: str, effort: Effort
) -> tuple[str, Enclosure]:
    """The digits, and the enclosure that proves them."""
    count = to_count(digits, "digits", 1, MAX_ROUNDED_DIGITS)
    if method == "randomized":
        raise InputError(
            "method 'randomized' cannot prove digits: choose another method, or give eps instead"
        )
    bits = count * 3322 // 1000 + 1  # log₂ 10 < 3.322
    return _decide(problem, lambda x: to_decimal(x, count, pad=True), bits, quantity, method, effort)


def _decide(
    problem: Problem,
    rounding: Callable[[Fraction], Rounded],
    bits: int,
    quantity: Quantity,
    method: str,
    effort: Effort,
) -> tuple[Rounded, Enclosure]:
    """Rounding is monotone, so when both ends round to one value, all between them does."""
    goal = to_goal(problem, None, method, quantity)
    best = None
    for extra in _EXTRA_BITS:
        failure = None
        try:
            enclosure = solve(problem, goal._replace(eps=power_of_two(-bits - extra)), method, effort)
        except ToleranceNotReached as error:
            enclosure, failure = error.enclosure, error
        if (rounded := rounding(enclosure.lower)) == rounding(enclosure.upper):
            return rounded, enclosure
        best = enclosure if best is None or enclosure.width < best.width else best
        if failure is not None:
            raise ToleranceNotReached(f"the rounding is undecided: {failure}", best)
    raise ToleranceNotReached(
        f"the rounding is undecided: {enclosure} holds a tie, or a value within 2^-{_EXTRA_BITS[-1]} of one",
        enclosure,
    )
