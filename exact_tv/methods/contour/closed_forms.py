"""What needs no quadrature: one coordinate, and the bounds from the Bhattacharyya coefficient."""

from __future__ import annotations

from flint import arb

from exact_tv.arithmetic.balls import LOCK, to_ball, workprec
from exact_tv.effort import Effort
from exact_tv.methods.contour.blocks import term_of
from exact_tv.pairs import Block, DiagonalPair

AFFINITY_BITS = 64
BLOCKS_PER_STEP = 4096  # about 10 ms


def log_affinity(pair: DiagonalPair, effort: Effort) -> arb:
    """K(½) = −Σ (k/4)·ln(1 + d²/4λ) + m²/(4(1 + λ)), in which nothing cancels. Check: `contour:affinity`."""
    total = arb(0)
    for done in range(0, len(pair.blocks), BLOCKS_PER_STEP):
        effort.step("affinity", done, len(pair.blocks))
        with LOCK, workprec(AFFINITY_BITS):
            for variance, gap, _, shift, size in map(term_of, pair.blocks[done : done + BLOCKS_PER_STEP]):
                total -= (size * (gap * gap / (4 * variance)).log1p() + shift / (1 + variance)) / 4
    return total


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
    variance, gap, log_variance, shift_squared, _ = term_of(block)
    shift, deviation = shift_squared.sqrt(), variance.sqrt()
    root, root_two = (shift_squared - gap * log_variance).sqrt(), arb(2).sqrt()

    def above(x: arb) -> arb:
        return (x / root_two).erfc() / 2

    for_q, for_p = shift + deviation * root, shift * deviation + root
    inside = above((shift_squared + variance * log_variance) / for_q) - above(for_q / gap)
    outside = above((shift_squared - log_variance) / for_p) + above(for_p / gap)
    return inside + outside if overlap else 1 - inside - outside
