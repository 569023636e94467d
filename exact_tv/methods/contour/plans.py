"""What the code that chooses hands to the code that proves. No choice here can make a bound wrong."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from exact_tv.methods.contour.kernels import Kernel

MAX_SLANT = 1.5  # short of π/2: no edge of a hyperbola leans this far from straight up


class Unproved(Exception):
    """The plan led to no finite bound. A plan for more accuracy may."""


class Line(NamedTuple):
    """The path z = it up to t = `height`, with edges at z = −`left` and z = `right`."""

    left: float
    right: float
    height: float


class Hyperbola(NamedTuple):
    """The path z = scale·(sin(lean + it) − sin(lean)) up to t = `length`.

    Its edges have the angles `left` ≤ 0 ≤ `right` in place of `lean`. It is not worth tightening a
    bound on an edge that is below exp(`log_edge`).
    """

    scale: float
    lean: float
    left: float
    right: float
    length: float
    log_edge: float


class Plan(NamedTuple):
    """One quadrature. The path is in z = s − centre, and its lengths are in units of 2^unit_log2."""

    path: Line | Hyperbola
    kernel: Kernel  # the problem's own, and no choice
    centre: mpq
    unit_log2: int
    orders: Sequence[int]  # for each term, where its power series is cut, or 0 to evaluate it directly
    decaying: int  # the term whose decay is to bound the tails, if there is one pole
    complement: bool  # whether to sum 1 less the value; the smaller is summed, so that nothing cancels
    log_share: float  # ln of the error allowed to each edge, and to each tail
    bits: int
    seconds: float  # predicted
    in_doubles: bool = False  # whether `Roots` evaluates the terms that have no series

    def length(self, units: float) -> arb:
        """A length of the path, exactly."""
        return arb(units) * arb((1, self.unit_log2))
