"""Blocks multiplied together so that they share one logarithm, on the right branch.

Above the real axis arg w has the sign of d, and ln M takes the principal logarithm of each w. The
principal logarithm of a product is their sum only while the arguments add up to less than π in size.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_poly

from exact_tv.methods.contour.blocks import HALF, Term
from exact_tv.methods.contour.plans import MAX_SLANT
from exact_tv.pairs import Block

MAX_RUN = 12  # blocks of one sign in a group; longer polynomials cost more to build than they save


class Factor(NamedTuple):
    """A block, with w = `start` + d·z."""

    start: arb
    term: Term
    block: Block


class Group(NamedTuple):
    """Blocks of one size, with Σ ln w = ln(product) + i·phase and Σ m²/(2w) = shifts/product."""

    product: acb_poly
    shifts: acb_poly
    size: int
    half_size: arb
    phase: float


def groups_in_wedge(factors: list[Factor]) -> Iterator[Group]:
    """For points seen within MAX_SLANT of straight up, or inward, from two real points where all w > 0.

    There arg w is within π/2 of ±MAX_SLANT, by the sign of d. So two factors, each turned back by
    that much, stay short of ±π. Check: `contour:branch`.
    """
    for alike in _by_size(factors):
        for first in range(0, len(alike), 2):
            two = alike[first : first + 2]
            signs = [1 if factor.block.variance <= 1 else -1 for factor in two]
            yield _multiply(two, sum(signs) * MAX_SLANT)


def groups_on_line(factors: list[Factor], height: arb) -> Iterator[Group]:
    """For z = it with 0 ≤ t ≤ height, and for real points where all w > 0.

    A group joins a run of each sign, and each run turns by less than π. Check: `contour:branch`.
    """
    for alike in _by_size(factors):
        alike.sort(key=lambda factor: factor.block.variance)
        narrow = [factor for factor in alike if factor.block.variance <= 1]
        wide = alike[len(narrow) :][::-1]
        for runs in zip_longest(_runs(narrow, height), _runs(wide, height)):
            yield _multiply([factor for run in runs if run for factor in run], 0)


def _by_size(factors: list[Factor]) -> list[list[Factor]]:
    classes = defaultdict(list)
    for factor in factors:
        classes[factor.block.size].append(factor)
    return list(classes.values())


def _runs(factors: list[Factor], height: arb) -> Iterator[list[Factor]]:
    """Cut factors in order of falling |b| = |d|/w(0). Each turns by at most atan(|b|·height) < π/2."""
    done = 0
    while done < len(factors):
        start, term, _ = factors[done]
        room = arb.pi() / (abs(term.gap) / start * height).atan().upper()
        count = 2
        while count < MAX_RUN and count + 1 < room:
            count += 1
        yield factors[done : done + count]
        done += count


def _multiply(factors: list[Factor], phase: float) -> Group:
    start, first, _ = factors[0]
    product, shifts = arb_poly([start, first.gap]), arb_poly([first.shift_squared])
    for start, term, _ in factors[1:]:
        w = arb_poly([start, term.gap])
        product, shifts = product * w, shifts * w + product * term.shift_squared
    product, shifts = acb_poly(product), acb_poly(shifts * HALF)
    if phase:
        turn = acb(0, -phase).exp()
        product, shifts = product * turn, shifts * turn
    return Group(product, shifts, first.size, first.size * HALF, phase)
