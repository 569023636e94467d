"""The estimator of Feng, Guo, Jerrum and Wang (`lem:alg2`), with exact draws from random bits.

Let mᵢ = min(Pᵢ, Qᵢ), C = ∏mᵢ and r = 1 − ΣC. Then (P − C)/r is the law of the draw from P, given that
the coupling of each coordinate by itself fails somewhere. Under it f = (P − Q)₊/(P − C) lies in [0, 1],
and r·E f = Σ(P − Q)₊ = D.
"""

from __future__ import annotations

import math
import random
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate, zip_longest

from gmpy2 import lcm, mpz

from exact_tv.effort import Effort
from exact_tv.pairs import Factor, ProductPair
from exact_tv.paper.workload import LIGHT_STRIDE, in_time

Below = Callable[[int], int]
"""Given N ≥ 1, a uniform integer from 0 to N − 1."""

SHORT_PRODUCT = 64  # up to this many factors, one after another is faster than a balanced tree


def uniform_integers(seed: int) -> Below:
    """Exactly uniform if the generator's bits are, and the same on every platform."""
    bits = random.Random(seed).getrandbits

    def below(bound: int) -> int:
        length = (bound - 1).bit_length()
        while (value := bits(length)) >= bound:
            pass
        return value

    return below


class Marginal:
    """One coordinate as integers over `total`, with the running sums of Pᵢ, mᵢ and Pᵢ − mᵢ."""

    def __init__(self, factor: Factor, effort: Effort) -> None:
        self.total = int(lcm(*{x.denominator for x in (*factor.p, *factor.q)}))
        laws = (in_time(law, effort, LIGHT_STRIDE) for law in (factor.p, factor.q))
        self.p, self.q = ([int(x * self.total) for x in law] for law in laws)
        self.whole = list(accumulate(self.p))
        self.common = list(accumulate(map(min, self.p, self.q)))
        self.excess = [a - b for a, b in zip(self.whole, self.common, strict=True)]


class Sampler:
    """Draws from (P − C)/r, and evaluates f. Check: `randomized:sampler`."""

    def __init__(self, pair: ProductPair, effort: Effort | None = None) -> None:
        self._effort = effort = effort or Effort()
        self.marginals: list[Marginal] = []
        for factor in pair.factors:
            self.marginals += [Marginal(factor, effort)] * factor.copies
        # A binary tree over the coordinates, in which those of a node all agree with chance a/t. Of the
        # node's weight of failure, `_splits` holds the whole and the part in which its left half fails.
        level = [(mpz(x.total), mpz(x.common[-1])) for x in in_time(self.marginals, effort, LIGHT_STRIDE)]
        self._splits: list[list[tuple[int, int]]] = []
        while len(level) > 1:
            halves = zip_longest(level[::2], level[1::2], fillvalue=(mpz(1), mpz(1)))
            level, splits = [], []
            for (t, a), (u, b) in in_time(halves, effort):
                whole, agreeing = t * u, a * b
                level.append((whole, agreeing))
                splits.append((int(whole - agreeing), int((t - a) * u)))
            self._splits.append(splits)
        self.total, agreeing = level[0]
        self.failing = self.total - agreeing  # r = failing/total

    def draw(self, below: Below) -> list[int]:
        """Outcomes from mᵢ before the first failure j, from Pⱼ − mⱼ at j, and from Pᵢ after it."""
        j = self._first_failure(below)
        laws = [marginal.common for marginal in self.marginals[:j]]
        laws.append(self.marginals[j].excess)
        laws += [marginal.whole for marginal in self.marginals[j + 1 :]]
        watched = in_time(laws, self._effort, LIGHT_STRIDE) if len(laws) > LIGHT_STRIDE else laws
        return [bisect_right(sums, below(sums[-1])) for sums in watched]

    def score(self, outcomes: Sequence[int]) -> tuple[mpz, mpz]:
        """The numerator (P − Q)₊ and the denominator P − C of f, in one unit."""
        p = [marginal.p[outcome] for marginal, outcome in zip(self.marginals, outcomes, strict=True)]
        q = [marginal.q[outcome] for marginal, outcome in zip(self.marginals, outcomes, strict=True)]
        effort = self._effort
        mass = _product(p, effort)
        return max(mass - _product(q, effort), mpz(0)), mass - _product(list(map(min, p, q)), effort)

    def _first_failure(self, below: Below) -> int:
        """j with weight dⱼ·∏(1 − dᵢ) over i < j: at each node, a failure on the left or else on the right."""
        node = 0
        for level in reversed(self._splits):
            whole, left = level[node]
            node = 2 * node + (below(whole) >= left)
        return node


def _product(factors: Sequence[int], effort: Effort) -> mpz:
    if len(factors) <= SHORT_PRODUCT:
        return math.prod(factors, start=mpz(1))
    half = len(factors) // 2
    left, right = _product(factors[:half], effort), _product(factors[half:], effort)
    effort.check()
    return left * right
