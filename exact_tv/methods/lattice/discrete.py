"""One discrete coordinate on the lattice.

Outcomes that only one of the laws allows add nothing to the overlap of any product, and are left out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gmpy2 import mpq, mpz

from exact_tv.arithmetic.directed import exp_down
from exact_tv.arithmetic.rationals import floor_log2, floor_scaled, power_of_two
from exact_tv.effort import Effort
from exact_tv.methods.bounds import Bounds
from exact_tv.methods.lattice.bracket import Bracket, Grid, splitter
from exact_tv.methods.lattice.law import ZERO, Law, Missing
from exact_tv.pairs import Factor

OUTCOMES_PER_CHECK = 4096  # a few hundredths of a second
NUDGE = 2**-20  # of a step: more than the error of a guessed place, so that a guess can only be too high


def shared_outcomes(factor: Factor) -> Iterator[tuple[mpq, mpq]]:
    return ((p, q) for p, q in zip(factor.p, factor.q, strict=True) if p and q)


def bracket(factor: Factor, grid: Grid, places: Sequence[float], effort: Effort) -> Bracket:
    """One copy of the factor. `places` guesses where on the grid each shared outcome lies, in steps.

    Any guess gives a valid bracket. An outcome placed off the grid is dropped and paid for.

    Check: `lattice:outcomes`.
    """
    p_rate, q_rate = grid.rates
    divide, weigh_q = splitter(grid.step, q_rate, grid.bits), _Scales(grid, q_rate)
    weigh_p = weigh_q if grid.tilt is None else _Scales(grid, p_rate)
    weigh_ratio = _Scales(grid, q_rate - 1) if grid.tilt is None else weigh_p
    split, p_law, q_law = ([ZERO] * (grid.cells + 1) for _ in range(3))
    p_lost = q_lost = ZERO
    for count, ((p, q), place) in enumerate(zip(shared_outcomes(factor), places, strict=True), 1):
        nearest = round(place)
        if not 0 <= place <= grid.cells:
            p_lost += weigh_p(p, nearest)
            q_lost += weigh_q(q, nearest)
        else:
            p_law[nearest] += weigh_p(p, nearest)
            q_law[nearest] += weigh_q(q, nearest)
            cell = min(int(place + NUDGE), grid.cells - 1)
            masses = weigh_ratio(p, cell), weigh_q(q, cell)
            if cell and masses[0] < masses[1]:  # the ratio is just below this point after all
                cell -= 1
                masses = weigh_ratio(p, cell), weigh_q(q, cell)
            stays, raised = divide(*masses)
            split[cell] += stays
            split[cell + 1] += raised
        if not count % OUTCOMES_PER_CHECK:
            effort.check()
    return Bracket(
        Law(split, grid.origin, grid.step, q_rate, grid.exponent, Missing()),
        _merged(p_law, p_lost, len(places), p_rate, grid),
        _merged(q_law, q_lost, len(places), q_rate, grid),
        grid.tilt,
    )


def _merged(masses: list[mpz], lost: mpz, outcomes: int, rate: mpq, grid: Grid) -> Law:
    """Each mass was floored once, after a weight that is at most 2^-bits of itself too low."""
    law = Law(masses, grid.origin, grid.step, rate, grid.exponent, Missing())
    law.missing = Missing(ZERO, outcomes + 1 + (law.total + lost + outcomes >> grid.bits), lost)
    return law


class _Scales:
    """A mass times 2^exponent·e^(rate·x) at a point of the grid, rounded down."""

    def __init__(self, grid: Grid, rate: mpq) -> None:
        self._grid, self._rate = grid, rate
        self._weights: dict[int, tuple[mpz, int]] = {}

    def __call__(self, mass: mpq, point: int) -> mpz:
        grid = self._grid
        if not self._rate:
            return floor_scaled(mass, grid.exponent)
        weight = self._weights.get(point)
        if weight is None:
            weight = self._weights[point] = exp_down(
                self._rate * (grid.origin + point * grid.step), grid.bits
            )
        product, shift = mass.numerator * weight[0], weight[1] + grid.exponent
        return (product << shift if shift >= 0 else product >> -shift) // mass.denominator


def overlap_alone(factor: Factor, bits: int) -> Bounds:
    """Σ min(p, q) for one copy, to about `bits` significant bits."""
    common = [min(p, q) for p, q in shared_outcomes(factor)]
    exponent = bits + len(common).bit_length() - floor_log2(max(common))
    unit = power_of_two(-exponent)
    lower = sum(floor_scaled(mass, exponent) for mass in common) * unit
    return Bounds(lower, min(lower + len(common) * unit, mpq(1)), {"rounding": len(common) * unit})
