"""K = ln M and G = M/(s(1 − s)) in ball arithmetic, as functions of z = s − centre."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from operator import mul

from flint import acb, acb_poly, arb

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.effort import Effort
from exact_tv.methods.contour.blocks import HALF, term_of
from exact_tv.methods.contour.groups import Factor, groups_in_wedge, groups_on_line
from exact_tv.methods.contour.plans import Line, Plan, Unproved
from exact_tv.methods.contour.power_sums import expand
from exact_tv.pairs import Block, DiagonalPair

ROOTS_FROM_BITS = 500  # from here on a complex square root is clearly cheaper than a logarithm
BATCH_BITS = 2**20  # blocks × orders × bits in one expansion, which then takes some tens of ms
MIN_BATCH = 16


class Integrand:
    """Valid for |z| ≤ radius, on the real axis where `is_regular_at`, and above it.

    Above the axis, points must be on the plan's line or between the edges of its hyperbola. Build it
    outside the precision lock, and use it inside.
    """

    def __init__(self, pair: DiagonalPair, plan: Plan, radius: arb, effort: Effort) -> None:
        if not 0 < plan.centre < 1:
            raise Unproved
        by_order = defaultdict(list)
        for block, order in zip(pair.blocks, plan.orders, strict=True):
            by_order[order].append(block)
        direct = by_order.pop(0, [])
        self._by_roots = plan.bits >= ROOTS_FROM_BITS
        self.centre = centre = arb(plan.centre)
        self._radius = radius
        self._has_series, self._series_curvature = bool(by_order), arb(0)
        with LOCK, workprec(plan.bits):
            rest = 1 - centre
            self.poles = acb_poly([centre * rest, rest - centre, -1])  # s(1 − s)
            self._factors: list[Factor] = []
            slope = phase = arb(0)
            for block in direct:
                effort.check()
                term = term_of(block)
                self._factors.append(Factor(centre + term.variance * rest, term, block))
                slope += term.log_variance * term.size
            self._groups = []
            on_line = isinstance(plan.path, Line)
            for group in groups_on_line(self._factors, radius) if on_line else groups_in_wedge(self._factors):
                effort.check()
                self._groups.append(group)
                phase += group.half_size * group.phase
            self._regular = acb_poly([acb(slope * rest * HALF, -phase), -slope * HALF])
        batches = list(_batches(by_order, plan.bits))
        for done, (blocks, order) in enumerate(batches):
            effort.step("power sums", done, len(batches))
            with LOCK, workprec(plan.bits):
                expansion = expand(blocks, order, centre, radius)
                self._regular += expansion.regular - self.poles * expansion.shift
                self._series_curvature += expansion.curvature

    def is_regular_at(self, x: arb) -> bool:
        """Whether every w is certainly positive at the real point z = x."""
        return abs(x) <= self._radius and all(start + term.gap * x > 0 for start, term, _ in self._factors)

    def exponent(self, z: acb) -> acb:
        """K."""
        return self._exponent(z, self.poles(z))

    def _exponent(self, z: acb, poles: acb) -> acb:
        total = self._regular(z)
        for product, shifts, _, half_size, _ in self._groups:
            w = product(z)
            total -= w.log() * half_size + poles * shifts(z) / w
        return total

    def __call__(self, z: acb) -> acb:
        """G."""
        poles = self.poles(z)
        if not self._by_roots:
            return self._exponent(z, poles).exp() / poles
        roots, shift = [1 / poles], acb(0)
        for product, shifts, size, _, _ in self._groups:
            root = product(z).rsqrt()
            roots.append(root if size == 1 else root**size)
            shift += shifts(z) * root * root
        while len(roots) > 1:  # in a tree, because a chain of complex balls loses half a bit a factor
            roots = [*map(mul, roots[::2], roots[1::2]), *roots[len(roots) // 2 * 2 :]]
        return (self._regular(z) - poles * shift).exp() * roots[0]

    def curvature(self, turn: acb, box: acb) -> arb:
        """An upper bound on |K″| at every z of the disc with z·turn in `box`, where |turn| = 1.

        K″ = Σ kd²/(2w²) + m²λ/w³, and |w| = |w(0)·turn + d·z·turn|. Check: `contour:curvature`.
        """
        total = self._series_curvature
        for start, (variance, gap, _, shift_squared, size), _ in self._factors:
            least = (turn * start + box * gap).abs_lower()
            total += (gap * gap * size * HALF + shift_squared * variance / least) / (least * least)
        return total

    def rise(self, x: arb, run: arb, cosine: arb) -> arb:
        """An upper bound on Re K − K(x) along a segment that leaves the real point z = x.

        It moves sideways by `run`, at the angle α from straight up. Re K is θ·Re z plus a constant plus
        Σ (m²λ/2d²)·Re(1/w) − (k/2)·ln|w|, where θ is the drift. A term can rise only if the segment heads
        for its singularity, and then |w| ≥ w(x)·cos α and Re(1/w) ≤ (1 + sec α)/(2w(x)). The bound is
        poor, or not finite, if some λ is near 1. Check: `contour:rise`.
        """
        if self._has_series:
            return arb.nan()
        drift = total = arb(0)
        by_size, by_shift = -cosine.log() * HALF, (1 / cosine - 1) / 4
        for start, (variance, gap, log_variance, shift_squared, size), _ in self._factors:
            ratio = shift_squared / gap
            drift += ratio - log_variance * size
            if not gap * run >= 0:
                total += by_size * size + by_shift * ratio * variance / (gap * (start + gap * x))
        return total + (drift * run * HALF).max(0)

    def tail(self, z: acb, exponent: acb) -> arb:
        """An upper bound on ∫ |G| |ds| up the vertical ray from z, where K(z) = `exponent`.

        Along it |s(1 − s)| ≥ (Im s)² and each |w| grows. The rest of Re K is constant but for the
        terms (m²λ/2d²)·Re(1/w), which fall if Re w > 0 and otherwise rise to 0. Check: `contour:tail`.
        """
        peak, x = exponent.real, z.real
        for start, (variance, gap, _, shift_squared, _), _ in self._factors:
            if not start + gap * x > 0:
                rise = (-(1 / (z * gap + start)).real).max(0)
                peak += rise * shift_squared * variance * HALF / (gap * gap)
        return peak.upper().exp() / z.imag


def _batches(by_order: dict[int, list[Block]], bits: int) -> Iterator[tuple[list[Block], int]]:
    for order, blocks in by_order.items():
        size = max(BATCH_BITS // ((order + 8) * bits), MIN_BATCH)
        for first in range(0, len(blocks), size):
            yield blocks[first : first + size], order
