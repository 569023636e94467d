"""One pass: every coordinate on its grid, convolved in a balanced tree, and equal ones by squaring."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.limits import MAX_WORKING_BYTES
from exact_tv.methods.lattice import costs, cuts
from exact_tv.methods.lattice.bracket import Bracket, Grid
from exact_tv.methods.lattice.plan import Plan

Leaf = Callable[[Plan, int, Grid], Bracket]
"""The bracket of one copy of the coordinate with this index."""


class _Node(NamedTuple):
    bracket: Bracket
    level: int
    activity: float  # as in the sketch's windows

    @property
    def cells(self) -> int:
        return max(len(self.bracket.split.masses), len(self.bracket.p.masses))

    def at(self, level: int) -> Bracket:
        bracket = self.bracket
        for _ in range(self.level, level):
            bracket = bracket.coarsened()
        return bracket.refined(1 << self.level - level) if level < self.level else bracket


class Pass:
    """The plan only picks among operations on brackets, and each of those is valid."""

    def __init__(self, plan: Plan, leaf: Leaf, effort: Effort, stage: str) -> None:
        self._plan, self._leaf, self._effort, self._stage = plan, leaf, effort, stage
        self._done = 0
        self._total = sum(copies.bit_length() - 1 + copies.bit_count() for copies in plan.sketch.copies)
        self._total += len(plan.sketch.copies) - 1
        self._cut = {"coordinates": len(plan.sketch.copies), "cells": 0, "bits": 0}
        self._convolved = {"products": 0, "cells": 0, "longest_bits": 0}

    def bracket(self) -> Bracket:
        groups = self._plan.groups()
        if len(groups) > 2 or sorted(chain(*groups)) != list(range(len(self._plan.sketch.copies))):
            raise AssertionError("a plan must put each coordinate in exactly one of at most two groups")
        bulk, *wide = map(self._product, groups)
        return (self._multiply(bulk, self._facing(wide[0], bulk), 1) if wide else bulk).bracket

    @property
    def cost(self) -> dict[str, dict[str, int]]:
        return {"discretization": self._cut, "convolution": self._convolved}

    def _product(self, indices: list[int]) -> _Node:
        """The product of all the copies of these coordinates. Check: `lattice:split/tree`."""
        stack: list[tuple[_Node, int]] = []  # subtrees and their numbers of leaves, as in a binary counter
        for index in indices:
            power, copies = self._coordinate(index), self._plan.sketch.copies[index]
            while True:
                if copies & 1:
                    node, leaves = power, 1
                    while stack and stack[-1][1] == leaves:
                        node, leaves = self._multiply(stack.pop()[0], node, 1), 2 * leaves
                    stack.append((node, leaves))
                copies >>= 1
                if not copies:
                    break
                power = self._multiply(power, power, copies)
        node = stack.pop()[0]
        while stack:
            node = self._multiply(stack.pop()[0], node, 1)
        return node

    def _facing(self, wide: _Node, bulk: _Node) -> _Node:
        """The wide law on the bulk's step, folded where the bulk cannot pull the sum back across t.

        Nothing else will multiply it, so that loses nothing. Refining by stages keeps it short.
        """
        bracket, level, split = wide.bracket, wide.level, bulk.bracket.split
        extent = abs(split.origin) + abs(split.origin + bulk.cells * split.step) + abs(self._plan.sketch.t)
        while True:
            whole = (0, len(bracket.split.masses)), (0, len(bracket.p.masses))
            reach = float(min(extent / bracket.split.step, max(whole)[1]))
            bracket = bracket.trimmed(*cuts.within_reach(bracket, whole, self._plan.log2_loss(1), reach))
            node = _Node(bracket, level, wide.activity)
            if level <= bulk.level or node.cells > bulk.cells:
                return node
            level -= 1
            bracket = bracket.refined(2)

    def _coordinate(self, index: int) -> _Node:
        grid, level = self._plan.grid(index)
        self._begin(grid.cells, grid.bits)
        self._cut["cells"] += grid.cells
        self._cut["bits"] = max(self._cut["bits"], grid.bits)
        return _Node(self._leaf(self._plan, index, grid), level, self._plan.activity(index))

    def _multiply(self, a: _Node, b: _Node, copies: int) -> _Node:
        """The product, which will be used `copies` times."""
        plan, activity = self._plan, min(a.activity + b.activity, 1)
        span = a.cells * 2.0**a.level + b.cells * 2.0**b.level
        level = max(plan.level(span, copies * activity), min(a.level, b.level))
        cells = int(span * 2.0**-level) + 2
        bits = plan.bits(cells, copies)
        self._begin(cells, bits)
        first = a.at(level)
        product = first.times(first if b is a else b.at(level), bits)
        kept = cuts.windows(product, plan.log2_loss(copies), plan.log2_span(cells, level), plan.reach(level))
        self._convolved["products"] += 3
        self._convolved["cells"] += cells
        self._convolved["longest_bits"] = max(self._convolved["longest_bits"], 2 * bits * cells)
        return _Node(product.trimmed(*kept), level, activity)

    def _begin(self, cells: int, bits: int) -> None:
        if cells * costs.cell_bytes(bits) > MAX_WORKING_BYTES:
            raise OutOfReach(f"a law of {cells:,} cells of {bits:,} bits would not fit in memory")
        self._effort.check(cells * costs.cell_microseconds(bits) / 10**6)  # it cannot be stopped midway
        self._effort.step(self._stage, self._done, self._total)
        self._done += 1
