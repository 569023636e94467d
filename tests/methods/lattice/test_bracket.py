"""Whatever the heuristics pick, a bracket must hold the overlap. Here the picks are random."""

import math
import random

import pytest
from flint import ctx
from gmpy2 import mpq, mpz

from exact_tv.effort import Effort
from exact_tv.methods.lattice import cuts, discrete, gaussian
from exact_tv.methods.lattice.bracket import Bracket, Grid, Splitter, _shares
from exact_tv.methods.lattice.law import Law, Missing
from tests.arithmetic.arb_oracle import ball, between
from tests.methods.small_pairs import (
    brute_overlap,
    gaussians,
    masses_below,
    normalised,
    one_dimensional_overlap,
    products,
    ten,
)

TILTS = [None, mpq(1, 2), mpq(1, 10), mpq(7, 8)]
NORMALS = [
    (2, 0),
    (mpq(1, 3), 1),
    (1, 4),
    (1 + ten(-30), 1),
    (1 - ten(-30), 9),
    (ten(-40), 1),
    (ten(9), 5),
    (3, 900),
]


def random_grid(draw, step, tilt):
    bits, cells = draw.choice([8, 12, 60]), draw.randint(1, 24)
    return Grid(mpq(draw.randint(-40, 10), 40) * cells * step, step, cells, bits, bits, tilt)


def random_window(draw, law):
    start = draw.randrange(len(law.masses)) // draw.choice([1, 3, 100])
    return start, max(
        len(law.masses) - draw.randrange(len(law.masses)) // draw.choice([1, 3, 100]), start + 1
    )


def enclosures(draw, bracket):
    for threshold in (cuts.threshold(bracket), mpq(draw.randint(-30, 30), 7)):
        bounds = bracket.overlap(threshold)
        assert bounds.width <= sum(bounds.ledger.values())
        yield bounds


def disturbed(draw, bracket):
    if draw.random() < 0.4:
        bracket = bracket.coarsened().refined(2)
    if draw.random() < 0.4:
        bracket = bracket.trimmed(random_window(draw, bracket.split), random_window(draw, bracket.p))
    return bracket


@pytest.mark.parametrize("tilt", TILTS)
def test_any_picks_enclose_a_product(tilt):
    draw = random.Random(0)
    for _ in range(500):
        runs = [
            (
                normalised([draw.randint(1, 9), *draw.choices(range(9), k=2)]),
                normalised([10, *draw.choices(range(20), k=2)]),
                1,
            )
            for _ in range(draw.randint(1, 3))
        ]
        step, whole = mpq(1, draw.choice([1, 2, 5])), None
        for factor in (factor for run in runs for factor in products(run).factors):
            grid, error = random_grid(draw, step, tilt), draw.choice([0, 0, 3])
            places = [
                (math.log(p / q) - float(grid.origin)) / float(step) + draw.uniform(-error, error)
                for p, q in discrete.shared_outcomes(factor)
            ]
            bracket = discrete.bracket(factor, grid, places, Effort())
            whole = disturbed(draw, bracket if whole is None else whole.times(bracket, draw.choice([8, 60])))
        for bounds in enclosures(draw, whole):
            assert bounds.lower <= brute_overlap(runs) <= bounds.upper


@pytest.mark.parametrize("tilt", TILTS)
@pytest.mark.parametrize("normal", NORMALS)
def test_any_picks_enclose_a_gaussian(normal, tilt):
    draw, (block,) = random.Random(1), gaussians((*normal, 1)).blocks
    with ctx.workprec(1500):
        exact = one_dimensional_overlap(*normal)
        for _ in range(25):
            grid = random_grid(draw, mpq(1, draw.choice([1, 4, 50])), tilt)
            for bounds in enclosures(draw, disturbed(draw, gaussian.bracket(block, grid, Effort()))):
                assert between(bounds.lower, exact, bounds.upper)


@pytest.mark.parametrize("tilt", TILTS)
@pytest.mark.parametrize("normal", NORMALS)
def test_gaussian_cells_are_low_by_no_more_than_is_missing(normal, tilt):
    (block,), bits, step = gaussians((*normal, 1)).blocks, 40, mpq(3, 7)
    with ctx.workprec(3000):
        depth = 0 if tilt is None else int(-float(one_dimensional_overlap(*normal).log()) / math.log(2))
        bracket = gaussian.bracket(block, Grid(mpq(-3), step, 14, bits, bits + depth, tilt), Effort())
        edges = [masses_below(*block[:2], -3 + k * step) for k in range(15)]
        edges = [(0, 0), *edges, (1, 1)] if tilt is None else edges
        for side, law in enumerate((bracket.p, bracket.q)):
            lost = 0
            for k, mass in enumerate(law.masses):
                weight = ball(law.rate * (law.origin + k * step)).exp() * ball(2) ** law.exponent
                exact = (edges[k + 1][side] - edges[k][side]) * weight
                assert not exact < int(mass)
                lost += exact - int(mass)
            assert not lost > int(law.missing.erf)
            assert law.missing.erf < 200 * len(law.masses) + (law.total >> 30)


@pytest.mark.parametrize("tilt", TILTS)
def test_a_split_keeps_both_masses(tilt):
    """So it loses nothing to first order. It must also gain nothing."""
    run = normalised([1, 2, 4]), normalised([5, 3, 3]), 1
    (factor,), grid = products(run).factors, Grid(mpq(-2), mpq(1, 4), 16, 60, 60, tilt)
    places = [(math.log(p / q) + 2) * 4 for p, q in discrete.shared_outcomes(factor)]
    law = discrete.bracket(factor, grid, places, Effort()).coarsened().coarsened().split
    with ctx.workprec(200):
        for power in (0, 1):
            weights = (ball((power - law.rate) * (law.origin + k * law.step)).exp() for k in range(99))
            total = sum(int(mass) * weight for mass, weight in zip(law.masses, weights, strict=False))
            assert between(2**60 - 1000, total, 2**60)


def test_missing_mass_follows_the_tilt_when_cells_merge():
    def law(rate):
        return Law([mpz(0), mpz(0)], mpq(0), mpq(1), rate, 20, Missing(tails=mpz(1000)))

    half = mpq(1, 2)
    coarse = Bracket(law(half), law(-half), law(half), half).coarsened()
    assert coarse.p.missing.tails >= 1000 * math.exp(0.5)
    assert coarse.q.missing.tails >= 1000


def test_what_merging_rounds_away_is_counted():
    half = mpq(1, 2)
    law = Law([mpz(0), mpz(1)] * 50, mpq(0), mpq(1, 10), half, 20, Missing())
    merged = Bracket(law, law, law, half).coarsened().q
    assert merged.total + sum(merged.missing) >= 50 * math.exp(-0.05)


@pytest.mark.parametrize("step", [mpq(1, 1000), mpq(1, 7), mpq(2)])
def test_no_more_is_raised_than_the_exact_split_raises(step):
    """For any true Q-mass that the slack allows, and with masses longer than the stated bits."""
    with ctx.workprec(100):
        for excess in range(0, 3000, 7):
            stays, raised = Splitter(step, mpq(0), 12)(mpz(10**6 + excess), mpz(10**6), 40)
            assert stays + raised <= 10**6
            assert not int(raised) * ball(step).expm1() > max(excess - 40, 0)


@pytest.mark.parametrize("masses", [[3, 5, 0, 0], [0, 0, 3, 5]], ids=["below", "above"])
def test_short_masses_are_read_outward(masses):
    half = mpq(1, 2)
    p, q = (Law(list(map(mpz, masses)), mpq(-3, 2), mpq(1), rate, 5, Missing()) for rate in (-half, half))
    bounds = Bracket(q, p, q, half).overlap(mpq(0))
    with ctx.workprec(100):
        exact = sum(mass * ball(-abs(mpq(2 * k - 3, 4))).exp() for k, mass in enumerate(masses)) / 32
        assert between(bounds.lower, exact, bounds.upper)


def test_merging_one_pair_doubles_the_step_and_counts_what_it_drops():
    half = mpq(1, 2)
    law = Law([mpz(0), mpz(1)], mpq(0), mpq(1, 10), half, 20, Missing())
    merged = Bracket(law, law, law, half).coarsened().q
    assert merged.step == mpq(1, 5) and merged.total + sum(merged.missing) >= math.exp(-0.05)


@pytest.mark.parametrize("bits", [4, 9, 40])
def test_the_shares_of_a_split_are_rounded_down(bits):
    with ctx.workprec(100):
        for step in (mpq(k, 97) for k in range(1, 195)):
            down, up = _shares(step, mpq(0), bits)
            exact = 2**bits / (1 + ball(step).exp())
            assert int(up) < exact and int(down) < 2**bits - exact


def test_the_ledger_of_one_gaussian_is_its_width():
    bounds = gaussian.overlap_alone(gaussians((2, 1, 1)).blocks[0], 64)
    assert sum(bounds.ledger.values()) == bounds.width


def test_the_shares_allow_for_the_whole_error_of_their_divisor(monkeypatch):
    """`exp_scaled` may be 2 short: then 31·16/(16 + 16) must round down to 15."""
    monkeypatch.setattr("exact_tv.methods.lattice.bracket.exp_scaled", lambda x, bits: 14 if x == 1 else 31)
    assert _shares.__wrapped__(mpq(1), mpq(1, 2), 4) == (15, 15)
