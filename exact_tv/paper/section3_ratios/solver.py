"""`alg-dis-prod-tv` in fixed point."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from gmpy2 import mpq, mpz

from exact_tv.arithmetic.ends import bits_for
from exact_tv.arithmetic.rationals import floor_scaled, power_of_two, round_down
from exact_tv.effort import Effort
from exact_tv.methods.bounds import Bounds
from exact_tv.pairs import Factor, ProductPair
from exact_tv.paper.section2_preliminaries.marginals import marginal_distance, outcomes
from exact_tv.paper.section3_ratios.atoms import (
    Atom,
    SortedRatio,
    Tick,
    discretize_by_pairs,
    discretize_by_sums,
    overlap_of_product,
    rounded_down,
    total_mass,
)
from exact_tv.paper.section3_ratios.dyadic import DyadicPartition, predicted_cells
from exact_tv.paper.section3_ratios.forecast import Forecast
from exact_tv.paper.workload import LIGHT_STRIDE, in_time

STAGE = "discrete product"
VALUE_GUARD_BITS = 8  # rounding moves even the lightest atom's value by a small part of a cell
# Arithmetic on integers, apart from the comparisons of a binary search, as counted in atoms.py.
OPERATIONS_A_PAIR = 8
OPERATIONS_A_SEARCH = 10
OPERATIONS_A_ROUNDING = 6


def solve(pair: ProductPair, epsilon: mpq, effort: Effort, *, may_refuse: bool = True) -> Bounds:
    """Bounds on D whose width is at most ε·upper, with the algorithm's output Z as their estimate.

    Follow TV(Yᵢ ∘ Rᵢ₊₁ ∘ … ∘ Rₙ) from D to the output Z. Each discretization lowers it, by at most
    γ + δ·TV(Yᵢ) (`lem:tv-mon`, `thm-ext-estimate`), and TV(Yᵢ) ≤ Z because no step lowers TV(Yᵢ). The last
    one changes nothing, and is left out. Each rounding raises it, by at most the mass that is lost. So

        Z − lost ≤ D ≤ Z + (n − 1)(γ + δZ).

    Δ and Z are at most the upper end and lost ≤ γ, which gives the width. Leaving out a light atom raises Z
    by about its overlap, which the estimate takes back, so as to be the Z of exact arithmetic more nearly.

    Check: `paper:fixed-point`.
    """
    factors, n = sorted(pair.factors, key=lambda factor: len(factor.p)), pair.dimension
    floor = round_down(max(marginal_distance(factor, effort) for factor in factors), 64)  # Δ
    gamma, delta = epsilon * floor / (2 * n), epsilon / (2 * n)
    allowance = gamma / (2 * n)  # the mass that each of the 2n roundings may lose
    most_atoms = max(2 * predicted_cells(gamma, delta), len(factors[-1].p))
    bits = bits_for(allowance, 2 * most_atoms) + bits_for(gamma * delta, 1) + VALUE_GUARD_BITS
    forecast = Forecast(factors, gamma, delta, bits, may_refuse, effort)
    product = _RunningProduct(DyadicPartition(gamma, delta), bits, allowance)

    def report(done: int, new_atoms: int) -> None:
        effort.step(STAGE, done, n)
        forecast.holding(new_atoms)

    for i, ratio in enumerate(product.ratios(factors, effort)):
        forecast.before_step(len(product.atoms), len(ratio.atoms))
        tick = partial(report, i)
        if i < n - 1:
            product.multiply_and_discretize(ratio, tick)
        else:
            z = product.tv_with(ratio, tick)

    merged = (n - 1) * (gamma + delta * z)
    return Bounds(
        max(z - product.lost, mpq(0)),
        min(z + merged, mpq(1)),
        {"discretization": merged, "rounding": product.lost},
        {STAGE: {"coordinates": n, **product.cost()}},
        estimate=max(z - product.left_out * power_of_two(-bits), mpq(0)),
    )


class _RunningProduct:
    """Ỹᵢ as atoms over 2^bits, with the mass that rounding has lost and the work done so far."""

    def __init__(self, partition: DyadicPartition, bits: int, allowance: mpq) -> None:
        self._partition, self._bits = partition, bits
        self._allowance = floor_scaled(allowance, bits)
        self.atoms: list[Atom] = [(mpz(1) << bits, mpz(1) << bits)]
        self._lost = mpz(0)  # over 2^(2·bits)
        self.left_out = mpz(0)  # the overlap of the atoms that were too light, over 2^bits
        self._counts = Counter({"most_atoms": 1, "pairs": 0, "searches": 0, "operations": 0})
        self._longest_bits = 3 * bits + 1

    @property
    def lost(self) -> mpq:
        return self._lost * power_of_two(-2 * self._bits)

    def ratios(self, factors: Sequence[Factor], effort: Effort) -> Iterator[SortedRatio]:
        """R₁, …, Rₙ, rounded down."""
        bits = self._bits
        for factor in factors:
            size, copies = len(factor.p), factor.copies
            scaled = [(floor_scaled(a, bits), floor_scaled(b, bits)) for a, b in outcomes(factor, effort)]
            atoms, kept, left_out = rounded_down(scaled, 0, self._allowance)
            self.left_out += copies * left_out
            ratio = SortedRatio(in_time(atoms, effort, LIGHT_STRIDE), bits)
            self._lost += copies * ((mpz(2) << bits) - kept) << bits
            self._counts["operations"] += size * (OPERATIONS_A_ROUNDING + size.bit_length())
            for _ in range(copies):
                yield ratio

    def multiply_and_discretize(self, ratio: SortedRatio, tick: Tick) -> None:
        """Go from Ỹᵢ to the discretization of Yᵢ₊₁ = Ỹᵢ ∘ Rᵢ₊₁, and round it down."""
        partition, bits = self._partition, self._bits
        if len(self.atoms) > 1 and len(ratio.atoms) > partition.cells:
            exact, searches = discretize_by_sums(self.atoms, ratio, partition, tick)
            self._count_searches(searches, ratio)
            self._longest_bits = max(self._longest_bits, 3 * bits + partition.bits + 1)
        else:
            exact, pairs = discretize_by_pairs(self.atoms, ratio, partition, tick)
            self._counts.update(
                pairs=pairs, operations=pairs * (OPERATIONS_A_PAIR + partition.m.bit_length())
            )
            self._longest_bits = max(self._longest_bits, 2 * bits + partition.bits + 1)
        self.atoms, kept, left_out = rounded_down(exact, bits, self._allowance)
        self.left_out += left_out
        self._lost += total_mass(exact) - (kept << bits)
        self._counts["operations"] += len(exact) * OPERATIONS_A_ROUNDING
        self._counts["most_atoms"] = max(self._counts["most_atoms"], len(exact))

    def tv_with(self, ratio: SortedRatio, tick: Tick) -> mpq:
        """TV(Ỹᵢ ∘ R)."""
        self._count_searches(len(self.atoms), ratio)
        return 1 - overlap_of_product(self.atoms, ratio, tick) * power_of_two(-2 * self._bits)

    def cost(self) -> dict[str, int]:
        return {"cells": self._partition.cells, **self._counts, "longest_bits": self._longest_bits}

    def _count_searches(self, searches: int, ratio: SortedRatio) -> None:
        each = OPERATIONS_A_SEARCH + len(ratio.atoms).bit_length()
        self._counts.update(searches=searches, operations=searches * each)
