"""The standard facts that the paper starts from, and what it takes from other work."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import sympy
from gmpy2 import mpq

from exact_tv import Gaussian, tv
from exact_tv.paper import Ratio, independent_product, tv_functional
from proofs_check import instances, matrices, truth
from proofs_check.numbers import ball
from proofs_check.registry import cited, proved, tested
from proofs_check.work import Work


@cited("prob-dis-prod-tv")
def hardness(work: Work) -> None:
    """The exact distance of two discrete products is #P-complete."""
    work.cite("the paper's reference BGMMPV23")


@cited("lem:alg1")
def deterministic_time(work: Work) -> None:
    """DisProdTV has a deterministic algorithm of time O((Mn²/ε)·log M·log(n/εD)).

    That the algorithm is right is the row thm-alg-dis-prod-correct.
    """
    work.cite("the paper's reference FengLL24")


@cited("lem:alg2")
def randomized_time(work: Work) -> None:
    """DisProdTV has a randomized algorithm of time O((Mn²/ε²)·log(1/δ)).

    That the algorithm is right is the rows randomized:sampler and randomized:chernoff.
    """
    work.cite("the paper's reference FGJW23")


@cited("eq-oracle-guarantee")
def oracle_time(work: Work) -> None:
    """An approximate diagonalization takes polynomially many bit operations.

    That the one in exact_tv meets the guarantee is the row reduction:oracle.
    """
    work.cite("the paper's references shah_fast_2024 and BGKS23")


@tested("prop-bijection", sign=-1)
def data_processing(work: Work, sign: int = 1) -> None:
    """No function raises the distance, and an invertible one keeps it."""
    for _ in work.repeat(200):
        p, q = instances.laws(work.rng, 6)
        image = [work.rng.randrange(4) for _ in p]
        mapped = (
            [sum((law[i] for i in range(6) if image[i] == y), mpq(0)) for y in range(4)] for law in (p, q)
        )
        work.at_most("d(f(X), f(Y)) ≤ d(X, Y)", sign * truth.distance(*mapped), sign * truth.distance(p, q))
    for _ in work.repeat(8):
        case = instances.dense(work.rng)
        result = tv(*case.gaussians(), eps="1e-20")
        work.encloses("an invertible affine map keeps D", result.lower, case.distance, result.upper)


@tested("fact-normal", power=1)
def affine_images(work: Work, power: int = 2) -> None:
    """N(μ, CCᵀ) is the law of CZ + μ, lives on Range(Σ) + μ, and Ax + b maps it to N(Aμ + b, AΣAᵀ)."""
    for _ in work.repeat(40):
        n, r, m = (work.rng.randint(1, 4) for _ in range(3))
        c, a = instances.any_matrix(work.rng, n, r), instances.any_matrix(work.rng, m, n)
        t, sigma = instances.any_vector(work.rng, m), c @ c.T
        variance = sum(weight**power for weight in t @ a @ c)  # of tᵀACZ, a sum of independent normals
        work.equal("tᵀ(AX + b) has the variance tᵀAΣAᵀt", variance, t @ a @ sigma @ a.T @ t)
        both = matrices.matrix([[*left, *right] for left, right in zip(sigma, c, strict=True)])
        work.holds("C and Σ have one range", matrices.rank(both) == matrices.rank(sigma) == matrices.rank(c))
        mean = instances.any_vector(work.rng, n)
        work.equal(
            "from_factor is that law", tv(Gaussian.from_factor(mean, c), Gaussian(mean, sigma)).upper, 0
        )


def _ratios(work: Work) -> Iterator[tuple[Ratio, mpq, mpq]]:
    """P‖Q, the supremum of |P(A) − Q(A)| over all events, and the mass of P where Q has none."""
    for _ in work.repeat(150):
        p, q = instances.laws(work.rng)
        gaps = [(0, a - b) for a, b in zip(p, q, strict=True)]
        singular = sum((a for a, b in zip(p, q, strict=True) if not b), mpq(0))
        yield Ratio.of(p, q), max(abs(sum(event)) for event in product(*gaps)), singular


def parts_of(ratio: Ratio) -> tuple[mpq, mpq]:
    """E(1 − R)₊ and E(R − 1)₊."""
    atoms = [(mpq(x), mpq(w)) for x, w in zip(ratio.values, ratio.probabilities, strict=True)]
    return mpq(sum(max(1 - x, 0) * w for x, w in atoms)), mpq(sum(max(x - 1, 0) * w for x, w in atoms))


@tested("def:radon-niko", weight=0)
def decomposition(work: Work, weight: int = 1) -> None:
    """E R + P⊥(Ω) = 1 for R = P‖Q, so E R ≤ 1, with equality just when P ≪ Q."""
    for ratio, _, singular in _ratios(work):
        work.equal("E R + P⊥(Ω) = 1", mpq(ratio.mean) + weight * singular, 1)


@tested("eq:tv-small", side=1)
def small_side(work: Work, side: int = 0) -> None:
    """d_TV(P, Q) = E(1 − R)₊."""
    for ratio, supremum, _ in _ratios(work):
        work.equal("the supremum over events is E(1 − R)₊", supremum, parts_of(ratio)[side])
        work.equal("and is what tv_functional returns", supremum, tv_functional(ratio))


@tested("eq:tv-large", weight=0)
def large_side(work: Work, weight: int = 1) -> None:
    """d_TV(P, Q) = E(R − 1)₊ + P⊥(Ω)."""
    for ratio, supremum, singular in _ratios(work):
        work.equal("the supremum over events is that sum", supremum, parts_of(ratio)[1] + weight * singular)


@tested("eq:tv-both", weight=2)
def both_sides(work: Work, weight: int = 1) -> None:
    """d_TV(P, Q) = ½E|1 − R| + ½P⊥(Ω)."""
    for ratio, supremum, singular in _ratios(work):
        work.equal(
            "the supremum over events is that sum", supremum, (sum(parts_of(ratio)) + weight * singular) / 2
        )


@tested("def-tv-functional", side=1)
def functional(work: Work, side: int = 0) -> None:
    """TV(R) = E(1 − R)₊ = E(R − 1)₊ + 1 − E R = ½(E|1 − R| + 1 − E R) is d_TV(P, Q) for R = P‖Q."""
    three_forms(work)
    small_side(work, side)


@proved("def-tv-functional/core", weight=1)
def three_forms(work: Work, weight: int = 2) -> None:
    """(1 − r)₊ = (r − 1)₊ + 1 − r = ½(|1 − r| + 1 − r), so the three forms of TV(R) agree."""
    t = sympy.Symbol("t", nonnegative=True)
    for side, r in (("r ≤ 1", 1 - t), ("r ≥ 1", 1 + t)):
        work.identity(f"the first two, for {side}", sympy.Max(1 - r, 0), sympy.Max(r - 1, 0) + 1 - r)
        work.identity(f"the first and last, for {side}", sympy.Max(1 - r, 0), (abs(1 - r) + 1 - r) / weight)


@tested("fct-product", step=-1)
def product_of_ratios(work: Work, step: int = 1) -> None:
    """The ratio of two product measures is the independent product of the factors' ratios."""
    for _ in work.repeat(100):
        first, second = instances.laws(work.rng), instances.laws(work.rng)
        whole = Ratio.of(*truth.joint([first, second]))
        parts = independent_product(Ratio.of(*first), Ratio.of(*second[::step]))
        work.holds("the two laws are the same", whole == parts)


@tested("def:indep", copies=2)
def product_laws(work: Work, copies: int = 1) -> None:
    """The independent product of valid ratios is valid, associative, and commutative in law."""
    times = independent_product
    for _ in work.repeat(60):
        a, b, c = (Ratio.of(*instances.laws(work.rng)) for _ in range(3))
        work.holds("R ∘ S has the law of S ∘ R", times(a, b) == times(b, *[a] * copies))
        work.holds("(R ∘ S) ∘ T = R ∘ (S ∘ T)", times(times(a, b), c) == times(a, times(b, c)))
        work.at_most("E(R ∘ S) ≤ 1", times(a, b).mean, 1)


@tested("item-lin-fact-weyl", factor=mpq(1, 2))
def weyl(work: Work, factor: mpq = 1) -> None:
    """The i-th eigenvalues of two symmetric matrices differ by at most ‖A − B‖."""
    for _ in work.repeat(60):
        n = work.rng.randint(3, 5)  # two dimensions may meet the bound exactly, which balls cannot decide
        a, change = (
            instances.symmetric(work.rng, n),
            instances.symmetric(work.rng, n) * instances.scale(work.rng, -8, 1),
        )
        for x, y in zip(matrices.eigenvalues(a), matrices.eigenvalues(a + change), strict=True):
            work.at_most("|αᵢ − βᵢ| ≤ ‖A − B‖", abs(x - y), ball(factor) * matrices.norm(change))


@tested("item-lin-trace", power=0)
def trace(work: Work, power: int = 1) -> None:
    """|tr A| ≤ n‖A‖."""
    for _ in work.repeat(60):
        n = work.rng.randint(2, 5)
        a = instances.invertible(work.rng, n) + work.rng.choice((0, 50, -50)) * matrices.identity(n)
        work.at_most("|tr A| ≤ n‖A‖", abs(a.trace()), n**power * matrices.norm(a))
