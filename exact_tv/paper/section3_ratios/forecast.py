"""Predicting the work of `alg-dis-prod-tv`. Nothing here proves.

The worst case, with every cell occupied, can be a million times the truth: atoms coincide, cluster or
are too light to keep. So the algorithm starts in any case, and after a short trial the growth of its
atoms is carried forward, but no faster than the growth of the outcomes that are heavy enough to keep.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from gmpy2 import mpq

from exact_tv.arithmetic.decimals import about
from exact_tv.arithmetic.rationals import round_up
from exact_tv.effort import Effort
from exact_tv.limits import MAX_WORKING_BYTES
from exact_tv.pairs import Factor
from exact_tv.paper.section3_ratios.dyadic import natural_log, predicted_cells
from exact_tv.paper.workload import LATE_ALLOWANCE, TRIAL_MICROSECONDS, Workload, in_time, slowdown

INSTEAD = "lattice"
PAIR_MICROSECONDS = 3  # measured; a search costs about the same
STEP_MICROSECONDS = 15  # measured, for a step with one atom
ATOM_BYTES = 500  # an atom before and after a step, with its dict entry, apart from the digits
MAX_TABLE_MICROSECONDS = 400_000  # for the tables of the partition, which are made before the trial
UNCHECKED_GROWTH = 0.9  # the share of the greatest possible growth above which nothing is merging yet
STRETCHES = 64  # the remaining steps are priced in this many stretches for each count of outcomes
WEIGHT_BINS = 256  # heavy outcomes are counted by the logarithm of their mass, in this many bins
MAX_COUNTED_STEPS = 1_000  # about 20 ms
TYPICAL_ATOMS = 2**17  # among which a step's allowance for lost mass is shared, when the forecast matters


def worst_case(steps: int, outcomes: int, cells: int, bits: int) -> Workload:
    """The work of `steps` steps if every cell is occupied. The first and the last meet one atom each."""
    pairs = 2 * outcomes + max(steps - 2, 0) * cells * min(cells, outcomes)
    return _priced(pairs, min(cells, outcomes) if steps <= 2 else cells, bits)


class Forecast:
    """Raises `OutOfReach`, if it may, as soon as the rest of a run is predicted not to fit."""

    def __init__(
        self, factors: Sequence[Factor], gamma: mpq, delta: mpq, bits: int, may_refuse: bool, effort: Effort
    ) -> None:
        self._bits, self._may_refuse = bits, may_refuse
        self._all_cells = predicted_cells(gamma, delta)
        self._require_tables()
        self._cells = predicted_cells(gamma, delta, _reach(in_time(factors, effort)))
        self._remaining: Counter[int] = Counter()  # steps, by their count of outcomes
        for factor in factors:
            self._remaining[len(factor.p)] += factor.copies
        self._growth = [(0.0, 1)]  # before each step: ln of the product of the outcomes so far, and the atoms
        self._factors, self._lightest = factors, gamma / (4 * self._remaining.total() * TYPICAL_ATOMS)
        self._pairs = self._spent = 0
        self._next_review = TRIAL_MICROSECONDS

    def before_step(self, atoms: int, outcomes: int) -> None:
        """Note a step that multiplies so many atoms by so many outcomes."""
        volume, _ = self._growth[-1]
        self._growth[-1] = volume, max(atoms, 1)
        pairs = atoms * min(outcomes, self._all_cells)
        self._spent += _priced(pairs, 0, self._bits).microseconds + STEP_MICROSECONDS
        if self._may_refuse and self._spent > self._next_review:
            self._whole_run().require(
                INSTEAD, 1 if self._next_review == TRIAL_MICROSECONDS else LATE_ALLOWANCE
            )
            self._next_review = self._spent * 5 // 4
        self._pairs += pairs
        size = next(iter(self._remaining))
        self._remaining[size] -= 1
        if not self._remaining[size]:
            del self._remaining[size]
        self._growth.append((volume + math.log(size), 1))

    def holding(self, atoms: int) -> None:
        """Note the atoms that a step has made so far. Whatever was predicted, they must fit in memory."""
        work = _priced(self._pairs, atoms, self._bits)
        if work.memory > MAX_WORKING_BYTES:
            work._replace(microseconds=0).require(INSTEAD)

    def _require_tables(self) -> None:
        entries = 2 * math.isqrt(self._all_cells // 2)
        if self._may_refuse and entries * slowdown(self._bits // 3) // 2 > MAX_TABLE_MICROSECONDS:
            microseconds = self._all_cells * PAIR_MICROSECONDS * slowdown(self._bits)
            Workload(f"{about(self._all_cells)} cells", microseconds).require(INSTEAD)

    def _whole_run(self) -> Workload:
        volume, atoms = self._growth[-1]
        pairs, steps = self._pairs, 0
        heavy, first_atoms = self._heavy[len(self._growth) - 1 :], atoms
        remaining = self._remaining.copy()
        remaining[max(remaining)] -= 1  # the last step makes no atoms
        untried, unmerged = self._untried(), 0.0
        for outcomes, count in remaining.items():
            length = count // STRETCHES + 1
            for start in range(0, count, length):
                stretch = min(length, count - start)
                pairs += stretch * atoms * min(outcomes, self._all_cells)
                volume += stretch * math.log(outcomes)
                steps += stretch
                unmerged += min(untried[outcomes] / count, 1) * stretch * math.log(outcomes)
                atoms = self._atoms_at(volume, unmerged)
                if heavy:
                    atoms = min(atoms, round(first_atoms * heavy[steps] / heavy[0]))
        work = _priced(pairs + atoms, atoms, self._bits)
        return work._replace(microseconds=work.microseconds + steps * STEP_MICROSECONDS)

    @cached_property
    def _heavy(self) -> list[float]:
        """Before each step, the most outcomes yet that were heavy enough to keep. Empty if very many."""
        import numpy as np

        if sum(factor.copies for factor in self._factors) > MAX_COUNTED_STEPS:
            return []
        bin_width = natural_log(1 / self._lightest) / WEIGHT_BINS
        counts, most = np.ones(1), [1.0]
        for p, q, copies in self._factors:
            bins = [min(round(natural_log(1 / mass) / bin_width), WEIGHT_BINS) for mass in map(max, p, q)]
            for _ in range(copies):
                counts = np.convolve(counts, np.bincount(bins))[:WEIGHT_BINS]
                most.append(max(most[-1], float(counts.sum())))
                if most[-1] > self._cells:
                    return []
        return most

    def _untried(self) -> Counter[int]:
        """If the late steps were mostly copies, the factors still to come, by their count of outcomes.

        The atoms of copies coincide, which does not show that those of another factor will.
        """
        done = len(self._growth) - 1
        starts = list(accumulate((factor.copies for factor in self._factors), initial=0))
        earlier, started = bisect_left(starts, done * 3 // 4), bisect_left(starts, done)
        were_copies = 2 * (started - earlier) < done // 4
        return Counter(len(factor.p) for factor in self._factors[started:] if were_copies)

    def _atoms_at(self, volume: float, unmerged: float) -> int:
        """As many atoms as possible if few have merged lately, and else a power of the volume.

        The part `unmerged` of the volume counts in full either way.
        """
        now, atoms = self._growth[-1]
        then, earlier = self._growth[(len(self._growth) - 1) * 3 // 4]
        lately = max(math.log(atoms / earlier), 0.0)
        growth = volume - now
        if then > 0 and lately < UNCHECKED_GROWTH * (now - then):
            growth = min(growth, unmerged + lately * math.log(volume / now) / math.log(now / then))
        return max(atoms, round(atoms * math.exp(min(growth, math.log(self._cells / atoms)))))


def _priced(pairs: int, atoms: int, bits: int) -> Workload:
    return Workload(
        f"{about(pairs)} products of atoms, with {about(atoms)} held at once",
        pairs * PAIR_MICROSECONDS * slowdown(2 * bits),
        atoms * (ATOM_BYTES + bits),
    )


def _reach(factors: Iterable[Factor]) -> mpq:
    """The widest gap from 1 that a product of the ratios can have."""
    reach = mpq(0)
    for p, q, copies in factors:
        reach += copies * round_up(max(1 - p[0] / q[0], 1 - q[-1] / p[-1]), 16)
        if reach >= 1:
            break
    return reach
