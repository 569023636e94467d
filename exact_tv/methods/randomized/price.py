"""Predicting the work of sampling. Nothing here proves."""

from __future__ import annotations

import math

from gmpy2 import lcm

from exact_tv.methods.workload import Workload, about
from exact_tv.pairs import ProductPair

SAMPLE_MICROSECONDS = 6  # measured
DRAW_MICROSECONDS = 1  # measured, for each coordinate
BITS_A_MICROSECOND = 100  # measured, for the three products of a score while they are short
LONG_BITS = 40_000  # measured: past this, the time for each bit grows about as the root of the length
DRAW_BYTES = 400  # a coordinate's share of the tree and of the lists of one sample


def sampling_workload(samples: int, n: int, mass_bits: int) -> Workload:
    """For samples of n coordinates, whose probabilities are integers of `mass_bits` bits."""
    products = mass_bits * (1 + math.isqrt(mass_bits // LONG_BITS)) // BITS_A_MICROSECOND
    each = SAMPLE_MICROSECONDS + n * DRAW_MICROSECONDS + products
    memory = n * DRAW_BYTES + mass_bits * n.bit_length() // 4
    return Workload(f"{about(samples)} samples of {about(n)} coordinates", samples * each, memory)


def mass_bits(pair: ProductPair) -> int:
    """The length of the common denominator of P and Q."""
    return sum(copies * lcm(*{x.denominator for x in (*p, *q)}).bit_length() for p, q, copies in pair.factors)
