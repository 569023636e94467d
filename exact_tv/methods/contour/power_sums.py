"""Many blocks with λ near 1, as one polynomial with a proved remainder."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from flint import acb, acb_poly, arb

from exact_tv.methods.contour.blocks import term_of
from exact_tv.pairs import Block


class Expansion(NamedTuple):
    """On a disc about z = 0, the blocks add regular(z) − s(1 − s)·shift(z) to K, and |K″| ≤ curvature."""

    regular: acb_poly
    shift: acb_poly
    curvature: arb


def expand(blocks: Sequence[Block], order: int, centre: arb, radius: arb) -> Expansion:
    """Expand about s = centre, for |z| ≤ radius. The balls are not finite if the disc is too large.

    Write w = w₀(1 + bz), c = m²/(2w₀), J for the order, and q for the largest |b|·radius. If q < 1,
    the series of ln(1 + bz) and of 1/(1 + bz) leave at most q^(J+1)/((J + 1)(1 − q)) and q^(J+1)/(1 − q).
    Also |K″| ≤ Σ (kb²/2 + 2cλ/w₀²)/(1 − q)³. Check: `contour:power-sums`.
    """
    variances, gaps, logs, shifts, sizes = zip(*map(term_of, blocks), strict=True)
    rest = 1 - centre
    inverses = [1 / (centre + variance * rest) for variance in variances]
    ratios = [-b for b in map(mul, gaps, inverses)]
    by_shift = list(map(mul, shifts, inverses))
    by_size = list(map(mul, ratios, sizes))

    log_determinant = sum(map(mul, logs, sizes))
    scale = math.prod(
        (x if size == 1 else x**size for x, size in zip(inverses, sizes, strict=True)), start=arb(1)
    )
    regular = [rest * log_determinant + scale.log(), sum(by_size) - log_determinant]
    shift = [sum(by_shift)]
    curvature = sum(map(mul, by_size, ratios)) / 2
    by_shift = list(map(mul, by_shift, ratios))
    shift.append(sum(by_shift))
    for power in range(2, order + 1):
        by_size, by_shift = list(map(mul, by_size, ratios)), list(map(mul, by_shift, ratios))
        regular.append(sum(by_size) / power)
        shift.append(sum(by_shift))

    largest = max(b.abs_upper() for b in ratios)
    q = largest * radius
    if not q < 1:
        return Expansion(acb_poly([arb.nan()]), acb_poly([arb.nan()]), arb.nan())
    remainder = q ** len(shift) / (1 - q)
    # λ/w₀² = (1 − σb)(1 + (1 − σ)b), which is at most (1 + |b|)².
    curvature = (curvature + shift[0] * (1 + largest) ** 2) / (1 - q) ** 3
    regular[0] += _disc(sum(sizes) * remainder / len(shift))
    shift[0] += _disc(shift[0] * remainder)
    return Expansion(acb_poly(regular) * 0.5, acb_poly(shift) * 0.5, curvature)


def _disc(radius: arb) -> acb:
    side = arb(0, radius.abs_upper())
    return acb(side, side)
