"""The TV functional, the (γ, δ)-discretization and the extension distance."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import gmpy2
import sympy
from gmpy2 import mpq

from exact_tv.paper import (
    Partition,
    Ratio,
    dis_prod_tv,
    discretize,
    extension_distance,
    independent_product,
    tv_functional,
)
from proofs_check import instances, truth
from proofs_check.registry import proved, refuted, tested
from proofs_check.work import Work


def any_ratio(work: Work, size: int | None = None) -> Ratio:
    return Ratio.of(*instances.laws(work.rng, size))


def _any_partition(work: Work) -> Partition:
    return Partition(instances.scale(work.rng, -6, 0), instances.scale(work.rng, -3, 0))


@tested("item:cR", sign=-1)
def scaling(work: Work, sign: int = 1) -> None:
    """TV(R) ≤ TV(cR) for 0 ≤ c ≤ 1."""
    for _ in work.repeat(100):
        ratio, c = any_ratio(work), instances.fraction(work.rng)
        scaled = Ratio([c * mpq(x) for x in ratio.values], ratio.probabilities)
        work.at_most("TV(R) ≤ TV(cR)", sign * tv_functional(ratio), sign * tv_functional(scaled))


@tested("item:conditional", threshold=2)
def conditioning(work: Work, threshold: int = 1) -> None:
    """TV(E[R | G]) ≤ TV(R), with equality if G holds the event R < 1."""

    def merged(p: truth.Law, q: truth.Law, groups: list[int]) -> Ratio:
        return Ratio.of(
            *(
                [sum(x for x, g in zip(law, groups, strict=True) if g == k) for k in set(groups)]
                for law in (p, q)
            )
        )

    for _ in work.repeat(100):
        p, q = instances.laws(work.rng, 8)
        whole = tv_functional(Ratio.of(p, q))
        groups = [work.rng.randrange(3) if b else -1 for b in q]  # outcomes that Q never gives stay apart
        work.at_most("TV(E[R | G]) ≤ TV(R)", tv_functional(merged(p, q, groups)), whole)
        groups = [2 * g + (a < threshold * b) for g, a, b in zip(groups, p, q, strict=True)]
        work.equal("equality if G holds R < 1", tv_functional(merged(p, q, groups)), whole)


@tested("item:product", sign=-1)
def extending(work: Work, sign: int = 1) -> None:
    """TV(R) ≤ TV(R ∘ S)."""
    for _ in work.repeat(100):
        r, s = any_ratio(work), any_ratio(work)
        work.at_most(
            "TV(R) ≤ TV(R ∘ S)", sign * tv_functional(r), sign * tv_functional(independent_product(r, s))
        )


@tested("lem:tv-mon", sign=-1)
def monotonicity(work: Work, sign: int = 1) -> None:
    """Scaling down or extending a ratio does not lower TV, and conditioning does not raise it."""
    scaling(work, sign)
    conditioning(work)
    extending(work, sign)


@tested("def:partition", extra=1)
def partition_cells(work: Work, extra: int = 0) -> None:
    """The 2m + 1 intervals Iₖ and Jₖ are non-empty and partition [0, ∞), with m = 1 + ⌈ln(1/γ)/ln(1 + δ)⌉."""
    for partition in [Partition("9/16", "1/3"), *(_any_partition(work) for _ in work.repeat(25))]:
        gamma, growth, m = partition.gamma, 1 + partition.delta, partition.m + extra
        work.holds("m is that ceiling", gamma * growth ** (m - 2) < 1 <= gamma * growth ** (m - 1))
        end: Fraction | None = Fraction(0)
        for cell in partition:
            work.holds("each cell starts where the last one ends", cell.lower == end)
            end = cell.upper
            far = cell.lower if cell.index <= 0 else cell.lower + 1 if end is None else end
            work.holds("and holds its end farther from 1", far in cell)


@refuted("def:partition/floats", divisor=2)
def partition_in_floats(work: Work, divisor: int = 3) -> None:
    """The formula for m may be evaluated in doubles.

    The paper is silent on this. The row def:partition checks the exact m.
    """
    gamma, delta, doubles = mpq(9, 16), mpq(1, divisor), gmpy2.ieee(64)
    above, below = (doubles.log(doubles.plus(gmpy2.mpfr(x, 53))) for x in (1 / gamma, 1 + delta))
    rounded, exact = 1 + int(gmpy2.ceil(doubles.div(above, below))), Partition(gamma, delta).m
    work.counterexample(
        f"γ = {gamma}, δ = {delta}: m is {exact}, and doubles give {rounded}", rounded != exact
    )


@proved("obv-elem-discrete", factor=sympy.Rational(1, 2))
def cell_widths(work: Work, factor: sympy.Rational = 1) -> None:
    """Two points of one cell of [0, 1] differ by at most γ in I₁, and by at most (1 − x)δ elsewhere.

    With g = 1 − aₖ₋₁, the cell Iₖ lies in [1 − (1 + δ)g, 1 − g]. The last one is cut short at 0.
    """
    gamma, delta, g, k = sympy.symbols("gamma delta g k", positive=True)
    x, y = sympy.symbols("x y", real=True)
    work.identity(
        "1 − aₖ = (1 + δ)(1 − aₖ₋₁)", (1 + delta) ** k * gamma, (1 + delta) * (1 + delta) ** (k - 1) * gamma
    )
    work.inequality("x − y ≤ γ on I₁", x - y, gamma, (x, 1 - gamma, 1), (y, 1 - gamma, 1))
    cell = [(point, 1 - (1 + delta) * g, 1 - g) for point in (x, y)]
    work.inequality("x − y ≤ (1 − x)δ on Iₖ", x - y, factor * (1 - x) * delta, *cell)
    work.inequality("y − x ≤ (1 − x)δ on Iₖ", y - x, factor * (1 - x) * delta, *cell)


@refuted("obv-elem-discrete/last-cell", gamma="9/16")
def last_cell(work: Work, gamma: str = "1/2") -> None:
    """In the proof, aₖ₋₁ − aₖ equals (1 − aₖ₋₁)δ for every k > 1.

    For k = m it is at most that, which is all that the row obv-elem-discrete needs.
    """
    partition = Partition(gamma, "1/3")
    width = partition.end(partition.m - 1)
    claimed = (1 - width) * partition.delta
    work.counterexample(
        f"γ = {gamma}, δ = 1/3: the last cell has width {width}, not {claimed}", width != claimed
    )


class _Discretized(NamedTuple):
    partition: Partition
    ratio: Ratio
    result: Ratio

    @property
    def bound(self) -> Fraction:
        return self.partition.gamma + self.partition.delta * tv_functional(self.ratio)

    def atoms(self) -> Iterator[tuple[Fraction, Fraction, Fraction]]:
        """The values of R and of R̃, with their probability."""
        merged = {self.partition.cell(x): x for x in self.result.values}
        for x, mass in zip(self.ratio.values, self.ratio.probabilities, strict=True):
            yield x, merged[self.partition.cell(x)], mass


def _discretized(work: Work) -> Iterator[_Discretized]:
    """One ratio with its mass at the two ends of I₁, one at those of J₁, and random ones."""
    wide, half = Partition("1/2", "1/100"), Fraction(1, 2)
    cases = [
        (wide, Ratio(["1/2", "999/1000"], [half, half])),
        (wide, Ratio([0, "1001/1000", 2], ["2/5", "2/5", "1/5"])),
    ]
    cases += [(_any_partition(work), any_ratio(work, work.rng.randint(3, 16))) for _ in work.repeat(80)]
    return (_Discretized(partition, ratio, discretize(ratio, partition)) for partition, ratio in cases)


@tested("def:discret", weight=2)
def discretization(work: Work, weight: int = 1) -> None:
    """R̃ = E[R | its cell] is a valid ratio, lies in the cell of R, and has TV(R̃) = TV(R)."""
    for case in _discretized(work):
        cells = ({case.partition.cell(x) for x in ratio.values} for ratio in (case.ratio, case.result))
        work.holds("R and R̃ meet the same cells", next(cells) == next(cells))
        atoms = list(case.atoms())
        for merged, chance in zip(case.result.values, case.result.probabilities, strict=True):
            cell = [(x, mass) for x, y, mass in atoms if y == merged]
            work.equal("R̃ has the chance of its cell", chance, sum(mass for _, mass in cell))
            work.equal("and is the mean of R there", merged * chance, sum(x * mass for x, mass in cell))
        work.equal("E R̃ = E R", case.result.mean, case.ratio.mean)
        work.equal("TV(R̃) = TV(R)", weight * tv_functional(case.result), tv_functional(case.ratio))


@tested("item:discrete-low", divisor=4)
def error_below_one(work: Work, divisor: int = 1) -> None:
    """E[|R − R̃|; R < 1] ≤ γ + δ·TV(R)."""
    for case in _discretized(work):
        error = sum(abs(x - y) * mass for x, y, mass in case.atoms() if x < 1)
        work.at_most("E[|R − R̃|; R < 1] ≤ γ + δ·TV(R)", error, case.bound / divisor)


@tested("item:discrete-high", divisor=4)
def error_above_one(work: Work, divisor: int = 1) -> None:
    """E[|1/R − 1/R̃|·R; R ≥ 1] ≤ γ + δ·TV(R)."""
    for case in _discretized(work):
        error = sum(abs(1 - x / y) * mass for x, y, mass in case.atoms() if x >= 1)
        work.at_most("E[|1/R − 1/R̃|·R; R ≥ 1] ≤ γ + δ·TV(R)", error, case.bound / divisor)


@tested("obv:discrete", divisor=4)
def discretization_error(work: Work, divisor: int = 1) -> None:
    """On either side of 1, the discretization moves R by at most γ + δ·TV(R) on average."""
    error_below_one(work, divisor)
    error_above_one(work, divisor)


@tested("def-ext-distance", weight=0)
def pseudo_metric(work: Work, weight: int = 1) -> None:
    """The extension distance is a pseudo-metric, and at least |TV(R₁) − TV(R₂)|."""
    ext = extension_distance
    for _ in work.repeat(80):
        a, b, c = (any_ratio(work) for _ in range(3))
        work.equal("it is symmetric", ext(a, b), ext(b, a))
        work.at_most("the triangle inequality", ext(a, c), ext(a, b) + weight * ext(b, c))
        work.at_most("S = 1 is allowed", abs(tv_functional(a) - tv_functional(b)), ext(a, b))


@tested("thm-ext-estimate", divisor=8)
def extension_estimate(work: Work, divisor: int = 1) -> None:
    """ext(R, R̃) ≤ γ + δ·TV(R).

    The supremum over S is computed exactly, by the linear programme of the row paper:extension-distance.
    """
    for case in _discretized(work):
        work.at_most(
            "ext(R, R̃) ≤ γ + δ·TV(R)", extension_distance(case.ratio, case.result), case.bound / divisor
        )


@tested("thm-alg-dis-prod-correct", share=0)
def algorithm(work: Work, share: int = 1) -> None:
    """DisProdTV returns Z with (1 − ε)D ≤ Z ≤ (1 + ε)D; in fact Z ≤ D."""
    for _ in work.repeat(25):
        marginals = [instances.laws(work.rng, 7) for _ in range(work.rng.randint(2, 4))]
        eps = instances.fraction(work.rng, mpq(1, 4), 1)
        exact = truth.product_distance(marginals)
        z = mpq(dis_prod_tv([Ratio.of(p, q) for p, q in marginals], eps))
        work.holds("Z ≤ D", z <= exact)
        work.at_most("D − Z ≤ εD", exact - z, share * eps * exact)


def _product_error(ratios: list[Ratio], partition: Partition, order: list[int]) -> tuple[Fraction, Fraction]:
    """How far TV moves when factor i becomes the discretization of factor order[i], and nδκ + nγ."""
    cut = independent_product(*(discretize(ratios[i], partition) for i in order))
    bound = len(ratios) * (partition.delta * max(map(tv_functional, ratios)) + partition.gamma)
    return abs(tv_functional(independent_product(*ratios)) - tv_functional(cut)), bound


@tested("lem-prod-discrete", divisor=1000)
def discretized_product(work: Work, divisor: int = 1) -> None:
    """|TV(R₁ ∘ … ∘ Rₙ) − TV(R̃₁ ∘ R̃₂ ∘ … ∘ R̃ₙ)| ≤ nδκ + nγ, with κ = max TV(Rᵢ).

    The second factor is misprinted as R̃₁: see the row lem-prod-discrete/misprint.
    """
    for _ in work.repeat(50):
        ratios = [any_ratio(work, 6) for _ in range(work.rng.randint(2, 3))]
        error, bound = _product_error(ratios, _any_partition(work), list(range(len(ratios))))
        work.at_most("the error is at most nδκ + nγ", error, bound / divisor)


@refuted("lem-prod-discrete/misprint", second=1)
def misprinted_product(work: Work, second: int = 0) -> None:
    """The same bound holds for R̃₁ ∘ R̃₁ ∘ … ∘ R̃ₙ, as printed.

    The row lem-prod-discrete has the statement that is meant.
    """
    one = Ratio([1], [1])
    ratios = [one, Ratio([0, 2], ["1/2", "1/2"]), one]
    error, bound = _product_error(ratios, Partition("1/100", "1/100"), [0, second, 2])
    work.counterexample(
        f"R₁ = R₃ = 1 and R₂ is 0 or 2: the error is {error} and the bound {bound}", error > bound
    )
