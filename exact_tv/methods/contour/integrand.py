"""K = ln M and G = M/(s(1 − s)) in ball arithmetic, as functions of z = s − centre."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_poly

from exact_tv.arithmetic.balls import precision
from exact_tv.effort import Effort
from exact_tv.methods.contour.blocks import HALF, Term, term_of
from exact_tv.methods.contour.plans import ROOTS_FROM_BITS, Line, Plan
from exact_tv.methods.contour.power_sums import expand
from exact_tv.pairs import Block

MAX_RUN = 12  # blocks of one sign in a group; longer polynomials cost more to build than they save


class Factor(NamedTuple):
    """A term with w = `start` + d·z."""

    start: arb
    term: Term


class Group(NamedTuple):
    """Blocks of one size that share a logarithm: Π w = product, and Σ m²/(2w) = shifts/product."""

    product: acb_poly
    shifts: acb_poly
    size: int
    half_size: arb


class Integrand:
    """Valid for |z| ≤ radius, on the real axis where `is_regular_at`, and above it.

    If the plan's path is a line, the points above the axis must be on that line. Build it outside
    the precision lock, and use it inside.
    """

    def __init__(self, plan: Plan, radius: arb, effort: Effort) -> None:
        self._by_roots = plan.bits >= ROOTS_FROM_BITS
        self.centre = centre = arb(plan.centre)
        self._radius = radius
        self._series_curvature = arb(0)
        with precision(plan.bits):
            rest = 1 - centre
            self.poles = acb_poly([centre * rest, rest - centre, -1])  # s(1 − s)
            self._factors = []
            for block in plan.direct:
                effort.check()
                term = term_of(block)
                self._factors.append(Factor(centre + term.variance * rest, term))
            slope = sum([term.log_variance * term.size for _, term in self._factors], arb(0)) * HALF
            self._regular = acb_poly([slope * rest, -slope])
            height = radius if isinstance(plan.path, Line) else None
            self._groups = [_multiply(group) for group in _groups(plan.direct, self._factors, height)]
        for done, series in enumerate(plan.series):
            effort.step("power sums", done, len(plan.series))
            with precision(plan.bits):
                expansion = expand(series, centre, radius)
                self._regular += expansion.regular - self.poles * expansion.shift
                self._series_curvature += expansion.curvature

    def is_regular_at(self, x: arb) -> bool:
        """Whether every w is certainly positive at the real point z = x."""
        return bool(abs(x) <= self._radius) and all(start + term.gap * x > 0 for start, term in self._factors)

    def exponent(self, z: acb) -> acb:
        """K."""
        return self._exponent(z, self.poles(z))

    def _exponent(self, z: acb, poles: acb) -> acb:
        total = self._regular(z)
        for product, shifts, _, half_size in self._groups:
            w = product(z)
            total -= w.log() * half_size + poles * shifts(z) / w
        return total

    def __call__(self, z: acb) -> acb:
        """G."""
        poles = self.poles(z)
        if not self._by_roots:
            return self._exponent(z, poles).exp() / poles
        roots, shift = 1 / poles, acb(0)
        for product, shifts, size, _ in self._groups:
            root = product(z).rsqrt()
            roots *= root if size == 1 else root**size
            shift += shifts(z) * root * root
        return (self._regular(z) - poles * shift).exp() * roots

    def curvature(self, turn: acb, box: acb) -> arb:
        """An upper bound on |K″| at every z of the disc with z·turn in `box`, where |turn| = 1.

        K″ = Σ kd²/(2w²) + m²λ/w³, and |w| = |w(0)·turn + d·z·turn|. Check: `contour:curvature`.
        """
        total = self._series_curvature
        for start, (variance, gap, _, shift_squared, size) in self._factors:
            least = (turn * start + box * gap).abs_lower()
            total += (gap * gap * size * HALF + shift_squared * variance / least) / (least * least)
        return total

    def tail(self, z: acb, exponent: acb) -> arb:
        """An upper bound on ∫ |G| |ds| up the vertical ray from z, where K(z) = `exponent`.

        Along it |s(1 − s)| ≥ (Im s)² and each |w| grows. The rest of Re K is constant but for the
        terms (m²λ/2d²)·Re(1/w), which fall if Re w > 0 and otherwise rise to 0. Check: `contour:tail`.
        """
        peak, x = exponent.real, z.real
        for start, (variance, gap, _, shift_squared, _) in self._factors:
            if not start + gap * x > 0:
                rise = (-(1 / (z * gap + start)).real).max(0)
                peak += rise * shift_squared * variance * HALF / (gap * gap)
        return peak.upper().exp() / z.imag


def _groups(blocks: Sequence[Block], factors: list[Factor], height: arb | None) -> Iterator[list[Factor]]:
    """Groups in which the principal logarithm of Π w is the sum of the principal logarithms.

    Above the axis arg w has the sign of d. So it is enough that the arguments of each sign add up
    to less than π in size. Check: `contour:branch`.
    """
    by_size: dict[int, tuple[list[Factor], list[Factor]]] = defaultdict(lambda: ([], []))
    for index in sorted(range(len(blocks)), key=lambda index: blocks[index].variance):
        variance, _, size = blocks[index]
        by_size[size][variance > 1].append(factors[index])
    for narrow, wide in by_size.values():
        for first, second in zip_longest(_runs(narrow, height), _runs(wide[::-1], height), fillvalue=[]):
            yield first + second


def _runs(factors: list[Factor], height: arb | None) -> Iterator[list[Factor]]:
    """Cut factors of one sign, in order of falling |b| = |d|/w(0), into runs that turn by less than π.

    One factor always does. On the line z = it with t ≤ height, each turns by at most atan(|b|·height).
    """
    done = 0
    while done < len(factors):
        count = 1
        if height is not None:
            start, term = factors[done]
            room = arb.pi() / (abs(term.gap) / start * height).atan().upper()
            count = next((count for count in range(MAX_RUN, 2, -1) if count < room), 2)
        yield factors[done : done + count]
        done += count


def _multiply(factors: list[Factor]) -> Group:
    start, first = factors[0]
    product, shifts = arb_poly([start, first.gap]), arb_poly([first.shift_squared])
    for start, term in factors[1:]:
        w = arb_poly([start, term.gap])
        product, shifts = product * w, shifts * w + product * term.shift_squared
    return Group(acb_poly(product), acb_poly(shifts * HALF), first.size, first.size * HALF)
