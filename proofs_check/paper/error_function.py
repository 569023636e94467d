"""erf and Gaussian masses from a series, with the constants in the proof of `prop:err`."""

from __future__ import annotations

import math

import sympy
from flint import arb, ctx
from gmpy2 import mpq
from sympy import oo

from exact_tv import erf, gaussian_mass
from proofs_check import instances, truth
from proofs_check.numbers import ball, shown
from proofs_check.registry import proved, refuted, tested
from proofs_check.work import Work


def series_terms(eps: mpq) -> int:
    """The paper's N = 10⌈ln(1/ε)⌉²."""
    return 10 * int(ball(1 / eps).log().ceil().unique_fmpz()) ** 2


def _terms(x: mpq, last: int) -> list[mpq]:
    """(−1)ⁿx^(2n+1)/((2n + 1)·n!), for n up to `last`."""
    terms, power = [], x
    for n in range(last + 1):
        terms.append(power / (2 * n + 1))
        power *= -x * x / (n + 1)
    return terms


@tested("prop:err", shortening=10)
def erf_by_series(work: Work, shortening: int = 1) -> None:
    """The paper's series, and exact_tv.erf, give erf x to within ε. The count of operations is not
    checked.
    """
    for eps, x in [
        (mpq(1, 10**4), mpq(9)),
        *((instances.scale(work.rng, -20, -14), None) for _ in work.repeat(5)),
    ]:
        x = x or mpq(work.rng.randint(1, 76), 8)  # below ln(1/ε)
        y = 2 * ball(sum(_terms(x, series_terms(eps) // shortening))) / arb.pi().sqrt()
        work.at_most("the paper's N terms are within ε/2", abs(y - ball(x).erf()), eps / 2)
    with ctx.workprec(1000):
        for i in work.repeat(200):
            x, eps = (
                instances.sign(work.rng) * instances.scale(work.rng, -8, 4) * bool(i),
                instances.scale(work.rng, -400, -1),
            )
            lower, upper = erf(x, eps)
            work.encloses("exact_tv.erf encloses", lower, ball(x).erf(), upper)
            work.at_most("with a width of at most ε", upper - lower, eps)


@tested("prop:gau", share=mpq(1, 100))
def gaussian_masses(work: Work, share: mpq = 1) -> None:
    """The mass of N(μ, σ²) on [a, b] is found to within ε. The count of operations is not checked."""
    for _ in work.repeat(200):
        mean, variance = instances.fraction(work.rng, -3, 3), instances.scale(work.rng, -2, 6)
        a, b = sorted(instances.fraction(work.rng, -4, 4) for _ in range(2))
        eps = instances.scale(work.rng, -150, -1)
        left, right = (truth.normal_cdf(ball(x - mean) / ball(variance).sqrt()) for x in (a, b))
        ends, mass = work.rng.choice((((a, b), right - left), (("-inf", b), right), ((a, "inf"), 1 - left)))
        if ends[0] != ends[1]:
            lower, upper = gaussian_mass(ends[0], ends[1], mean, variance, eps)
            work.encloses("gaussian_mass encloses", lower, mass, upper, share)
            work.at_most("with a width of at most ε", upper - lower, eps)


@proved("prop:err/constants", multiple=7)
def series_constants(work: Work, multiple: int = 10) -> None:
    """For L = ln(1/ε) ≥ 9: (2/√π)e^(−L²)/L ≤ ε; eL²/N < 1/e for N ≥ 10L²; and (2L/√π)·Σ e⁻ⁿ < ε/2
    over n ≥ N.
    """
    level, t = sympy.symbols("L t", positive=True)
    span = (level, 9, oo)
    work.constant("ε ≤ 10⁻⁴ makes L ≥ 9", arb(10**4).log() > 9)
    work.constant("e² < 10, so eL²/N < 1/e", arb(2).exp() < multiple)
    work.constant("2/√π < 2 and (2/√π)/(1 − 1/e) < 2", 2 / arb.pi().sqrt() / (1 - arb(-1).exp()) < 2)
    work.identity(
        "∫ e^(−tL) dt from L on is e^(−L²)/L",
        sympy.integrate(sympy.exp(-t * level), (t, level, oo)),
        sympy.exp(-(level**2)) / level,
    )
    work.inequality("2/L ≤ 1", 2 / level, 1, span)
    work.inequality("e^(−L²) ≤ ε, in logarithms", level, level**2, span)
    work.calculus("ln 4L ≤ 4L − 1", sympy.log(t), t - 1, (t, 1, oo), at=1)
    work.inequality("so 2L·e^(−10L²) < ε/2, in logarithms", 4 * level, multiple * level**2 - level, span)


@proved("prop:err/root", divisor=5)
def root_budget(work: Work, divisor: int = 10) -> None:
    """With 1/π to within ε/10 and its square root to within ε/10 more, the error is still below ε.

    The paper budgets nothing for the root. The series 2Σ is at most √π(1 + ε/2), and |√a − √b| ≤ |a − b|/√b.
    """
    a, b = sympy.symbols("a b", positive=True)
    work.inequality(
        "|√a − √b| ≤ |a − b|/√b, squared and in the roots", (a - b) ** 2, (a * a - b * b) ** 2 / b**2
    )
    root = arb.pi().sqrt()
    spent = root * (1 + ball(mpq(1, 20_000))) * (root / 10 + arb(1) / divisor)
    work.constant(
        f"for ε ≤ 10⁻⁴ the two add at most {shown(spent)}ε, which is below ε/2", spent < ball(mpq(1, 2))
    )


@refuted("prop:err/clamp", direction=-1)
def above_one(work: Work, direction: int = 1) -> None:
    """The algorithm's output, which is clamped at 0, is also at most 1.

    The paper does not claim it, but a probability needs it. exact_tv.erf clamps, and takes x = 0.
    """
    eps, x = mpq(1, 10**4), mpq(5)
    y = 2 * (1 / arb.pi() + direction * ball(eps / 10)).sqrt() * ball(sum(_terms(x, series_terms(eps))))
    work.counterexample(f"x = 5, ε = 10⁻⁴ and 1/π too large by ε/10 give {shown(y, 7)}", y > 1)
    work.holds("exact_tv.erf stays in [0, 1]", erf(x, eps).upper <= 1 and not any(erf(0, eps)))


@refuted("prop:err/misprint", first=1)
def misprinted_sum(work: Work, first: int = 0) -> None:
    """In the proof, Σ x^(2n+1)eⁿ/nⁿ over n ≥ N is less than x·Σ(x²e/n)ⁿ over n > N.

    The two have the same terms. Both should start at N + 1, and prop:err/constants allows for either.
    """
    n = series_terms(mpq(1, 10**4))
    ratio = arb.const_e() / (n + first)
    rest = (arb.const_e() / (n + 1)) ** (n + 1) / (1 - arb.const_e() / (n + 1))  # at least the right side
    work.counterexample(
        f"x = 1, N = {n}: the first term on the left is above all of the right", ratio ** (n + first) > rest
    )


@proved("prop:err/terms", exponent=1090)
def cancellation(work: Work, exponent: int = 1089) -> None:
    """At ε = 10⁻¹² and x = 27.63 < ln(1/ε), a term of the series passes 2¹⁰⁸⁹, far beyond any double."""
    eps, x = mpq(1, 10**12), mpq(2763, 100)
    n = math.floor(x * x)
    work.constant(
        "x < ln(1/ε), and the term is among the first N",
        ball(x) < ball(1 / eps).log() and n < series_terms(eps),
    )
    work.constant(f"the term n = {n} is above 2^{exponent}", abs(_terms(x, int(n))[-1]) > 2**exponent)
