from types import SimpleNamespace

import mpmath
import pytest
from gmpy2 import mpq, mpz

from exact_tv.paper.section3_ratios.dyadic import DyadicPartition
from exact_tv.paper.section4_gaussians.cells import (
    CELL_UNITS,
    LEVEL_UNITS,
    LevelSets,
    cell_masses,
    renormalised,
)

BITS = 30
TINY = mpq(1, 10**30)
COORDINATES = [
    (mpq(1), mpq(2)),
    (mpq(-1, 3), mpq(1, 2)),
    (mpq(0), mpq(4, 5)),
    (mpq(-2), mpq(1)),  # linear
    (mpq(1), 1 + TINY),  # one root far away
    (mpq(1), 1 - TINY),
    (mpq(1, 1000), mpq(1001, 1000)),
    (mpq(1), TINY),
    (mpq(5), 1 / TINY),
    (mpq(40), mpq(3, 2)),
]
mp = mpmath.mp.clone()
mp.dps = 120


def true_masses(mean, deviation, t):
    """By the school formula for the roots of ln f − ln g = ln t, in units of 2^-BITS."""
    mu, sigma, t = (mp.mpf(int(x.numerator)) / int(x.denominator) for x in (mean, deviation, t))
    a, b, c = (1 - sigma**-2) / 2, mu / sigma**2, -((mu / sigma) ** 2) / 2 - mp.log(sigma * t)

    def mass(centre, spread):
        if not a:
            return mp.ncdf(mp.sign(b) * (-c / b - centre))
        root = mp.sqrt(max(b * b - 4 * a * c, 0))
        near, far = (mp.ncdf(max(-99, min(99, ((s - b) / (2 * a) - centre) / spread))) for s in (root, -root))
        return abs(near - far) if a > 0 else 1 - abs(near - far)

    return mass(mu, sigma) * 2**BITS, mass(0, 1) * 2**BITS


@pytest.mark.parametrize(("mean", "deviation"), COORDINATES)
def test_the_cells_are_distributions_near_the_true_masses(mean, deviation):
    partition = DyadicPartition(mpq(1, 3000), mpq(1, 2))
    levels = LevelSets(mean, deviation, BITS)
    ends = [mpq(*partition.upper_end(index)) for index in range(-partition.m, partition.m)]
    truth = [true_masses(mean, deviation, t) for t in ends]
    for t, expected in zip(ends, truth, strict=True):
        assert all(abs(int(x) - y) <= LEVEL_UNITS for x, y in zip(levels.masses(t), expected, strict=True))
    for side, masses in enumerate(cell_masses(levels, partition, lambda _: None)):
        sums = [0, *(row[side] for row in truth), 2**BITS]
        misses = [
            abs(int(masses.get(i - partition.m, 0)) - sums[i + 1] + sums[i]) for i in range(partition.cells)
        ]
        assert sum(masses.values()) == 2**BITS and min(masses.values()) >= 0
        assert sum(misses) / 2 <= partition.cells * CELL_UNITS


@pytest.mark.parametrize("offset", [0, *(sign * mpq(1, 2**k) for sign in (1, -1) for k in (40, 50, 58))])
def test_a_double_root_loses_no_accuracy(offset):
    mean, deviation = mpq(1), mpq(2)
    t = mpq(int(mp.exp(mp.mpf(-1) / 6) * 2**200), 2**201) + offset  # the least value of the ratio
    masses = LevelSets(mean, deviation, BITS).masses(t)
    assert all(
        abs(int(x) - y) <= LEVEL_UNITS for x, y in zip(masses, true_masses(mean, deviation, t), strict=True)
    )


def test_a_tiny_shift_loses_no_accuracy():
    t = 1 + TINY * 5 / 7
    masses = LevelSets(TINY, mpq(1), BITS).masses(t)
    assert all(
        abs(int(x) - y) <= LEVEL_UNITS for x, y in zip(masses, true_masses(TINY, mpq(1), t), strict=True)
    )


def test_empty_cells_are_not_visited():
    levels, partition = LevelSets(mpq(100), mpq(1), BITS), DyadicPartition(mpq(1, 10**6), mpq(1, 1000))
    cell_masses(levels, partition, lambda _: None)
    assert levels.counts["level_sets"] < 40 < partition.m


def test_renormalising_adds_to_the_cell_of_one_or_takes_from_the_heaviest():
    assert renormalised({-1: mpz(3), 2: mpz(4)}, mpz(10)) == {-1: 3, 0: 3, 2: 4}
    assert renormalised({-1: mpz(3), 2: mpz(4), 3: mpz(2)}, mpz(4)) == {-1: 2, 0: 0, 2: 0, 3: 2}


def test_exact_level_sets_give_exact_cells():
    partition = DyadicPartition(mpq(1, 4), mpq(1, 2))

    def masses(t):
        return (0, 0) if t < mpq(1, 2) else (16, 48) if t < 2 else (64, 64)

    p, q = cell_masses(SimpleNamespace(bits=6, masses=masses), partition, lambda _: None)
    assert [(p[cell], q[cell]) for cell in sorted(p) if cell] == [(16, 48), (48, 16)]
