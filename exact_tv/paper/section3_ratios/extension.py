"""The extension distance of two finite ratios."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

from gmpy2 import mpq

from exact_tv.arithmetic.rationals import to_fraction
from exact_tv.paper.section3_ratios.ratio import Law, Ratio, law_of

_Point = tuple[mpq, mpq]


def extension_distance(first: Ratio, second: Ratio) -> Fraction:
    """ext(R₁, R₂) = sup |TV(S ∘ R₁) − TV(S ∘ R₂)| over valid ratios S (`def-ext-distance`), exactly.

    The difference is E g(S), with g(s) = E(1 − sR₁)₊ − E(1 − sR₂)₊. So the supremum is a linear programme
    in the law of S with the one constraint E S ≤ 1: the greatest value on [0, 1] of the concave envelope
    of g or of −g. A law on two corners of g attains it.

    Check: `paper:extension-distance`.
    """
    corners = _corners(law_of(first, "first"), law_of(second, "second"))
    return to_fraction(max(_best_mean(corners), _best_mean([(s, -g) for s, g in corners])))


def _corners(first: Law, second: Law) -> list[_Point]:
    """(s, g(s)) at 0, at 1 and at each 1/r, in order. g is linear between them and constant after."""
    bends: dict[mpq, mpq] = defaultdict(mpq, {mpq(1): mpq(0)})
    for sign, law in ((1, first), (-1, second)):
        for value, mass in law:
            if value:
                bends[1 / value] += sign * value * mass
    slope = -sum(bends.values())
    corners = [(mpq(0), mpq(0))]
    for s, bend in sorted(bends.items()):
        previous, height = corners[-1]
        corners.append((s, height + slope * (s - previous)))
        slope += bend
    return corners


def _best_mean(corners: list[_Point]) -> mpq:
    """The largest E g(S) with E S ≤ 1: at one corner up to 1, or on the hull's edge above 1."""
    hull: list[_Point] = []
    for point in corners:
        while len(hull) > 1 and _chord(hull[-2], point, hull[-1][0]) >= hull[-1][1]:
            hull.pop()
        hull.append(point)
    right = next(i for i, (s, _) in enumerate(hull) if s >= 1)
    return max(_chord(hull[right - 1], hull[right], mpq(1)), *(g for _, g in hull[:right]))


def _chord(left: _Point, right: _Point, s: mpq) -> mpq:
    return left[1] + (right[1] - left[1]) * (s - left[0]) / (right[0] - left[0])
