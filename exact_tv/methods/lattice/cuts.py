"""Where to cut a law's tails, and where to put the test's threshold. Nothing here proves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import accumulate

import numpy as np
from gmpy2 import mpq, mpz

from exact_tv.arithmetic.directed import exp_down
from exact_tv.arithmetic.rationals import log_of
from exact_tv.methods.lattice.bracket import Bracket
from exact_tv.methods.lattice.law import Law
from exact_tv.methods.lattice.sketch import LN2, Floats

Window = tuple[int, int]

_EVERYTHING = slice(None)


def windows(bracket: Bracket, log2_loss: int, log2_span: int, reach: float) -> tuple[Window, Window]:
    """The points worth keeping in the split law and in the merged laws, if each tail may lose 2^log2_loss.

    Dropping a tail loses its mass. Folding it loses its mass times the distance moved, and in the merged
    laws also the difference of its two masses. `reach` is in steps.
    """
    split, p, q, tilt = bracket
    log2_negligible = min(log2_loss - (min(log2_span, 0) if tilt is None else 0), -6)
    (p_start, p_stop), (q_start, q_stop) = _heavy(p, log2_negligible), _heavy(q, log2_negligible)
    of_split, of_merged = _heavy(split, log2_negligible), (min(p_start, q_start), max(p_stop, q_stop))
    if log2_negligible > log2_loss:
        of_merged = _unbalanced(p, q, of_merged, q.total >> -log2_loss)
    return within_reach(bracket, (of_split, of_merged), log2_loss, reach)


def within_reach(
    bracket: Bracket, kept: tuple[Window, Window], log2_loss: int, reach: float
) -> tuple[Window, Window]:
    """The parts of two windows that are at most about `reach` steps from ratio 1."""
    (split, p, q, _), (of_split, of_merged) = bracket, kept
    if len(split.masses) > 2 * reach:
        of_split = _within(of_split, int(-split.origin // split.step), int(reach) + 2)
    if of_merged[1] - of_merged[0] > 2 * reach + 4:
        centre = _even_point(p, q, log2_loss // 2)
        of_merged = of_merged if centre is None else _within(of_merged, centre, int(reach) + 2)
    return of_split, of_merged


def _heavy(law: Law, log2_negligible: int) -> Window:
    allowed = law.total >> -log2_negligible
    if not law.total:
        return 0, 1
    return _count_within(law.masses, allowed), len(law.masses) - _count_within(reversed(law.masses), allowed)


def _unbalanced(p: Law, q: Law, window: Window, allowed: mpz) -> Window:
    """The window, widened until the two laws differ by at most `allowed` units of q in each tail."""
    start, stop = window
    allowed <<= max(p.exponent - q.exponent, 0)
    start = _count_within((abs(a - b) for a, b in _aligned(p, q, slice(start))), allowed)
    beyond = reversed(_aligned(p, q, slice(stop, None)))
    return start, len(p.masses) - _count_within((abs(a - b) for a, b in beyond), allowed)


def _count_within(masses: Iterable[mpz], allowed: mpz) -> int:
    count = 0
    for total in accumulate(masses):
        if total > allowed:
            break
        count += 1
    return count


def _within(window: Window, centre: int, reach: int) -> Window:
    start, stop = window
    first = min(max(start, centre - reach), stop - 1)
    return first, max(min(stop, centre + reach + 1), first + 1)


def _aligned(p: Law, q: Law, part: slice = _EVERYTHING) -> list[tuple[mpz, mpz]]:
    exponent = max(p.exponent, q.exponent)
    p_shift, q_shift = exponent - p.exponent, exponent - q.exponent
    return [(a << p_shift, b << q_shift) for a, b in zip(p.masses[part], q.masses[part], strict=True)]


def _even_point(p: Law, q: Law, log2_least: int) -> int | None:
    """Where plain masses have ratio 1, judged from the point where they overlap most.

    The statistic drifts away from L as cells are merged, so its own origin does not say. An overlap
    below 2^log2_least may come from folded tails, and does not say either.
    """
    pairs = _aligned(p, q)
    point = max(range(len(pairs)), key=lambda k: min(pairs[k]))
    a, b = pairs[point]
    if min(a, b) << -log2_least < mpz(1) << max(p.exponent, q.exponent):
        return None
    if max(a, b) < 2 * min(a, b):
        excess = mpq(a - b, b)
        return point - int(excess * mpq(math.log1p(excess) / float(excess) if float(excess) else 1) / p.step)
    return point - int(mpq(log_of(mpq(a, b))) / p.step)


def threshold(bracket: Bracket, t: mpq | int = 0) -> mpq:
    """The value of the statistic from which the best test says P, when an error under Q counts eᵗ times."""
    _, p, q, tilt = bracket
    if tilt is None:  # the two errors may differ only past the floats' last digit
        mantissa, exponent = exp_down(mpq(t), p.total.bit_length())
        p_shift, weight = max(-exponent, 0), mantissa << max(exponent, 0)
        sums = list(accumulate(((a << p_shift) - b * weight for a, b in _aligned(p, q)), initial=0))
        return p.origin + sums.index(min(sums)) * p.step
    offsets = np.arange(len(p.masses) + 1, dtype=np.float64) * float(p.step)
    p_masses, p_missing = _log_plain(p, offsets)
    q_masses, q_missing = (logs + float(t) for logs in _log_plain(q, offsets))
    below, above = np.logaddexp(_before(p_masses), p_missing), np.logaddexp(_after(q_masses), q_missing)
    errors = np.logaddexp(below, above)
    point = int(errors.argmin())
    if t and errors[point] > min(t, 0) - LN2:  # floats see only what a test gains over a fixed answer
        gain, loss = (_after(p_masses), above) if t > 0 else (_before(q_masses), below)
        with np.errstate(all="ignore"):
            gains = np.where(gain > loss, gain + np.log(-np.expm1(loss - gain)), -np.inf)
        point = int(gains.argmax()) if np.isfinite(gains.max()) else len(p.masses) * int(t > 0)
    # If the best test always gives one answer, move on to where the two missing masses weigh the same.
    balance = float(q_missing[0] - p_missing[0])
    if (point == 0 and balance < 0) or (point == len(p.masses) and balance > offsets[-1]):
        return p.origin + mpq(balance)
    return p.origin + point * p.step


def _before(logs: Floats) -> Floats:
    return np.logaddexp.accumulate(np.concatenate(([-np.inf], logs)))


def _after(logs: Floats) -> Floats:
    return _before(logs[::-1])[::-1]


def _log_plain(law: Law, offsets: Floats) -> tuple[Floats, Floats]:
    """The logarithms of the masses without their tilt, and of the missing mass as each point weighs it."""
    weights = -float(law.rate) * offsets - float(law.rate * law.origin + law.exponent * mpq(LN2))
    logs = np.array([math.log(int(mass)) if mass else -np.inf for mass in law.masses])
    return logs + weights[:-1], math.log(int(sum(law.missing)) + 1) + weights
