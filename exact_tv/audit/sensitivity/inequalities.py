"""Proved bounds on how far a distance can move when every input moves by at most half an ulp.

For a Gaussian N(μ, Σ) moved to N(μ + δ, Σ + Δ), write E = Σ^-½·Δ·Σ^-½ and b = Σ^-½·δ. A moved marginal
of a product is divided by its sum. A move that leaves no distribution is not considered.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import arb, arb_mat
from gmpy2 import mpq

from exact_tv.arithmetic.balls import LOCK, ends, to_ball, workprec
from exact_tv.arithmetic.intervals import Interval
from exact_tv.arithmetic.rationals import floor_log2, power_of_two, round_down, round_up, sqrt_down, sqrt_up
from exact_tv.audit.claims.truth import FloatFormat, Span

Vector = Sequence[mpq]
Matrix = Sequence[Vector]

MAX_SQUARED_NORM = mpq(1, 16)  # the bounds below ask for ‖E‖_F ≤ 1/4
_BITS = 64
_MAX_EXPONENT = 2**20  # past this, e^c says nothing about a probability that a rational can hold


class Radius(NamedTuple):
    """Upper bounds on ‖E‖_F² and |b|² over all the moves of one Gaussian."""

    cov: mpq
    mean: mpq

    @property
    def total(self) -> mpq:
        return self.cov + self.mean


def diagonal_radius(variances: Vector, cov_moves: Vector, mean_moves: Vector, zero_move: mpq) -> Radius:
    """The radius of a positive diagonal Σ, whose zeros move by `zero_move`.

    Eᵢⱼ² = Δᵢⱼ²/(ΣᵢᵢΣⱼⱼ), and the sum of 1/(ΣᵢᵢΣⱼⱼ) over i ≠ j is at most (Σᵢ 1/Σᵢᵢ)².
    Check: `audit:radius`, `audit:radius/core`.
    """
    inverses = [round_up(1 / variance, _BITS) for variance in variances]
    cov = sum((move * x) ** 2 for move, x in zip(cov_moves, inverses, strict=True))
    zeros = (zero_move * sum(inverses)) ** 2 if len(inverses) > 1 else 0
    mean = sum(move * move * x for move, x in zip(mean_moves, inverses, strict=True))
    return Radius(round_up(cov + zeros, _BITS), round_up(mean, _BITS))


def dense_radius(cov: Matrix, cov_moves: Matrix, mean_moves: Vector, bits: int) -> Radius | None:
    """The radius of a positive definite Σ, or None if `bits` of working precision cannot invert it.

    With |Δ| ≤ H and |δ| ≤ h entry by entry, ‖E‖_F² = tr(Σ⁻¹ΔΣ⁻¹Δ) ≤ tr(|Σ⁻¹|H|Σ⁻¹|H) and
    |b|² = δᵀΣ⁻¹δ ≤ hᵀ|Σ⁻¹|h. Scaling a coordinate changes neither. Check: `audit:radius`.
    """
    n = len(cov)
    with LOCK, workprec(bits):
        scales = [to_ball(power_of_two(-(floor_log2(cov[i][i]) // 2))) for i in range(n)]
        try:
            inverse = _scaled(cov, scales).inv()
        except ZeroDivisionError:
            return None
        sizes = arb_mat(n, n, [entry.abs_upper() for entry in inverse.entries()])
        product = sizes * _scaled(cov_moves, scales)
        moves = arb_mat(n, 1, [to_ball(move) * scale for move, scale in zip(mean_moves, scales, strict=True)])
        balls = (product * product).trace(), (moves.transpose() * sizes * moves)[0, 0]
    if not all(ball.is_finite() for ball in balls):
        return None
    return Radius(*(round_up(ends(ball)[1], _BITS) for ball in balls))


def _scaled(matrix: Matrix, scales: list[arb]) -> Any:
    n = len(scales)
    return arb_mat(n, n, [to_ball(matrix[i][j]) * scales[i] * scales[j] for i in range(n) for j in range(n)])


def gaussian_move(radii: Sequence[Radius]) -> mpq:
    """An upper bound on the move of D, given ‖E‖_F ≤ 1/4 on both sides.

    By Pinsker's inequality, with e − ln(1 + e) ≤ e² for e ≥ −1/2, each side moves by at most
    ½√(‖E‖_F² + |b|²) in total variation. The triangle inequality adds the two.
    Check: `audit:gaussian-move`, `audit:gaussian-move/core`.
    """
    return sum(sqrt_up(radius.total) / 2 for radius in radii)


def gaussian_overlap_move(radii: Sequence[Radius], overlap: Span) -> mpq:
    """An upper bound on the move of the overlap o that shrinks with o, given ‖E‖_F ≤ 1/4 on both sides.

    Seen from the moved Gaussian, ‖E‖_F and |b|² are at most 4/3 as large. Let a and s bound ‖E‖_F and
    |b|² + ‖E‖_F²/2 from either end. For 0 < j ≤ 1/(2a), the Rényi divergence of order j + 1 between a side
    and its move is at most (j + 1)·s, by −ln(1 + e) ≤ e² − e. So by Hölder's inequality every set has
    P′(A) ≤ P(A)^(j/(j+1))·e^(js). The overlap is the least P(A) + Q(Aᶜ), so by concavity
    o′/2 ≤ (o/2)^(j/(j+1))·e^(js), and likewise with o and o′ exchanged. Hence |ln(o′/o)| ≤ c, where
    c = (j + 1)·s + ln(2/o)/j. If o may be 0, the first inequality, which grows with o, still bounds o′.
    Check: `audit:overlap-move`, `audit:overlap-move/core`.
    """
    squared_norm = mpq(16, 9) * max(radius.cov for radius in radii)
    s = mpq(4, 3) * max(radius.mean for radius in radii) + squared_norm / 2
    depth = Interval.of(2 / (overlap.lower or overlap.upper), _BITS).log().upper
    j = round_down(min(sqrt_down(depth / s), 1 / (2 * sqrt_up(squared_norm))), _BITS)
    c = (j + 1) * s + depth / j
    if c > _MAX_EXPONENT:
        return mpq(1)
    return overlap.upper * (Interval.of(c, _BITS).expm1().upper + int(not overlap.lower))


def curvature_allowance(radii: Sequence[Radius], entries: int) -> mpq | None:
    """What `entries` single moves, each magnified `entries` times, leave unknown about all moves at once.

    Let φ be D with both densities replaced by their first-order expansions in the move. Along a move with
    r² = ‖E‖_F² + |b|² ≤ 1/16 a density's second derivative has L¹ norm at most 2·(4r/3)², so |D − φ| ≤ ρ,
    the sum of both sides' r². With m entries, a move is a mean of m single moves magnified m times, and φ is
    convex. So φ rises by at most U + m²ρ, where U is the mean over the entries of D's larger rise under
    the two magnified moves. It falls by no more, as the opposite move would then make it rise by more.
    So D moves by at most U + (m² + 1)ρ. This is the last term, or None if the magnified moves are too
    large. Check: `audit:convexity`, `audit:convexity/core`.
    """
    if entries**2 * max(radius.total for radius in radii) > MAX_SQUARED_NORM:
        return None
    return (entries**2 + 1) * sum(radius.total for radius in radii)


def product_move(marginals: Matrix, form: FloatFormat) -> mpq:
    """An upper bound on the total variation between a product and any move of it.

    With h the half ulps, a marginal moves by at most Σh: half of that before it is normalised, and half
    by normalising. Also 1 − B² ≤ Σ(√p − √p′)² ≤ Σ min(h²/p, h) for its Bhattacharyya coefficient B.
    Those multiply over the coordinates, and the total variation is at most √(1 − B²).
    Check: `audit:product-move`, `audit:product-move/core`.
    """
    moves = [(mass, form.half_ulp(mass)) for marginal in marginals for mass in marginal]
    squares = sum(round_up(h * h / mass, _BITS) if mass > h else h for mass, h in moves)
    return min(sum(h for _, h in moves), sqrt_up(squares))


def product_overlap_move(sides: Sequence[Matrix], form: FloatFormat, overlap: Span) -> mpq:
    """An upper bound on the move of the overlap of two products that shrinks with the overlap.

    First move the normal numbers, each by at most a share u = 2^-bits. With normalising, every mass of
    each of the n coordinates changes by a factor of at most ρ = (1 + u)/(1 − u) either way, so the overlap,
    a sum of minima, does by ρⁿ ≤ e^(2nu/(1 − u)). Then the zeros and subnormals move each side by at most
    Σh/(1 − u) in total variation. Check: `audit:product-overlap-move`, `audit:product-overlap-move/core`.
    """
    u, least = power_of_two(-form.bits), power_of_two(form.least_exponent)
    growth = Interval.of(2 * len(sides[0]) * u / (1 - u), _BITS).expm1().upper
    tiny = sum(mass * (1 - form.slack) < least for side in sides for marginal in side for mass in marginal)
    return overlap.upper * growth + tiny * form.half_ulp(mpq(0)) / (1 - u)


def product_allowance(sides: Sequence[Matrix], form: FloatFormat) -> mpq | None:
    """`curvature_allowance` for two products with m masses in all, or None if the moves are too large.

    Let H ≤ 1/16 be the sum of a side's moves, and Hᵢ that of a marginal's. Along the move the normalised
    marginal's first two derivatives have L¹ norms at most 2Hᵢ/(1 − H)² and 4Hᵢ²/(1 − H)³, so the product's
    second has at most 8H²/(1 − H)⁴ ≤ 12H². That makes ρ the sum of both sides' 3H². A mass that a magnified
    move would make negative is left out, and its move h is paid for by 2h.
    Check: `audit:product-convexity`, `audit:product-convexity/core`.
    """
    moves = [[(mass, form.half_ulp(mass)) for marginal in side for mass in marginal] for side in sides]
    entries, totals = sum(map(len, moves)), [sum(h for _, h in side) for side in moves]
    if entries * max(totals) > mpq(1, 16):
        return None
    left_out = sum(h for side in moves for mass, h in side if entries * h > mass)
    return (entries**2 + 1) * sum(3 * total**2 for total in totals) + 2 * left_out
