"""Predicting the work of sampling. Nothing here proves."""

from __future__ import annotations

import math
from itertools import chain
from typing import NamedTuple

from gmpy2 import mpq

from exact_tv.arithmetic.decimals import about
from exact_tv.arithmetic.directed import sum_up
from exact_tv.arithmetic.rationals import sqrt_up
from exact_tv.effort import Effort
from exact_tv.limits import MAX_WORKING_BYTES
from exact_tv.pairs import ProductPair
from exact_tv.paper.section2_preliminaries.marginals import outcomes
from exact_tv.paper.workload import (
    LIGHT_STRIDE,
    TRIAL_MICROSECONDS,
    Workload,
    denominator_bits,
    in_time,
    slowdown,
)

SAMPLE_MICROSECONDS = 6  # measured
DRAW_MICROSECONDS = 1  # measured, for each coordinate
BITS_A_MICROSECOND = 100  # measured, for the three products of a score while they are short
LONG_BITS = 40_000  # measured: past this, the time for each bit grows about as the root of the length
DRAW_BYTES = 400  # a coordinate's share of the tree and of the lists of one sample
TABLES = 5  # the lists of a `Marginal`, each with an integer for each outcome
INTEGER_BYTES = 40  # of one of those, apart from its digits
OUTCOME_MICROSECONDS = 20  # measured: an outcome's ten terms in the certain bounds
TYPICAL_LOOSENESS = 2  # √Σ(p − q)²/(p + q) over the certain lower bound; it is √6 for many fair coins


class Lengths(NamedTuple):
    """What a pair's numbers add to the work."""

    mass_bits: int  # of the common denominator of P and Q
    table_bytes: int = 0
    are_bounds_quick: bool = True  # whether a refusal can wait for the certain bounds

    @classmethod
    def of(cls, pair: ProductPair, effort: Effort) -> Lengths:
        mass_bits = table_bytes = microseconds = 0
        for p, q, copies in pair.factors:
            entries = TABLES * len(p)
            bits = denominator_bits(
                in_time(chain(p, q), effort, LIGHT_STRIDE), 8 * MAX_WORKING_BYTES // entries
            )
            mass_bits += copies * bits
            table_bytes += entries * (INTEGER_BYTES + bits // 7)  # Python keeps 30 bits in 4 bytes
            microseconds += len(p) * OUTCOME_MICROSECONDS * slowdown(4 * bits)
        return cls(mass_bits, table_bytes, microseconds <= TRIAL_MICROSECONDS)


def sampling_workload(samples: int, n: int, lengths: Lengths) -> Workload:
    """For so many samples of n coordinates."""
    bits = lengths.mass_bits
    products = bits * (1 + math.isqrt(bits // LONG_BITS)) // BITS_A_MICROSECOND
    each = SAMPLE_MICROSECONDS + n * DRAW_MICROSECONDS + products
    memory = n * DRAW_BYTES + bits * n.bit_length() // 4 + lengths.table_bytes
    return Workload(f"{about(samples)} samples of {about(n)} coordinates", samples * each, memory)


def guess_least_mean(pair: ProductPair, r: mpq, effort: Effort) -> mpq:
    """About the lower bound on the mean score D/r that the certain bounds will give, in one pass."""
    terms = (x.copies * (a - b) ** 2 / (a + b) for x in pair.factors for a, b in outcomes(x, effort))
    return min(sqrt_up(sum_up(terms), 16) / (TYPICAL_LOOSENESS * r), mpq(1))
