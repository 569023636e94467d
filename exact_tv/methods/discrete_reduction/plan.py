"""Pricing the reduction before it runs. Nothing here proves."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from exact_tv.arithmetic.rationals import bit_size
from exact_tv.arithmetic.scalars import MAX_BITS
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MIN_EPS_EXPONENT
from exact_tv.methods.discrete_reduction.diagonal import Coordinate, oracle_accuracy, to_diagonal
from exact_tv.methods.discrete_reduction.discrete import Constants, Discrete, to_discrete
from exact_tv.methods.workload import Workload, about, slowdown
from exact_tv.paper.dyadic import predicted_cells
from exact_tv.paper.lower_bounds import MAX_FLOOR
from exact_tv.reduction.support import GaussianPair

INSTEAD = "contour"
LEVEL_MICROSECONDS = 90  # measured: a logarithm, two roots and the ends of four series
TERM_MICROSECONDS = 1  # measured, for each bit of accuracy of a level set
CELL_BYTES = 1000  # a cell's masses in each of their forms
MATRIX_MICROSECONDS = 50  # for each of n³ entries: both oracle calls, eight products and the check
ORACLE_GROWTH = 8  # the longest integer over the oracle's bits
MAX_ORACLE_BITS = int(-MIN_EPS_EXPONENT * math.log2(10))  # the finest δ that the oracle takes


class Sizes(NamedTuple):
    """What the work on the discrete products depends on."""

    n: int
    floor: mpq  # Δ
    outcomes: int  # in the largest marginal
    reach: mpq  # no ratio with any mass is farther from 1


def reduce_to_discrete(
    pair: GaussianPair, epsilon: mpq, effort: Effort, solver: Callable[[Sizes], Workload]
) -> Discrete:
    """P̃ and Q̃ for the pair, or `OutOfReach` if they and the `solver` after them would take too long.

    The price is taken twice: at once with the most favourable Δ, and again when Δ is known.
    """
    n = len(pair.shift)
    cells = predicted_cells(*Constants.of(epsilon, MAX_FLOOR, n))
    cheapest = _cell_workload(n * cells, cells, Constants.of(epsilon, MAX_FLOOR, n).mass_bits(cells))
    cheapest.plus(solver(Sizes(n, MAX_FLOOR, cells, mpq(1)))).require(INSTEAD)

    entry_bits = max(bit_size(x) for part in (pair.first.exact(), pair.second.exact()) for x in part.flat)
    _require_oracle(n, 0, entry_bits)
    accuracy = oracle_accuracy(pair, epsilon, effort)
    _require_oracle(n, accuracy.bits, entry_bits)
    diagonal = to_diagonal(pair, epsilon, accuracy, effort)

    n, floor = len(diagonal.coordinates), max(coordinate.floor for coordinate in diagonal.coordinates)
    constants = Constants.of(epsilon, floor, n)
    bits = constants.mass_bits(predicted_cells(*constants))
    reaches = [_reach(coordinate, bits) for coordinate in set(diagonal.coordinates)]
    counts = [predicted_cells(*constants, reach) for reach in reaches]
    work = _cell_workload(sum(counts), predicted_cells(*constants), bits)
    work.plus(solver(Sizes(n, floor, max(counts), max(reaches)))).require(INSTEAD)
    return to_discrete(diagonal, constants, effort)


def _cell_workload(evaluated: int, cells: int, bits: int) -> Workload:
    each = LEVEL_MICROSECONDS + TERM_MICROSECONDS * bits * slowdown(3 * bits)
    size = f"{about(cells)} cells a coordinate, with erf to {bits:,} bits"
    return Workload(size, evaluated * each, evaluated * (CELL_BYTES + bits))


def _require_oracle(n: int, bits: int, entry_bits: int) -> None:
    longest = ORACLE_GROWTH * bits + 2 * entry_bits
    size = f"two diagonalizations to {max(bits, 1):,} bits or more, on numbers of {longest:,} bits"
    if bits > MAX_ORACLE_BITS or longest >= MAX_BITS:
        raise OutOfReach(
            f'the paper\'s constants call for {size}, past what the oracle takes: use method="{INSTEAD}"'
        )
    Workload(size, n**3 * MATRIX_MICROSECONDS * slowdown(longest)).require(INSTEAD)


def _reach(coordinate: Coordinate, bits: int) -> mpq:
    """About the greatest |ln R| where erf is not yet constant to so many bits, which is z² < 1.4·bits."""
    return abs(coordinate.deviation**2 - 1) * bits + abs(coordinate.mean) * math.isqrt(2 * bits)
