"""Ratios in fixed point, and the discretization of a product of two.

An atom (p, q) is the value p/q with the mass q, both over a power of two, and q > 0. Mass that is
missing from the q has the value 0, and mass missing from the p is singular. So a list of atoms stays a
valid ratio when it is rounded down, and TV = 1 − Σ min(p, q).
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate, islice, product

from gmpy2 import mpz

from exact_tv.paper.section3_ratios.dyadic import DyadicPartition

Atom = tuple[mpz, mpz]
Tick = Callable[[int], None]
"""Called every few milliseconds, with the count of new atoms that are held."""

PAIRS_BETWEEN_TICKS = 2_000  # a few milliseconds


class SortedRatio:
    """Atoms over 2^bits in order of value, with prefix sums: one search gives the masses below a value."""

    def __init__(self, atoms: Iterable[Atom], bits: int) -> None:
        self._key_bits = 2 * bits  # distinct values are at least 2^-2·bits apart, so they have distinct keys
        keyed = sorted(((p << self._key_bits) // q, p, q) for p, q in atoms)
        self._keys = [key for key, _, _ in keyed]
        self.atoms = [(p, q) for _, p, q in keyed]

    @cached_property
    def p_sums(self) -> list[mpz]:
        return list(accumulate((p for p, _ in self.atoms), initial=mpz(0)))

    @cached_property
    def q_sums(self) -> list[mpz]:
        return list(accumulate((q for _, q in self.atoms), initial=mpz(0)))

    def count_below(self, numerator: mpz, denominator: mpz, inclusive: bool) -> int:
        """How many values are below a fraction, or equal to it if `inclusive`."""
        key = (numerator << self._key_bits) // denominator
        count = bisect_left(self._keys, key)
        while count < len(self._keys) and self._keys[count] == key:
            p, q = self.atoms[count]
            if p * denominator >= q * numerator + inclusive:
                break
            count += 1
        return count


def discretize_by_pairs(
    y: Sequence[Atom], r: SortedRatio, partition: DyadicPartition, tick: Tick
) -> tuple[list[Atom], int]:
    """The discretization of Y ∘ R, exactly and in no order, and the count of pairs that it took.

    Check: `paper:atoms`.
    """
    cells: dict[int, Atom] = {}
    index, find = partition.index, cells.get
    pairs, count = product(y, r.atoms), len(y) * len(r.atoms)
    for _ in range(0, count, PAIRS_BETWEEN_TICKS):
        tick(len(cells))
        for (p, q), (a, b) in islice(pairs, PAIRS_BETWEEN_TICKS):
            atom = p * a, q * b
            cell = index(*atom)
            held = find(cell)
            cells[cell] = atom if held is None else (held[0] + atom[0], held[1] + atom[1])
    return list(cells.values()), count


def discretize_by_sums(
    y: Sequence[Atom], r: SortedRatio, partition: DyadicPartition, tick: Tick
) -> tuple[list[Atom], int]:
    """The same atoms by one search for each atom of Y and each cell, and the count of searches.

    It is the cheaper way when R has more atoms than the partition has cells.

    Check: `paper:atoms`.
    """
    m, searches = partition.m, 0
    ends = [(*partition.upper_end(index), index >= 0) for index in range(-m, m)]
    cell_p, cell_q = [mpz(0)] * partition.cells, [mpz(0)] * partition.cells
    p_sums, q_sums, count_below = r.p_sums, r.q_sums, r.count_below
    for p, q in y if r.atoms else ():
        tick(partition.cells)
        first, last = (m + partition.index(p * a, q * b) for a, b in (r.atoms[0], r.atoms[-1]))
        stops = [count_below(above * q, below * p, closed) for above, below, closed in ends[first:last]]
        start = 0
        for cell, stop in enumerate([*stops, len(r.atoms)], first):
            if stop > start:
                cell_p[cell] += p * (p_sums[stop] - p_sums[start])
                cell_q[cell] += q * (q_sums[stop] - q_sums[start])
                start = stop
        searches += last - first + 1
    return [(p, q) for p, q in zip(cell_p, cell_q, strict=True) if q], searches


def overlap_of_product(y: Sequence[Atom], r: SortedRatio, tick: Tick) -> mpz:
    """1 − TV(Y ∘ R) = Σ min(p, q) over the atoms of Y ∘ R, by one search for each atom of Y.

    Check: `paper:atoms`.
    """
    total = mpz(0)
    for done, (p, q) in enumerate(y):
        if done % PAIRS_BETWEEN_TICKS == 0:
            tick(0)
        if p:
            count = r.count_below(q, p, False)
            total += p * r.p_sums[count] + q * (r.q_sums[-1] - r.q_sums[count])
    return total


def rounded_down(atoms: Sequence[Atom], shift: int, allowance: mpz) -> tuple[list[Atom], mpz, mpz]:
    """The atoms with `shift` fewer bits, the Σ p + Σ q that is kept, and the Σ min(p, q) that is left out.

    Atoms are left out only if they are so light that at most `allowance` is lost in all, which must be at
    least 2 units an atom. If only q becomes 0, p is kept as singular mass. Both sums are in the new unit.
    """
    lightest = allowance // (2 * len(atoms) or 1)
    shifted = [(p >> shift, q >> shift) for p, q in atoms]
    kept = [(p, q) for p, q in shifted if q >= lightest or p >= lightest]
    left_out = sum((min(p, q) for p, q in shifted if q < lightest and p < lightest), mpz(0))
    return [atom for atom in kept if atom[1]], total_mass(kept), left_out


def total_mass(atoms: Iterable[Atom]) -> mpz:
    """Σ p + Σ q."""
    return sum(map(sum, atoms), mpz(0))
