"""K and G = exp(K)/denominator in ball arithmetic, as functions of z = s − centre."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from operator import mul

from flint import acb, acb_poly, arb

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.effort import Effort
from exact_tv.methods.contour.exponent import HALF, ZERO, Exponent, size_ball
from exact_tv.methods.contour.groups import Group, Term, groups_in_wedge, groups_on_line
from exact_tv.methods.contour.plans import Line, Plan, Unproved
from exact_tv.methods.contour.power_sums import expand
from exact_tv.methods.contour.roots import SIZES, Roots

ROOTS_FROM_BITS = 500  # from here on a complex square root is clearly cheaper than a logarithm
BATCH_BITS = 2**20  # terms × orders × bits in one expansion, which then takes some tens of ms
MIN_BATCH = 16
BATCH_VALUES, BATCH_POINTS = 2**13, 128  # terms × points, and points, in one pass in doubles
_MINUS_ONE = arb(-1)


class Integrand:
    """Valid for |z| ≤ radius, on the real axis where `is_regular_at`, and above it.

    Above the axis, points must be on the plan's line or between
    the edges of its hyperbola. Build it outside the precision lock, and use it inside.
    """

    def __init__(self, exponent: Exponent, plan: Plan, radius: arb, effort: Effort) -> None:
        if not exponent.level.is_finite() or exponent.centre != plan.centre:
            raise Unproved
        terms = list(zip(exponent.ratios, exponent.shifts, exponent.sizes, strict=True))
        by_order = defaultdict(list)
        for term, order in zip(terms, plan.orders, strict=True):
            by_order[order].append(term)
        self._terms: list[Term] = by_order.pop(0, [])
        if plan.in_doubles and not (self._terms and all(k in SIZES for _, _, k in self._terms)):
            raise Unproved
        self._ratios = [b for b, _, _ in self._terms]
        self._decaying = terms[plan.decaying]
        self._radius, self._slope = radius, exponent.slope
        self._on_line, self._effort = isinstance(plan.path, Line), effort
        self._has_series, self._series_curvature = bool(by_order), ZERO
        with LOCK, workprec(plan.bits):
            self.poles = plan.kernel.poles(plan.centre)
            self._denominator = plan.kernel.denominator(plan.centre)
            self._regular = acb_poly([exponent.level, exponent.slope])
            self._roots = Roots(self._terms, plan.unit_log2) if plan.in_doubles else None
        self._by_roots = plan.bits >= ROOTS_FROM_BITS and all(isinstance(k, int) for _, _, k in self._terms)
        batches = list(_batches(by_order, plan.bits))
        for done, (batch, order) in enumerate(batches):
            effort.step("power sums", done, len(batches))
            with LOCK, workprec(plan.bits):
                expansion = expand(batch, order, radius)
                self._regular += expansion.polynomial
                self._series_curvature += expansion.curvature

    @cached_property
    def _grouped(self) -> tuple[acb_poly, list[Group]]:
        """The groups, and the rest of K with their phases."""
        groups, phase = [], ZERO
        for group in (
            groups_on_line(self._terms, self._radius) if self._on_line else groups_in_wedge(self._terms)
        ):
            self._effort.check()
            groups.append(group)
            phase += group.half_size * group.phase
        return self._regular - acb(0, phase), groups

    def is_regular_at(self, x: arb) -> bool:
        """Whether every w is certainly positive at the real point z = x."""
        return abs(x) <= self._radius and all(map(_MINUS_ONE.__lt__, map(x.__mul__, self._ratios)))

    def exponent(self, z: acb) -> acb:
        """K."""
        regular, groups = self._grouped
        total = regular(z)
        for product, shifts, _, half_size, _ in groups:
            w = product(z)
            total -= w.log() * half_size
            if shifts is not None:
                total += shifts(z) / w
        return total

    def heights(self, points: Sequence[acb]) -> list[arb]:
        """Re K at each point."""
        if self._roots is None or (found := self._roots.at(points)) is None:
            return [self.exponent(z).real for z in points]
        parts = zip(points, found, strict=True)
        return [(self._regular(z) + shift).real - abs(root).log() for z, (root, shift) in parts]

    def along(self, points: Iterator[acb]) -> Iterator[acb]:
        """G at each point, of which some are read ahead."""
        return map(self, points) if self._roots is None else self._in_doubles(self._roots, points)

    def _in_doubles(self, roots: Roots, points: Iterator[acb]) -> Iterator[acb]:
        while batch := list(islice(points, min(BATCH_VALUES // len(self._terms) + 1, BATCH_POINTS))):
            if (found := roots.at(batch)) is None:
                yield from map(self, batch)
                continue
            for z, (root, shift) in zip(batch, found, strict=True):
                yield (self._regular(z) + shift).exp() / (root * self._denominator(z))

    def __call__(self, z: acb) -> acb:
        """G."""
        if not self._by_roots:
            return self.exponent(z).exp() / self._denominator(z)
        regular, groups = self._grouped
        roots, total = [1 / self._denominator(z)], regular(z)
        for product, shifts, size, _, _ in groups:
            root = product(z).rsqrt()
            roots.append(root if size == 1 else root**size)
            if shifts is not None:
                total += shifts(z) * root * root
        while len(roots) > 1:  # in a tree, because a chain of complex balls loses half a bit a factor
            roots = [*map(mul, roots[::2], roots[1::2]), *roots[len(roots) // 2 * 2 :]]
        return total.exp() * roots[0]

    def curvature(self, turn: acb, box: acb) -> arb:
        """An upper bound on |K″| at every z of the disc with z·turn in `box`, where |turn| = 1.

        K″ = Σ kb²/(2w²) + 2g/w³, and |w| = |turn + b·z·turn|. Check: `contour:curvature`.
        """
        total = self._series_curvature
        for b, g, k in self._terms:
            least = (turn + box * b).abs_lower()
            total += (b * b * size_ball(k) * HALF + g * 2 / least) / (least * least)
        return total

    def rise(self, x: arb, run: arb, cosine: arb) -> arb:
        """An upper bound on Re K − K(x) along a segment that leaves the real point z = x.

        It moves sideways by `run`, at the angle α from straight up. Re K is θ·Re z plus a constant plus
        Σ (g/b²)·Re(1/w) − (k/2)·ln|w|, where θ = slope + Σ g/b is the drift. A term can rise only if the
        segment heads for its singularity, and then |w| ≥ w(x)·cos α and Re(1/w) ≤ (1 + sec α)/(2w(x)). The
        bound is poor, or not finite, if some b is near 0. Check: `contour:rise`.
        """
        if self._has_series:
            return arb.nan()
        drift, total = self._slope, ZERO
        by_size, by_shift = -cosine.log() * HALF, (1 / cosine - 1) * HALF
        for b, g, k in self._terms:
            drift += (ratio := g / b)
            if not b * run >= 0:
                total += by_size * size_ball(k) + by_shift * ratio / (b * (1 + b * x))
        return total + (drift * run).max(0)

    def decay(self, z: acb) -> tuple[arb, arb]:
        """Y ≥ Im z and 1/ρ, such that up from z one term brings |exp K| down by min(1, (Y/y)^ρ) at height y.

        A term with b ≠ 0 has |w| ≥ |b|·y, so Y = |w(z)/b| and ρ = k/2. For b = 0 and T = Im z,
        exp(−g(y² − T²)) ≤ 1/(1 + g(y² − T²)) ≤ (T² + 1/g)/y². Check: `contour:decay`.
        """
        b, g, k = self._decaying
        if b.is_zero():
            return (z.imag * z.imag + 1 / g).sqrt(), HALF
        return abs(z + 1 / b), 2 / size_ball(k)

    def tail(self, z: acb, exponent: acb) -> arb:
        """An upper bound on ∫ |G| |ds| up the vertical ray from z, where K(z) = `exponent`.

        Along it each |w| grows. The rest of Re K is constant but for the terms (g/b²)·Re(1/w), which fall if
        Re w > 0 and otherwise rise to 0. At height y the denominator is at least y², or y for one pole, and
        then `decay` makes the integral finite. Check: `contour:tail`.
        """
        peak, x = exponent.real, z.real
        for b, g, _ in self._terms:
            if g is not ZERO and not b * x > -1:
                peak += (-(1 / (z * b + 1)).real).max(0) * g / (b * b)
        if len(self.poles) == 2:
            return peak.upper().exp() / z.imag
        onset, slowness = self.decay(z)
        return peak.upper().exp() * ((onset / z.imag).log() + slowness)


def _batches(by_order: dict[int, list[Term]], bits: int) -> Iterator[tuple[list[Term], int]]:
    for order, terms in by_order.items():
        size = max(BATCH_BITS // ((order + 8) * bits), MIN_BATCH)
        for first in range(0, len(terms), size):
            yield terms[first : first + size], order
