"""`lem:reduction`: the discrete products of a diagonal pair, and what their distance says of D."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gmpy2 import mpq

from exact_tv.arithmetic.ends import bits_for
from exact_tv.arithmetic.rationals import power_of_two, round_down
from exact_tv.effort import Effort
from exact_tv.methods.bounds import Bounds
from exact_tv.pairs import ProductPair
from exact_tv.paper.section3_ratios.dyadic import DyadicPartition
from exact_tv.paper.section4_gaussians import cells
from exact_tv.paper.section4_gaussians.diagonal import STAGE as DIAGONAL_STAGE
from exact_tv.paper.section4_gaussians.diagonal import Diagonal

STAGE = "cells"


class Constants(NamedTuple):
    """γ = εΔ/50n and δ = ε/50n (`eq:36`). Check: `lem:error/constants`."""

    gamma: mpq
    delta: mpq

    @classmethod
    def of(cls, epsilon: mpq, floor: mpq, n: int) -> Constants:
        return cls(epsilon * round_down(floor, 64) / (50 * n), epsilon / (50 * n))

    def mass_bits(self, cell_count: int) -> int:
        """The precision at which each of M cells' masses is within ζ = γ/10M.

        Check: `lem:one-dim/constants`.
        """
        return bits_for(self.gamma / (10 * cell_count), cells.CELL_UNITS)


class Discrete(NamedTuple):
    """P̃ and Q̃, made from n coordinates."""

    pair: ProductPair
    n: int
    constants: Constants
    diagonal_error: mpq
    cost: Mapping[str, Mapping[str, int]]

    def widen(self, bounds: Bounds) -> Bounds:
        """Bounds on D from bounds on d_TV(P̃, Q̃).

        Each of the 2n marginals is within Mζ = γ/10 of the true cell masses, which moves the distance
        either way by at most nγ/5 (`eq:bd1`). Cutting into cells only lowers it, by at most nγ + nδκ,
        where κ = max TV(R̃ᵢ) is at most the distance of the cell masses (`lem-prod-discrete`). The
        diagonal pair is off either way by its own error (`thm:error`).

        Check: `lem:error`, `lem:error/widen`.
        """
        gamma, delta = self.constants
        erf = self.n * gamma / 5
        cut = self.n * (gamma + delta * min(bounds.upper + erf, 1))
        ledger = {"reduction": 2 * self.diagonal_error, "erf": 2 * erf, "cells": cut}
        return replace(
            bounds,
            lower=max(bounds.lower - erf - self.diagonal_error, mpq(0)),
            upper=min(bounds.upper + erf + cut + self.diagonal_error, mpq(1)),
            ledger={**ledger, **bounds.ledger},
            cost={**self.cost, **bounds.cost},
        )


def to_discrete(diagonal: Diagonal, constants: Constants, effort: Effort) -> Discrete:
    """Run `lem:one-dim` on each coordinate."""
    partition = DyadicPartition(*constants)
    bits = constants.mass_bits(partition.cells)
    unit = power_of_two(-bits)
    distinct = Counter(diagonal.coordinates)
    marginals, counts, longest = [], Counter[str](), partition.bits + 1

    def report(earlier: int, done: int) -> None:
        effort.step(STAGE, earlier * partition.cells + done, len(distinct) * partition.cells)

    for i, (coordinate, copies) in enumerate(distinct.items()):
        levels = cells.LevelSets(*coordinate, bits)
        p, q = cells.cell_masses(levels, partition, partial(report, i))
        marginals.append(([p[cell] * unit for cell in p], [q[cell] * unit for cell in p], copies))
        counts.update(levels.counts)
        longest = max(longest, levels.longest_bits)
    operations = (
        cells.OPERATIONS_A_LEVEL * counts["level_sets"] + cells.OPERATIONS_A_TERM * counts["series_terms"]
    )
    cost = {
        "cells": partition.cells,
        **counts,
        "erf_accuracy_bits": bits,
        "operations": operations,
        "longest_bits": longest,
    }
    stages = {DIAGONAL_STAGE: diagonal.cost, STAGE: cost}
    return Discrete(ProductPair.of(marginals), len(diagonal.coordinates), constants, diagonal.error, stages)
