"""The lattice's brackets: merging, splitting, rounding down and cutting tails, on grids far too coarse."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random

import sympy
from flint import arb
from gmpy2 import mpq, mpz

from exact_tv.effort import Effort
from exact_tv.methods.lattice import cuts, discrete, gaussian
from exact_tv.methods.lattice.bracket import Bracket, Grid
from exact_tv.methods.lattice.law import Law, Missing, horner
from exact_tv.pairs import Block
from proofs_check import instances, truth
from proofs_check.numbers import alike, ball
from proofs_check.registry import proved, tested
from proofs_check.work import Work

_Case = tuple[Bracket, arb]
"""A bracket, and the overlap that it must hold."""


def _grids(rng: Random, count: int, bits: int, *, may_tilt: bool = True) -> list[Grid]:
    """Grids that can be multiplied. Some are too short for the log ratios."""
    step = instances.scale(rng, -3, 0)
    tilt = rng.choice((None, instances.fraction(rng, mpq(1, 5), mpq(4, 5)))) if may_tilt else None
    reaches = [rng.choice((1, 6, 6)) * instances.fraction(rng, 1, 2) for _ in range(count)]
    return [Grid(-reach, step, int(2 * reach / step) + 1, bits, bits, tilt) for reach in reaches]


def _products(work: Work, count: int = 60, *, noise: float = 0.0, may_tilt: bool = True) -> Iterator[_Case]:
    """The bracket of a small product, with each outcome placed up to `noise` steps from where it belongs."""
    for _ in work.repeat(count):
        case, bits = instances.marginals(work.rng, 3), work.rng.choice((10, 40))
        factors = [factor for factor in instances.product_pair(case).factors for _ in range(factor.copies)]
        total = None
        for factor, grid in zip(
            factors, _grids(work.rng, len(factors), bits, may_tilt=may_tilt), strict=True
        ):
            places = [
                float((math.log(p / q) - grid.origin) / grid.step) + work.rng.uniform(-noise, noise)
                for p, q in zip(factor.p, factor.q, strict=True)
                if p and q
            ]
            leaf = discrete.bracket(factor, grid, places, Effort())
            total = leaf if total is None else total.times(leaf, bits)
        assert total is not None
        yield total, 1 - truth.product_distance(case)


def _lower(work: Work, claim: str, case: _Case, factor: mpq) -> None:
    bracket, overlap = case
    work.at_most(claim, factor * bracket.overlap(mpq(0)).lower, overlap)


def _upper(work: Work, claim: str, case: _Case, factor: mpq) -> None:
    bracket, overlap = case
    scaled = math.prod(alike(factor, overlap))
    for threshold in (cuts.threshold(bracket), instances.fraction(work.rng, -2, 2)):
        work.at_most(claim, scaled, bracket.overlap(threshold).upper)


def _after(work: Work, change: Callable[[Bracket], Bracket], *, may_tilt: bool = True) -> Iterator[_Case]:
    """Changed brackets, times that of one more coordinate: a change must hold for every product to come."""
    for _ in work.repeat(60):
        first, second = instances.laws(work.rng, 6), instances.laws(work.rng, 3)
        grid = _grids(work.rng, 1, 40, may_tilt=may_tilt)[0]
        changed = change(_leaf(first, grid))
        other = _leaf(second, grid._replace(step=changed.split.step))
        yield changed.times(other, 40), 1 - truth.product_distance([first, second])


def _leaf(laws: tuple[truth.Law, truth.Law], grid: Grid) -> Bracket:
    (factor,) = instances.product_pair([laws]).factors
    ratios = [p / q for p, q in zip(factor.p, factor.q, strict=True) if p and q]
    return discrete.bracket(
        factor, grid, [float((math.log(r) - grid.origin) / grid.step) for r in ratios], Effort()
    )


@tested("lattice:split", factor=mpq(101, 100))
def split(work: Work, factor: mpq = 1) -> None:
    """Moving each cell's masses to its two ends gives Σ Q·min(1, eˣ) ≤ 1 − D, for any product."""
    for case in _products(work):
        _lower(work, "the lower end", case, factor)


@proved("lattice:split/core", sign=-1)
def split_core(work: Work, sign: int = 1) -> None:
    """Q-mass (r − a)/(b − a) at b and the rest at a keep both masses of a ratio r in [a, b], and
    lower every min(c, r).

    The other coordinates only set c, so the overlap of any product falls.
    """
    a, width, c, r = sympy.symbols("a width c r", positive=True)
    b, raised = a + width, (r - a) / width
    work.identity("the P-mass is kept", (1 - raised) * a + raised * b, r)
    between = (1 - raised) * a + raised * c  # for c outside [a, b], min(c, ·) is linear on the cell
    work.inequality("for r ≤ c", sign * between, sign * r, (c, a, b), (r, a, c))
    work.inequality("for r ≥ c", between, c, (c, a, b), (r, c, b))


@tested("lattice:merge", factor=mpq(101, 100))
def merge(work: Work, factor: mpq = 1) -> None:
    """For the sum T of the cell numbers and any threshold, 1 − D ≤ P(T < threshold) + Q(T ≥
    threshold) + what is missing.
    """
    for case in _products(work):
        _upper(work, "the upper end", case, factor)


@tested("lattice:outcomes", factor=mpq(11, 10))
def outcomes(work: Work, factor: mpq = 1) -> None:
    """However badly the place of an outcome is guessed, on or off the grid, the bracket holds the overlap."""
    for case in _products(work, noise=3.0):
        _lower(work, "the lower end", case, factor)
        _upper(work, "the upper end", case, factor)


@tested("lattice:split-again", factor=mpq(101, 100))
def split_again(work: Work, factor: mpq = 1) -> None:
    """Giving ρ/(1 + ρ) of every second point's Q-mass to the point below, and the rest to the one
    above, is a split.
    """
    rho = sympy.Symbol("rho", positive=True)
    work.identity("the P-mass is kept", rho / (1 + rho) / rho + rho / (1 + rho), 1)
    for case in _after(work, lambda bracket: bracket.coarsened()):
        _lower(work, "the lower end", case, factor)


@tested("lattice:merge-pairs", factor=mpq(101, 100))
def merge_pairs(work: Work, factor: mpq = 1) -> None:
    """Moving the statistic down from every second point, with its tilt and its missing mass, keeps
    the upper bound.
    """
    for case in _after(work, lambda bracket: bracket.coarsened().coarsened()):
        _upper(work, "the upper end", case, factor)
        bracket, hidden = case[0], mpz(2**60)
        law = replace(bracket.p, missing=Missing(rounding=hidden))
        merged = bracket._replace(p=law).coarsened().p
        work.at_most(
            "mass missing at a point that moves",
            ball(hidden) * ball(-law.rate * law.step).exp(),
            sum(merged.missing),
        )


@tested("lattice:tails", factor=mpq(11, 10))
def tails(work: Work, factor: mpq = 1) -> None:
    """Folding tails into any window, or dropping and paying for them, keeps both bounds."""

    def trimmed(bracket: Bracket) -> Bracket:
        split, merged = (
            sorted(work.rng.sample(range(len(law.masses) + 1), 2)) for law in (bracket.split, bracket.p)
        )
        return bracket.trimmed((split[0], split[1]), (merged[0], merged[1]))

    for case in _after(work, trimmed):
        _lower(work, "the lower end", case, factor)
        _upper(work, "the upper end", case, factor)


def _any_masses(rng: Random) -> list[mpz]:
    bits = rng.randint(1, 70)
    return [mpz(rng.choice((0, 2**bits - 1, rng.getrandbits(bits)))) for _ in range(rng.randint(1, 12))]


@tested("lattice:rounding", paid=0)
def rounding(work: Work, paid: int = 1) -> None:
    """The packed product is the convolution rounded down, and its missing mass covers all that is lost."""
    rng = work.rng
    for _ in work.repeat(200):
        first, second = (
            Law(
                _any_masses(rng),
                mpq(0),
                mpq(1),
                mpq(0),
                0,
                Missing(*(mpz(rng.getrandbits(rng.randint(0, 9))) for _ in range(3))),
            )
            for _ in range(2)
        )
        law = first.convolve(second, rng.randint(4, 160))
        exact, unit = [0] * (len(first.masses) + len(second.masses) - 1), mpq(2) ** -law.exponent
        for i, a in enumerate(first.masses):
            for j, b in enumerate(second.masses):
                exact[i + j] += a * b
        work.holds("each mass is the floor", law.masses == [mass // unit for mass in exact])
        whole = (sum(first.masses) + sum(first.missing)) * (sum(second.masses) + sum(second.missing))
        work.at_most("the missing mass", whole - sum(law.masses) * unit, paid * sum(law.missing) * unit)


@tested("lattice:horner", share=mpq(1, 2))
def horner_sum(work: Work, share: mpq = 1) -> None:
    """Horner's rule gives integers at most 2 apart around Σ mⱼ·e^(−decay·j)."""
    for _ in work.repeat(200):
        masses, decay = [mpz(1), *_any_masses(work.rng)], instances.scale(work.rng, -20, 2)
        exact = sum(ball(mass) * ball(-decay * j).exp() for j, mass in enumerate(reversed(masses)))
        lower, upper = horner(masses, decay)
        work.encloses("the sum", lower, exact, upper, share)
        work.at_most("the width", upper - lower, 2)


@tested("lattice:gaussian-cells", factor=mpq(101, 100))
def gaussian_cells(work: Work, factor: mpq = 1) -> None:
    """The brackets of Gaussian coordinates, plain or tilted and at any precision, hold the overlap
    of their product.
    """
    rng = work.rng
    for _ in work.repeat(40):
        case, bits = instances.known(rng, 1), rng.choice((12, 20, 48))
        blocks: list[Block] = [block for block in case.pair().blocks for _ in range(block.size)]
        leaves = [
            gaussian.bracket(*pair, Effort())
            for pair in zip(blocks, _grids(rng, len(blocks), bits), strict=True)
        ]
        total = leaves[0]
        for leaf in leaves[1:]:
            total = total.times(leaf, bits)
        _lower(work, "the lower end", (total, 1 - case.distance), factor)
        _upper(work, "the upper end", (total, 1 - case.distance), factor)
