"""The closed-form bounds Δ on the distance, and the slack of their constants 200 and 10⁴."""

from __future__ import annotations

from collections.abc import Iterator

import sympy
from flint import arb
from gmpy2 import mpq
from sympy import Rational, oo

from exact_tv import Gaussian, tv
from exact_tv.paper import diagonal_lower_bound, gaussian_lower_bound
from exact_tv.paper.section4_gaussians import lower_bounds
from proofs_check import instances, truth
from proofs_check.matrices import identity, matrix
from proofs_check.numbers import ball
from proofs_check.registry import proved, refuted, tested
from proofs_check.symbolic import on_symbols
from proofs_check.work import Work


def _grid(work: Work) -> Iterator[tuple[mpq, mpq, arb, mpq]]:
    """(μ, σ², D, Δ), at the corners of Δ's formula, towards its far ends, and at random."""
    means = [mpq(0), mpq(1, 10**6), mpq(1, 80), mpq(1, 40), mpq(1), mpq(6)]
    variances = [mpq(1, 10**12), mpq(1, 2), mpq(999, 1000), mpq(1), mpq(1001, 1000), mpq(2), mpq(10**12)]
    points = [(mean, variance) for mean in means for variance in variances if (mean, variance) != (0, 1)]
    points += [
        (instances.scale(work.rng, -12, 2), instances.variance(work.rng, 12)) for _ in work.repeat(300)
    ]
    for mean, variance in points:
        yield (
            mean,
            variance,
            truth.line_distance(mean, variance),
            mpq(diagonal_lower_bound([mean], [variance])),
        )


@tested("lem:lower-one", divisor=100)
def one_dimension(work: Work, divisor: int = 200) -> None:
    """min(1, max(|1 − σ²|, 40|μ|))/200 ≤ d_TV(N(μ, σ²), N(0, 1)) ≤ 3|σ² − 1|/2 + |μ|/2."""
    slacks = []
    for mean, variance, distance, floor in _grid(work):
        formula = min(1, max(abs(1 - variance), 40 * mean)) / mpq(divisor)
        work.at_most("the lower bound", formula, distance)
        work.equal("which is what exact_tv computes", formula, floor)
        work.at_most("the upper bound", distance, (3 * abs(variance - 1) + mean) / 2)
        slacks.append((float(distance / ball(floor)), mean))
    least, centred = min(slacks)[0], min(slack for slack, mean in slacks if not mean)
    work.measure(f"200 could be {200 / least:.1f} (slack {least:.2f}), or {200 / centred:.2f} when μ = 0")


@proved("lem:lower-one/core", weight=80)
def one_dimension_core(work: Work, weight: int = 40) -> None:
    """The scalar inequalities that give lem:lower-one from three events and Pinsker's inequality.

    The event x > μ gives D ≥ Φ(|μ|) − ½ ≥ |μ|φ(μ). One deviation about the narrower law's mean gives
    D ≥ 2Φ(1) − 2Φ(s) ≥ 2φ(1)(1 − s), with s = min(σ, 1/σ). Both grow, so only Δ < 1/200 matters.
    """
    s, v = sympy.symbols("s v", positive=True)

    def density(x: mpq) -> arb:
        return (-ball(x * x) / 2).exp() / (2 * arb.pi()).sqrt()

    mean, stretch = sympy.symbols("mu e", positive=True)  # |μ| and |σ² − 1|
    for largest, at_mean, at_stretch in ((40 * mean, "1/80", 0), (stretch, 0, "1/2"), (1, 1, 2)):
        with on_symbols(lower_bounds, at={mean: at_mean, stretch: at_stretch}):
            floor = lower_bounds.coordinate_floor(-mean, 1 - stretch)
        work.identity(f"coordinate_floor gives {largest}/200 in its case", 200 * floor, largest)
    work.constant("φ(1/40) ≥ 40/200", density(mpq(1, weight)) > ball(mpq(weight, 200)))
    work.constant("2φ(1)/4 ≥ 1/200", density(mpq(1)) / 2 > ball(mpq(1, 200)))
    work.inequality("1 − σ ≥ (1 − σ²)/4 for σ ≤ 1", (1 - s * s) / 4, 1 - s, (s, 0, 1))
    work.inequality(
        "1 − 1/σ ≥ (σ² − 1)/4 for 1 ≤ σ ≤ 3/2", (s * s - 1) / 4, 1 - 1 / s, (s, 1, Rational(3, 2))
    )
    span = (v, Rational(1, 3), oo)
    work.calculus("v − 1 − ln v ≤ 9(v − 1)² for v ≥ 1/3", v - 1 - sympy.log(v), 9 * (v - 1) ** 2, span, at=1)
    work.inequality("and below that 3(1 − v)/2 ≥ 1", 1, 3 * (1 - v) / 2, (v, 0, Rational(1, 3)))


@tested("lem:lower", constant=199)
def product_bounds(work: Work, constant: int = 10**4) -> None:
    """Δ ≤ D ≤ 10⁴·n·Δ for N(μ, diag Σ) against N(0, I)."""
    cases = [(distance, floor, 1) for _, _, distance, floor in _grid(work)]
    for _ in work.repeat(60):
        case = instances.known_planes(work.rng)
        cases.append(
            (case.distance, mpq(diagonal_lower_bound(case.shifts, case.variances)), len(case.shifts))
        )
    for distance, floor, n in cases:
        work.at_most("Δ ≤ D", floor, distance)
        work.at_most("D ≤ 10⁴·n·Δ", distance, constant * n * floor)
    most = max(float(distance / ball(n * floor)) for distance, floor, n in cases)
    work.measure(f"10⁴ could be {most:.1f} (slack {constant / most:.1f})")


@proved("lem:lower/core", constant=302)
def product_bounds_core(work: Work, constant: int = 303) -> None:
    """With m = max(|1 − σ²|, 40|μ|), the upper bound of lem:lower-one is at most 303·m/200: so 303
    serves for 10⁴.
    """
    m, a, b = sympy.symbols("m a b", positive=True)
    work.inequality(
        "3a/2 + b/80 ≤ 303m/200 for a, b ≤ m", 3 * a / 2 + b / 80, constant * m / 200, (a, 0, m), (b, 0, m)
    )
    work.constant("for m ≥ 1, 303Δ ≥ 1; and 303 ≤ 10⁴", 200 <= constant <= 10**4)


@tested("lem:TVlower", factor=300)
def rational_inputs(work: Work, factor: int = 1) -> None:
    """Distinct Gaussians with entries of a bits have D ≥ Δ ≥ 2^(−3a − 2)/200."""
    cases = [instances.dense(work.rng) for _ in work.repeat(40)]
    for _ in work.repeat(20):  # equal marginals, so that only a sum of two coordinates tells them apart
        c, zero, one = instances.scale(work.rng, -10, 0), instances.any_vector(work.rng, 2) * 0, mpq(1)
        first, second = matrix([[one, c], [c, one]]), identity(2)
        least = tv(Gaussian([0, 0], [1 + c, 1 - c]), Gaussian([0, 0], [1, 1])).lower
        cases.append(instances.Dense((zero, zero), first, second, ball(least)))
    for case in cases:
        floor = mpq(gaussian_lower_bound(*case.gaussians()))
        entries = [x for part in (*case.means, case.first, case.second) for x in part.flat]
        bits = max(max(x.numerator.bit_length(), x.denominator.bit_length()) for x in entries)
        work.at_most("Δ ≤ D", factor * floor, case.distance)
        work.at_most("2^(−3a − 2)/200 ≤ Δ", mpq(1, 200 << 3 * bits + 2), floor)


@refuted("lem:TVlower/zero-variance", variance=1)
def zero_variance(work: Work, variance: int = 0) -> None:
    """The proof's Δ₁, which divides by Σ₁(i, i), is defined whenever a marginal differs.

    If that variance is 0 then D = 1, so the lemma stands.
    """
    p, q = Gaussian([0, 0], [variance, 1]), Gaussian([0, 0], [2, 1])
    quotient = arb(2 - variance) / variance
    work.counterexample(f"Σ₁ = diag({variance}, 1) and Σ₂ = diag(2, 1) give 2/0", not quotient.is_finite())
    work.holds("there D = 1, and exact_tv takes Δ = 1", tv(p, q).lower == gaussian_lower_bound(p, q) == 1)
