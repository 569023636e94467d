"""The reduction in sums of doubles: quick, for up to some 25 digits and condition numbers up to 10¹²."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.arrays import rationals, times_powers_of_two
from exact_tv.arithmetic.matrices.blas import Reserved
from exact_tv.arithmetic.matrices.expansions import ROUNDOFF, BeyondDoubles, Expansion
from exact_tv.arithmetic.rationals import floor_log2, power_of_two, sqrt_down
from exact_tv.effort import Effort
from exact_tv.reduction.definiteness import eigenvalue_floor
from exact_tv.reduction.factored import ExpandedPair, factored_residual, misfits, shrinkage, shrunk
from exact_tv.reduction.factoring import first_factors, improved
from exact_tv.reduction.residual import MAX_RESIDUAL, Allowance, Round
from exact_tv.reduction.support import GaussianPair

_PASS_SECONDS = 1.5e-7  # measured: for each entry, the longest time between two looks at the clock
_MAX_ROUNDS = 7  # each scale of clusters takes one
_FINEST = power_of_two(-102)  # of a covariance's norm: the least misfit that two doubles an entry can reach
_ROUNDING_SHARE = mpq(1, 32)  # of a misfit's allowance, for each of its roundings
_UNPROVED_SHARE = mpq(8)  # where the misfit only steers a step: true errors are far below their bounds
_FLOOR_SHARES = (0.75, 0.2, 0.01)  # of the guess at a least eigenvalue, to try in turn


def rounds_in_doubles(pair: GaussianPair, allowance: Allowance, effort: Effort) -> Iterator[Round]:
    """Ever better diagonal pairs, for as long as they are read and doubles suffice."""
    try:
        rounds = _rounds(pair, allowance, Reserved(effort, _PASS_SECONDS * len(pair.shift) ** 2))
        while True:
            with np.errstate(all="ignore"):
                found = next(rounds, None)
            if found is None:
                return
            yield found
    except (BeyondDoubles, np.linalg.LinAlgError):
        return


def _rounds(given: GaussianPair, allowance: Allowance, effort: Effort) -> Iterator[Round]:
    effort.step("reduction", 0, 1)
    exponents = given.second.balancing_exponents()
    pair = ExpandedPair(
        Expansion.of(times_powers_of_two(given.shift, exponents)[None]),
        given.first.expansion(exponents, effort),
        given.second.expansion(exponents, effort),
    )
    difference = pair.difference()
    factors, exponent, guesses = first_factors(pair, difference, effort)
    if exponent:
        pair = pair.magnified(difference, exponent)
    del difference
    floors = _floor(pair.first, guesses[0], effort), _floor(pair.second, guesses[1], effort)
    if not floors[1]:
        return

    for done in range(1, _MAX_ROUNDS + 1):
        variances, shifts = _exact(factors.variances), _exact(factors.shifts)
        least, factor = min(variances), mpq(1)
        if exponent:
            factor = shrinkage(max(variances), factors.shifts.norm_up(), exponent)
            variances, shifts = shrunk(variances, shifts, exponent)
        if least <= 0:
            return
        allowed = allowance(variances, shifts)
        wanted, floor = min(allowed / factor, MAX_RESIDUAL), max(floors[0], least * floors[1])
        room = wanted * sqrt_down(floor, 8), wanted * floor, wanted * floors[1]
        precision = min(part / side.norm_up() for part, side in zip(room, pair, strict=True))
        if precision <= _FINEST:
            return
        is_hopeless = done == 1 and room[2] < ROUNDOFF * pair.second.norm_up()
        share = _UNPROVED_SHARE if is_hopeless else _ROUNDING_SHARE
        found = misfits(pair, factors, (share * room[0], share * room[1], share * room[2]), effort)
        bound = factored_residual((found.shift.bound, found.first.bound, found.second.bound), floors, least)
        if bound <= MAX_RESIDUAL:
            bits = 53 * len(factors.root.terms)
            yield Round(variances, shifts, bound * factor, allowed, {"rounds": done, "precision_bits": bits})
        effort.step("reduction", min(-floor_log2(min(bound, 1)), -floor_log2(wanted)), -floor_log2(wanted))
        factors = improved(factors, found, float(room[1]) / 4, precision, effort)
        del found


def _floor(cov: Expansion, guess: float, effort: Effort) -> mpq:
    """A positive lower bound on the eigenvalues, or 0 if none is found.

    A magnified Σ₁ is not known to be definite, so that 0 claims nothing. `factored_residual` allows for it.
    """
    trials = (eigenvalue_floor(cov, share * guess, effort) for share in _FLOOR_SHARES if 0 < guess < np.inf)
    return next(filter(None, trials), mpq(0))


def _exact(row: Expansion) -> list[mpq]:
    row.norm_up()  # refuses what is not finite
    first, *others = (rationals(term[0]) for term in row.terms)
    return sum(others, first).tolist()
