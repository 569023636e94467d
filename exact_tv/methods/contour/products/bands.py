"""Which factors and cells bound |φ| in each band of heights, and when to give up. Nothing here proves.

Heights are in units of the step h, and errors are shares of exp(K(σ)). Time is priced by formula, in
nanoseconds of one ordinary core, so that every machine refuses the same problems.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exact_tv.arithmetic.arrays import Array
from exact_tv.effort import Effort
from exact_tv.methods.contour.products.line import CUT_CONSTANTS, Envelope
from exact_tv.methods.contour.products.tilted import Tilted
from exact_tv.methods.contour.products.waves import MAX_HEIGHTS

MAX_SECONDS = 120.0
HOPELESS_SECONDS = 0.05  # what is spent for the sake of a best enclosure, once the goal is seen to be too far
NODE_SECONDS = 0.5  # the nodes may take this long, or be MIN_NODES in number
MIN_NODES = 1000
ROOMY_BYTES = 2**24  # once it has freed so much, glibc keeps smaller arrays' pages, which halves the time
MAX_END = 2**50  # of a band's start. Its end may pass 2^53, and `waves` allows for the rounding of a height.
MIN_CELLS = 15  # of a band: with its 16 ends it fills a square
GROWTH = 5  # a band ends at about this many times its start
CUT_SHARE = 0.75  # of the error allowed, for the cut at T. The rest is for the nodes left out below T.

COMES_BACK = "the integrand does not stay small, since the ratios are few or evenly spaced"
TOO_FAR = f"proving that the integrand stays small would take more than {MAX_SECONDS:.0f} s"


class Band(NamedTuple):
    factors: Array
    stride: int
    cells: int
    nanoseconds: float


class Survey(NamedTuple):
    envelope: Envelope
    nodes: int
    obstacle: str | None  # why the error allowed was not reached


def _nanoseconds(factors: int, outcomes: int, heights: float) -> float:
    blocks = math.ceil(heights / MAX_HEIGHTS)
    return heights * (6 * factors + outcomes / 4) + blocks * outcomes * (
        100 + 6 * math.sqrt(heights / blocks)
    )


class Surveyor:
    """A factor's |φ|² falls from 1 as τ²·Var L, and from τ = 1/rate on stays near 1 − activity."""

    def __init__(self, law: Tilted, order: int, pitch: float, allowed: float, effort: Effort) -> None:
        self._law, self._order, self._pitch, self._effort = law, order, pitch, effort
        step = math.tau * pitch
        self._allowed = allowed * step ** (order - 1)
        activity = np.maximum(law.rows.sums(law.masses * (1 - law.masses)), 1e-200)
        rates = np.sqrt(law.variances / activity) * step
        self._by_rate = np.argsort(rates)
        self._rates, self._activity, self._copies = (x[self._by_rate] for x in (rates, activity, law.copies))
        self._variances = self._copies * law.variances[self._by_rate] * step**2
        self._nearest = 1.4 / math.sqrt(max(self._variances.sum(), 1e-200))  # here |φ| has fallen a good way
        per_node = 100 + _nanoseconds(len(rates), len(law.masses), MAX_HEIGHTS) / MAX_HEIGHTS
        self._max_nodes = max(NODE_SECONDS * 1e9 / per_node, MIN_NODES)
        self._greed, self._fineness = 1.25, 2.0

    def survey(self) -> Survey:
        stride = max(int(min(self._nearest / 2, self._max_nodes)), 1)  # the first cell's nodes are all summed
        everything = Band(self._by_rate, stride, MIN_CELLS, 0)
        envelope, obstacle = self._extended(Envelope(), everything), None
        spent, budget, last_level = 0.0, MAX_SECONDS * 1e9, math.inf
        while envelope.end < (height := self._height(envelope.areas.sum())):
            start = envelope.end
            if obstacle is None and height > GROWTH * start and self._is_too_far(envelope, height):
                obstacle, budget = TOO_FAR, spent + HOPELESS_SECONDS * 1e9
            longer, cost = self._next(envelope, height, budget - spent)
            if longer is None:
                obstacle = obstacle or TOO_FAR
                break
            level = longer.areas[len(envelope.areas) :].sum() / (longer.end - start)
            envelope, spent = longer, spent + cost
            is_steady = level > last_level / 2 and level > self._level(envelope, start)
            if self._nodes(envelope, self._allowed) > self._max_nodes or (
                is_steady and self._is_lasting(level)
            ):
                obstacle = obstacle or COMES_BACK
                break
            last_level = level
        reached = CUT_CONSTANTS[self._order] * envelope.areas.sum() / envelope.end**self._order
        nodes = self._nodes(envelope, max(self._allowed, reached))
        affordable = envelope.starts[envelope.starts <= self._max_nodes].max()
        return Survey(envelope, max(nodes if nodes <= self._max_nodes else int(affordable), stride), obstacle)

    def _height(self, area: float) -> float:
        """Where the cut is cheap enough."""
        return float(CUT_CONSTANTS[self._order] * area / (CUT_SHARE * self._allowed)) ** (1 / self._order)

    def _is_too_far(self, envelope: Envelope, height: float) -> bool:
        """Whether the last band would be too costly. It is not, if even the finest cells are not."""
        if _nanoseconds(len(self._rates), len(self._law.masses), height) < MAX_SECONDS * 1e9:
            return False
        start = int(min(height, MAX_END) / GROWTH)
        last = self._band(start, height, self._level(envelope, start), 1.0, 2.0)
        return height > MAX_END or last.nanoseconds > MAX_SECONDS * 1e9

    def _is_lasting(self, level: float) -> bool:
        """Whether a mean |φ| of this size, if it stayed, would need too many nodes."""
        if self._order == 1:
            return bool(CUT_CONSTANTS[1] * level > self._allowed)
        return bool(level / (math.pi * (1 - CUT_SHARE) * self._allowed) > self._max_nodes)

    def _level(self, envelope: Envelope, start: int) -> float:
        """The mean |φ| at which the band from `start` on hardly counts."""
        by_nodes = (1 - CUT_SHARE) * self._allowed * start ** (self._order - 1) / 4
        return min(by_nodes, float(envelope.areas.sum()) / (8 * GROWTH * start))

    def _nodes(self, envelope: Envelope, allowed: float) -> int:
        """How many must be summed, for the rest below T to take only their share."""
        losses = envelope.areas / (envelope.starts + 0.5) ** self._order / math.pi
        kept = int((np.cumsum(losses[::-1]) > (1 - CUT_SHARE) * allowed).sum())
        return int(envelope.starts[kept]) if kept < len(losses) else envelope.end

    def _next(self, envelope: Envelope, height: float, budget: float) -> tuple[Envelope | None, float]:
        """One more band, tried again with more factors and then finer cells for as long as that helps."""
        np.empty(ROOMY_BYTES, np.uint8)
        start, known, level = envelope.end, len(envelope.areas), self._level(envelope, envelope.end)
        best, least, spent = None, math.inf, 0.0
        self._fineness = max(self._fineness / 2, 2.0)
        while True:
            band = self._band(start, height, level, self._greed, self._fineness)
            if spent + band.nanoseconds > budget or start > MAX_END:
                return best, spent
            longer, spent = self._extended(envelope, band), spent + band.nanoseconds
            found = longer.areas[known:].sum() / (longer.end - start)
            has_all, has_helped = len(band.factors) == len(self._rates), found < least / 1.5
            best, least = (longer, found) if found < least else (best, least)
            # The next try, here or in the next band, takes as many factors as this one would have needed.
            ratio = (1 - 1.1 * math.log(level)) / max(-math.log(min(found, 1)), 0.1)
            self._greed *= min(max(ratio, 0.6), 1.0 if has_all else 4.0)
            if found <= level or (has_all and (band.stride == 1 or not has_helped)):
                return best, spent
            self._fineness *= 2.0 if has_all else 1.0

    def _band(self, start: int, height: float, level: float, greed: float, fineness: float) -> Band:
        """The slowest factors that have already fallen need the fewest cells. After them come the others."""
        wanted = greed * (1 - 1.1 * math.log(level))
        pivot = int(np.searchsorted(self._rates, 1.5 / start))
        ranks = np.concatenate((np.arange(pivot, len(self._rates)), np.arange(pivot - 1, -1, -1)))
        for most in (1024, len(ranks)):
            tried = ranks[:most]
            fallen = self._activity[tried] * np.minimum(self._rates[tried] * start, 1) ** 2
            decays = np.cumsum(self._copies[tried] * -np.log1p(-np.minimum(fallen, 0.9)) / 2.2)
            if decays[-1] >= wanted:
                break
        used = tried[: int(np.searchsorted(decays, wanted)) + 1]
        length = math.sqrt(self._copies[used] @ fallen[: len(used)] / self._variances[used].sum())
        stride = max(int(min(length, start) / fineness), 1)
        end = 1.05 * height if height < 1.5 * GROWTH * start else GROWTH * start
        cells, factors = max(math.ceil((end - start) / stride), MIN_CELLS), self._by_rate[used]
        return Band(
            factors, stride, cells, _nanoseconds(len(used), self._law.rows.sizes[factors].sum(), cells)
        )

    def _extended(self, envelope: Envelope, band: Band) -> Envelope:
        return envelope.extended(self._law, band.factors, self._pitch, band.stride, band.cells, self._effort)
