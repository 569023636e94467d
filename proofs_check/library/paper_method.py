"""What exact_tv adds to the paper's deterministic algorithm in order to run it."""

from __future__ import annotations

from itertools import combinations

import sympy
from gmpy2 import mpq, mpz

from exact_tv.effort import Effort
from exact_tv.paper import Ratio, extension_distance, independent_product, tv_functional
from exact_tv.paper.section2_preliminaries.marginals import marginal_bounds
from exact_tv.paper.section3_ratios.dyadic import DyadicPartition
from exact_tv.paper.section3_ratios.solver import solve
from exact_tv.paper.section4_gaussians import cells
from proofs_check import instances, truth
from proofs_check.numbers import ball, ends
from proofs_check.registry import proved, tested
from proofs_check.work import Work


@tested("paper:extension-distance", points=1)
def extension(work: Work, points: int = 2) -> None:
    """extension_distance is the supremum over S: a law on two corners attains it, and no other S beats it."""
    for _ in work.repeat(40):
        first, second = (Ratio.of(*instances.laws(work.rng)) for _ in range(2))
        corners = sorted(
            {mpq(0), mpq(1), *(1 / mpq(x) for ratio in (first, second) for x in ratio.values if x)}
        )
        laws = [Ratio([s], [1]) for s in corners if s <= 1]
        for a, b in combinations(corners, 2) if points == 2 else ():
            if a < 1 < b:
                laws.append(Ratio([a, b], [(b - 1) / (b - a), (1 - a) / (b - a)]))
        laws += [Ratio.of(*instances.laws(work.rng)) for _ in range(5)]
        gaps = (
            tv_functional(independent_product(s, first)) - tv_functional(independent_product(s, second))
            for s in laws
        )
        work.equal("it is the best of all those laws", max(map(abs, gaps)), extension_distance(first, second))


@tested("paper:dyadic-partition", share=mpq(999, 1000))
def dyadic_partition(work: Work, share: mpq = 1) -> None:
    """The rounded gaps have g₁ ≤ γ and gₖ < gₖ₊₁ ≤ (1 + δ)gₖ up to 1, and each ratio is put in the
    cell that holds it.
    """
    for _ in work.repeat(20):
        gamma, delta = instances.scale(work.rng, -20, -1), instances.scale(work.rng, -4, -1)
        partition = DyadicPartition(gamma, delta)
        cuts = [mpq(*partition.upper_end(-k - 1)) for k in range(1, partition.m)]
        gaps = [1 - end for end in cuts] + [mpq(1)]
        work.at_most("g₁ ≤ γ", gaps[0], share * gamma)
        for k, end in enumerate(cuts, 1):
            work.holds("gₖ < gₖ₊₁", gaps[k - 1] < gaps[k])
            work.at_most("gₖ₊₁ − gₖ ≤ δgₖ", gaps[k] - gaps[k - 1], delta * gaps[k - 1])
            for x, cell in ((end, k), (end * (1 - mpq(1, 3**200)), k + 1)):
                p, q = mpz(x.numerator), mpz(x.denominator)
                work.holds(
                    "at an end, and just past it",
                    (partition.index(p, q), partition.index(q, p)) == (-cell, cell),
                )


@tested("paper:marginal-bounds", share=mpq(1, 2))
def marginals(work: Work, share: mpq = 1) -> None:
    """max dᵢ ≤ D ≤ Σ dᵢ, where dᵢ is the distance of one coordinate."""
    for _ in work.repeat(150):
        case = instances.marginals(work.rng)
        lower, upper = marginal_bounds(instances.product_pair(case))
        work.encloses("marginal_bounds holds D", lower, truth.product_distance(case), upper, share)


@tested("paper:level-sets", divisor=10)
def level_sets(work: Work, divisor: int = 1) -> None:
    """The masses of {R ≤ t} are within the stated units, also at a double root, a distant root, or σ = 1."""
    rng = work.rng
    for _ in work.repeat(200):
        deviation = rng.choice(
            (mpq(1), instances.variance(rng), 1 + instances.sign(rng) * instances.scale(rng, -40, -5))
        )
        mean, bits = rng.choice((deviation == 1, 1, -1)) * instances.scale(rng, -8, 2), rng.randint(8, 60)
        t = instances.variance(rng)
        if abs(deviation - 1) > mean**2 / 100 and rng.randrange(2):  # where the two roots meet
            meeting, _ = ends(ball(mean**2 / (2 - 2 * deviation**2)).exp() / ball(deviation))
            t = meeting * (1 + instances.sign(rng) * instances.scale(rng, -150, -10))
        computed = cells.LevelSets(mean, deviation, bits).masses(t)
        for mass, exact in zip(computed, truth.level_masses(mean, deviation**2, t), strict=True):
            work.at_most("the error", abs(ball(mass) - exact * 2**bits), mpq(cells.LEVEL_UNITS, divisor))


@proved("paper:level-sets/core", sign=-1)
def level_sets_core(work: Work, sign: int = 1) -> None:
    """The ends of {R ≤ t} are (−μ ± σs)/c with s² = μ² + cL, and |√a − √b| ≤ √|a − b|."""
    mean, s = sympy.symbols("mu s", real=True)
    sigma, a, b = sympy.symbols("sigma a b", positive=True)
    c = sigma**2 - 1
    z, level = (-mean + sigma * s) / c, (s**2 - sign * mean**2) / c
    work.identity("2·ln(σR) = L at a root", z**2 - (z - mean) ** 2 / sigma**2, level)
    work.identity("which is (−μσ ± s)/c in P's units", (z - mean) / sigma, (-mean * sigma + s) / c)
    work.inequality("(a − b)² ≤ a² − b² for a ≥ b", (a - b) ** 2, a * a - b * b, (b, 0, a))


@tested("paper:fixed-point", share=mpq(1, 2))
def fixed_point(work: Work, share: mpq = 1) -> None:
    """In fixed point, DisProdTV has Z − lost ≤ D ≤ Z + (n − 1)(γ + δZ), a width of at most ε·upper."""
    for i in work.repeat(40):
        sizes = (60, 90) if i % 20 == 0 else [work.rng.randint(2, 7) for _ in range(work.rng.randint(1, 4))]
        case, eps = (
            [instances.laws(work.rng, size) for size in sizes],
            instances.fraction(work.rng, mpq(1, 8), 1),
        )
        bounds = solve(instances.product_pair(case), eps, Effort())
        work.encloses("solve holds D", bounds.lower, truth.product_distance(case), bounds.upper, share)
        work.at_most("the width", bounds.width, eps * bounds.upper)
