"""What needs no quadrature: one coordinate, and the bounds from the Bhattacharyya coefficient."""

from __future__ import annotations

from flint import arb

from exact_tv.arithmetic.balls import log_ball, to_ball
from exact_tv.pairs import Block

AFFINITY_BITS = 64


def affinity_bounds(level: arb, overlap: bool) -> tuple[arb, arb]:
    """Balls below and above the overlap or D, from level = K(½) = ln A.

    1 − A ≤ D ≤ √(1 − A²) (Le Cam), and 1 − √(1 − A²) ≥ A²/2. Check: `contour:le-cam`.
    """
    if overlap:
        return (2 * level).exp() / 2, level.exp()
    return -level.expm1(), (-(2 * level).expm1()).sqrt()


def one_coordinate(block: Block, overlap: bool) -> arb:
    """The overlap or D of a block of size 1.

    Swap the laws if need be, so that λ < 1. Then p > q on one interval, whose ends are the roots of
    (1 − λ)x² − 2mx + m² + λ·ln λ, and the overlap is Q's mass inside plus P's mass outside. The
    roots are written so that they do not cancel. Check: `contour:one-coordinate`.
    """
    if block.variance == 1:
        x = to_ball(block.shift_squared / 8).sqrt()
        return x.erfc() if overlap else x.erf()
    if block.variance > 1:
        block = Block(1 / block.variance, block.shift_squared / block.variance, 1)
    variance, gap, shift_squared = map(to_ball, (block.variance, 1 - block.variance, block.shift_squared))
    log_variance = log_ball(block.variance)
    shift, deviation = shift_squared.sqrt(), variance.sqrt()
    root, root_two = (shift_squared - gap * log_variance).sqrt(), arb(2).sqrt()

    def above(x: arb) -> arb:
        return (x / root_two).erfc() / 2

    for_q, for_p = shift + deviation * root, shift * deviation + root
    inside = above((shift_squared + variance * log_variance) / for_q) - above(for_q / gap)
    outside = above((shift_squared - log_variance) / for_p) + above(for_p / gap)
    return inside + outside if overlap else 1 - inside - outside
