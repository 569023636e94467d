"""The steps, windows and precisions of one pass over the coordinates. Nothing here proves.

A law that stands for m copies and spans a range r costs r/h cells on the step h, and adds m·h² to the noise
in L. The least work for a given noise has h³ ∝ r/m. So each law gets its own step, a power of two times a
common base, and the steps grow as the laws are convolved. Only the chance of leaving the anchor counts in m,
so a coordinate with rare outcomes gets a coarse step.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.limits import MAX_WORKING_BYTES
from exact_tv.methods.lattice import costs
from exact_tv.methods.lattice.bracket import Grid
from exact_tv.methods.lattice.discrete import NUDGE
from exact_tv.methods.lattice.sketch import LN2, Floats, Sketch, bounded_exp

MAX_STEP = 2.0  # of L: min(1, e^L) bends on the scale 1, and a cell's ratio costs its length in bits
NARROWEST = 2.0**-40  # a coordinate is treated as at least this wide against the widest, to bound the levels
LIGHTEST = 2.0**-60  # a law is treated as leaving its anchor at least this often, also to bound the levels
FEWEST_CELLS = 4  # a law's lightness earns it no coarser step than this share of its span
BULK_SPREADS = 32.0  # between close laws, only rare outcomes make a coordinate this many spreads of L wide
GUARD_BITS = 5  # each cell of a Gaussian is off by about 2^4 units
NOISE_SHARE = 1 / 8  # of h², as width: splitting adds a variance h²/6, merging h²/12, and half of it counts


class Plan:
    """`log_tolerance` is the width allowed to rounding and tails, relative to the sketch's mass.

    The base step is e^log_base units, or with `log_base` None one that should add the variance
    e^log_variance to L.
    """

    def __init__(
        self, sketch: Sketch, log_tolerance: float, log_base: float | None, log_variance: float = 0.0
    ) -> None:
        self.sketch, self.log_tolerance = sketch, log_tolerance
        self._windows = windows = sketch.windows(log_tolerance)
        copies = bounded_exp(sketch.log_copies)
        self._weights = np.maximum(copies * windows.activity, LIGHTEST)
        self._repeats = repeats = np.maximum(self._weights, 1)
        spread = float(bounded_exp(sketch.log_spread - sketch.log_unit))
        widths = (windows.high - windows.low) * np.sqrt(repeats)
        self._spans = np.maximum(widths, NARROWEST * max(widths.max(), spread)) / np.sqrt(repeats)
        self._is_wide = (self._spans > BULK_SPREADS * spread) & (self._weights < 1) & sketch.is_near
        levels = np.round(np.log2(self._spans * sketch.cell_cost / self._weights) / 3)
        noise = self._weights * 4.0**levels * (sketch.tree_noise + sketch.doubling_noise * np.log2(repeats))
        if log_base is None:
            log_noise = math.log(NOISE_SHARE * noise.sum()) + 2 * sketch.log_unit
            log_base = (log_variance - log_noise) / 2
        self._base = math.exp(max(log_base, -200))
        natural = sketch.natural_step(windows, noise)
        if natural is not None:
            step, on_step = natural
            level = math.ceil(math.log2(step / self._base))
            self._base = math.ldexp(step, -level)
        self.log_base = math.log(self._base)
        self._top_level = math.floor(math.log2(MAX_STEP / self._base)) - sketch.unit_exponent
        levels = self._levels_for(self._spans * sketch.cell_cost / self._base, self._weights)
        self._cells = self._spans / (self._base * 2.0**levels) + 2
        if natural is not None:
            levels = np.where(on_step, np.maximum(levels, level), levels)
        self._levels = np.minimum(levels, self._top_level)
        self._doublings = np.floor(sketch.log_copies / LN2 + 1e-9)
        self.nodes = int(np.sum(2 + 2 * self._doublings))
        self._log2_share = (log_tolerance - math.log(self.nodes)) / LN2
        self._steps: dict[int, mpq] = {}

    # What the pass asks for.

    def groups(self) -> list[list[int]]:
        """The coordinates of the bulk, then those with rare outcomes far beyond it. Neighbours are alike."""
        order = np.argsort(self._spans * self._repeats**1.5 / self._weights, kind="stable")
        groups = order[~self._is_wide[order]], order[self._is_wide[order]]
        return [group.tolist() for group in groups if len(group)]

    def step(self, level: int) -> mpq:
        if level not in self._steps:
            self._steps[level] = mpq(self._base) * power_of_two(level + self.sketch.unit_exponent)
        return self._steps[level]

    def bits(self, cells: int, copies: int) -> int:
        return max(math.ceil(math.log2(cells * copies) - self._log2_share), 16) + GUARD_BITS

    def grid(self, index: int) -> tuple[Grid, int]:
        """One coordinate's grid, which has a point at its anchor, and its level."""
        low, high, anchor, level, log2_moment = self._rows[index]
        size, step = math.ldexp(self._base, level), self.step(level)
        before = int((anchor - low) / size + NUDGE) + 1
        cells = before + int((high - anchor) / size + NUDGE) + 1
        bits = self.bits(cells, self.sketch.copies[index])
        origin = mpq(anchor) * self._unit - before * step
        return Grid(origin, step, cells, bits, bits - log2_moment, self.sketch.tilt), level

    def places(self, index: int, log_ratios: list[float], grid: Grid) -> list[float]:
        """Where these log ratios lie on the coordinate's grid, in steps. Plain masses are folded in."""
        low, _, anchor, level, _ = self._rows[index]
        size = math.ldexp(self._base, level)
        before = int((anchor - low) / size + NUDGE) + 1
        places = [(x - anchor) / size + before for x in log_ratios]
        return places if grid.tilt is not None else [min(max(place, 0), grid.cells) for place in places]

    def level(self, span: float, weight: float) -> int:
        """For a law that spans this many base steps, and whose noise counts `weight` times."""
        return int(self._levels_for(span, weight))

    def _levels_for(self, span: Any, weight: Any) -> Any:
        log_span = np.log2(span * self._base)
        ideal = (log_span - np.log2(np.maximum(weight, LIGHTEST))) / 3
        coarsest = np.maximum(log_span / 3, np.log2(span / FEWEST_CELLS))
        return np.minimum(np.round(np.minimum(ideal, coarsest)), self._top_level)

    def log2_loss(self, copies: int) -> int:
        """What each tail of a law may lose, as a share of its mass."""
        return min(math.floor(self._log2_share - math.log2(copies)), -6)

    def log2_span(self, cells: int, level: int) -> int:
        return math.ceil(math.log2(cells * self._base)) + level + self.sketch.unit_exponent

    def activity(self, index: int) -> float:
        return float(self._windows.activity[index])

    def reach(self, level: int) -> float:
        """In steps of this level."""
        return self._windows.reach / math.ldexp(self._base, level)

    @cached_property
    def _unit(self) -> mpq:
        return power_of_two(self.sketch.unit_exponent)

    @cached_property
    def _rows(self) -> list[tuple[float, float, float, int, int]]:
        sketch, (low, high, anchor, *_) = self.sketch, self._windows
        depths = np.zeros_like(low) if sketch.tilt is None else bounded_exp(sketch.log_depths(sketch.saddle))
        columns = low, high, anchor, self._levels.astype(int), np.floor(-depths / LN2).astype(int)
        return list(zip(*(column.tolist() for column in columns), strict=True))

    # What the pass should cost.

    @cached_property
    def _leaf_bits(self) -> Floats:
        return np.log2(self._cells) + self.sketch.log_copies / LN2 - self._log2_share + GUARD_BITS

    @cached_property
    def _widest_cells(self) -> float:
        """Of the last convolution of either group."""
        return max(self._last_cells(group) for group in (self._is_wide, ~self._is_wide) if group.any())

    def _last_cells(self, group: Any) -> float:
        """The span is that of a Gaussian of L's spread, unless the group cannot span so much."""
        sketch, spans = self.sketch, self._spans[group]
        spread = float(bounded_exp(sketch.log_spread - sketch.log_unit))
        deviations = math.sqrt(2 * max(min(sketch.log_spread, 0) - self._log2_share * LN2, 2))
        drift = 0 if sketch.is_near or sketch.tilt is not None else spread**2
        span = 2.8 * deviations * spread + drift + 2 * spans.max()
        span = min(span, float(spans @ bounded_exp(sketch.log_copies[group])), 8 * self._windows.reach)
        level = self.level(span / self._base, min(self._weights[group].sum(), 1))
        return span / math.ldexp(self._base, level)

    @cached_property
    def seconds(self) -> float:
        bits, widest = self._leaf_bits, self._widest_cells
        leaf_cells = self._spans / (self._base * 2.0**self._levels) + 2
        convolved = 3 * self._cells + self._doublings * 2 * np.maximum(self._cells, widest / 2)
        microseconds = (
            self.sketch.leaf_microseconds(leaf_cells, bits)
            + np.sum(convolved * costs.cell_microseconds(bits))
            + 3 * widest * costs.cell_microseconds(bits.min())
            + self.nodes / 2 * costs.NODE_MICROSECONDS
        )
        return float(microseconds) / 10**6

    @cached_property
    def memory(self) -> float:
        cells = max(self._widest_cells, 2 * self._cells.max())
        return float(cells * costs.cell_bytes(self._leaf_bits.max()))

    @property
    def fits(self) -> bool:
        return self.seconds <= self.sketch.max_seconds and self.memory <= MAX_WORKING_BYTES
