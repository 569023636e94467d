"""Intervals, 1/π, erf and the normal tail, against Arb."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import sympy
from flint import arb, ctx
from gmpy2 import mpq, mpz
from sympy import Rational, oo

from exact_tv.arithmetic import directed, normal_tail, pi, rationals
from exact_tv.arithmetic.erf import alternating_series
from exact_tv.arithmetic.intervals import Interval
from exact_tv.arithmetic.pi import inverse_pi_scaled, ramanujan_sum
from proofs_check import instances, truth
from proofs_check.numbers import ball
from proofs_check.registry import proved, tested
from proofs_check.symbolic import on_symbols
from proofs_check.work import Work

FINE_BITS = 2000  # for comparing with results of up to 1,000 bits


@tested("arithmetic:intervals", share=mpq(1, 2))
def intervals(work: Work, share: mpq = 1) -> None:
    """Each operation of Interval holds the result of its operands, also where mpmath's own exp and
    log miss.
    """
    rng = work.rng
    operations: list[Callable[[Any, Any], Any]] = [operator.add, operator.sub, operator.mul, operator.truediv]
    awkward = [mpq(1, 2**40), 1 + mpq(1, 2**40), mpq(1, 4) + mpq(1, 2**100)]
    for i in work.repeat(150):
        bits = rng.choice((24, 53, 200))
        x = awkward[i % 3] if i < 30 else instances.scale(rng, -60, 5)
        y = instances.sign(rng) * instances.scale(rng, -300, 300)
        for operation in operations:
            result = operation(Interval.of(x, bits), Interval.of(y, rng.choice((24, 200))))
            work.encloses("+, −, × and ÷", result.lower, operation(x, y), result.upper, share)
        result = Interval.of(y, bits) ** (power := rng.randint(-5, 5))
        work.encloses("powers", result.lower, y**power, result.upper, share)
        result = Interval.of(x, bits).sqrt()
        work.holds("sqrt", result.lower**2 <= x <= result.upper**2)
        with ctx.workprec(FINE_BITS):
            for name in ("exp", "expm1", "log", "log1p") if x != 1 else ():
                result = getattr(Interval.of(x, bits), name)()
                work.encloses(name, result.lower, getattr(ball(x), name)(), result.upper, share)


@tested("arithmetic:intervals/directed", extra=8)
def directed_rounding(work: Work, extra: int = 0) -> None:
    """The rounded exponentials, sums and roots of the inner loops err in the stated direction, by
    the stated amount.
    """
    rng = work.rng
    for _ in work.repeat(200):
        x, bits = instances.sign(rng) * instances.scale(rng, -80, 6), rng.randint(2, 100)
        with ctx.workprec(FINE_BITS):
            mantissa, exponent = directed.exp_down(x, bits)
            low, scaled = mantissa * mpq(2) ** exponent, directed.exp_scaled(x, bits)
            work.encloses("exp_down", low, ball(x).exp(), low * (1 + mpq(1, 2 ** (bits + extra))))
            work.encloses("exp_scaled", scaled, ball(x).exp() * 2**bits, scaled + 2)
        terms = [instances.fraction(rng, -1, 1) for _ in range(5)]
        work.holds("sum_up", directed.sum_up(terms, bits) >= sum(terms))
        work.encloses(
            "round_down and round_up", rationals.round_down(x, bits), x, rationals.round_up(x, bits)
        )
        roots = rationals.sqrt_down(abs(x), bits), rationals.sqrt_up(abs(x), bits)
        work.encloses("sqrt_down and sqrt_up", roots[0] ** 2, abs(x), roots[1] ** 2)


@tested("arithmetic:ramanujan-tail", share=mpq(1, 10**9))
def ramanujan(work: Work, share: mpq = 1) -> None:
    """Ramanujan's series for 1/π lies between a partial sum and that plus twice the next term."""
    with ctx.workprec(FINE_BITS):
        total = 9801 / (2 * arb(2).sqrt() * arb.pi())
        for terms in range(1, 41):
            lower, upper = ramanujan_sum(terms)
            work.encloses("ramanujan_sum encloses", lower, total, upper, share)
        for _ in work.repeat(100):
            bits = work.rng.randint(1, 1000)
            result = inverse_pi_scaled(bits)
            work.encloses("inverse_pi_scaled encloses", result.lower, 2**bits / arb.pi(), result.upper)
            work.at_most("within 2 units", result.upper - result.lower, 2)


@proved("arithmetic:ramanujan-tail/core", extra=2)
def ramanujan_core(work: Work, extra: int = 0) -> None:
    """Each term of Ramanujan's series is below half of the one before, and from the third on below
    2⁻²⁵ of it.
    """
    k = sympy.Symbol("k", integer=True, nonnegative=True)
    term = sympy.factorial(4 * k) * (1103 + 26390 * k) / (sympy.factorial(k) ** 4 * 396 ** (4 * k))
    ratio = sympy.powsimp(sympy.combsimp(term.subs(k, k + 1) / term))
    with on_symbols(pi):
        (a, b, t), (_, d, u) = pi._split(k, k + 1), pi._split(k + 1, k + 2)
    work.identity("the code's terms have the series' ratio", a * u / (d * t), ratio)
    work.identity("and the same start", (t / b).subs(k, 0), term.subs(k, 0))
    work.inequality("the ratio is at most ½", ratio, Rational(1, 2), (k, 0, oo))
    work.inequality(
        "and at most 2⁻²⁵ for k ≥ 1", ratio, Rational(1, 2 ** (pi.BITS_PER_TERM + extra)), (k, 1, oo)
    )


@tested("arithmetic:erf-series", divisor=1000)
def erf_series(work: Work, divisor: int = 1) -> None:
    """The fixed-point sum of Σ(−y)ⁿ/((2n + 1)n!) errs by at most 2N·2^growth units, given eʸ ≤ 2^growth."""
    with ctx.workprec(FINE_BITS):
        for _ in work.repeat(200):
            y = instances.scale(work.rng, -10, 7) + work.rng.choice((0, mpq(1, 3**400)))
            growth = int(ball(y).exp().log_base(2).ceil().unique_fmpz())
            bits = growth + work.rng.randint(4, 400)
            total, error, _ = alternating_series(mpz(y.numerator), mpz(y.denominator), bits, growth)
            exact = (arb.pi() / ball(y)).sqrt() * ball(y).sqrt().erf() / 2
            work.at_most("the error", abs(ball(total) - exact * 2**bits), mpq(error, divisor))
            work.at_most("1 − erf √y ≤ e⁻ʸ", ball(y).sqrt().erfc(), ball(-y).exp())


@proved("arithmetic:erf-series/core", percent=69)
def erf_core(work: Work, percent: int = 70) -> None:
    """1 − erf x ≤ exp(−x²) for x ≥ 0, with ln 2 < 7/10 and log₂ e < 3/2; and the series' terms fall
    past n = y.
    """
    x, t, y, n = sympy.symbols("x t y n", positive=True)
    work.inequality("(x + t)² ≥ x² + t² under the integral of the tail", x**2 + t**2, (x + t) ** 2)
    work.identity(
        "(2/√π)·∫ exp(−t²) dt = 1", sympy.integrate(sympy.exp(-(t**2)), (t, 0, oo)), sympy.sqrt(sympy.pi) / 2
    )
    work.constant("2/3 < ln 2 < 7/10", ball(mpq(2, 3)) < arb.const_log2() < ball(mpq(percent, 100)))
    work.inequality(
        "the ratio of terms is at most 1 for n ≥ y", y * (2 * n + 1) / ((n + 1) * (2 * n + 3)), 1, (n, y, oo)
    )


@tested("arithmetic:tail-table", divisor=100)
def tail_table(work: Work, divisor: int = 1) -> None:
    """The Taylor table gives 2^bits·Φ̄(z) to within its stated error, since |φ⁽ⁿ⁾| ≤ √(n!)."""
    with ctx.workprec(FINE_BITS):
        for bits in (16, 64, 256):
            table, end = normal_tail.TailTable(bits), normal_tail.negligible_beyond(bits)
            points = [mpz(work.rng.randint(-(end + 1) << bits, (end + 1) << bits)) for _ in work.repeat(60)]
            points += [mpz(k) << bits - 4 for k in range(20)]  # farthest from the anchors
            for z, value in zip(points, table.tails(points), strict=True):
                exact = truth.normal_cdf(mpq(-z, 1 << bits)) * 2**bits
                work.at_most("the error", abs(ball(value) - exact), mpq(table.error, divisor))
            work.at_most("past the table's end, half a unit", truth.normal_cdf(-end), mpq(1, 2 << bits))
    for _ in work.repeat(60):
        z, n = ball(instances.fraction(work.rng, 0, 8)), work.rng.randint(0, 40)
        derivative = (z / arb(2).sqrt()).hermite_h(n) * (-z * z / 2).exp() / (2 ** (n + 1) * arb.pi()).sqrt()
        work.at_most("|φ⁽ⁿ⁾| ≤ √(n!)", abs(derivative), arb(math.factorial(n)).sqrt())


@tested("arithmetic:far-tail", divisor=4)
def far_tail(work: Work, divisor: int = 1) -> None:
    """tail_scaled gives 2^bits·Φ̄(z) to within two units, by Laplace's series where z is large."""
    point = 40
    for _ in work.repeat(150):
        z = instances.scale(work.rng, 0, 7)
        fixed, bits = mpz(z * 2**point), int(z * z * mpq(72, 100)) + work.rng.randint(1, 150)
        exact = truth.normal_cdf(mpq(-fixed, 1 << point)) * 2**bits
        error = abs(ball(normal_tail.tail_scaled(fixed, point, bits)) - exact)
        work.at_most("the error", error, mpq(normal_tail.TAIL_UNITS, divisor))


@proved("arithmetic:far-tail/core", step=3)
def laplace_core(work: Work, step: int = 1) -> None:
    """With Iₙ = ∫ φ(t)/t²ⁿ dt from z on, Iₙ = φ(z)/z²ⁿ⁺¹ − (2n + 1)Iₙ₊₁: so a partial sum errs by
    less than the next term.
    """
    t, n = sympy.symbols("t n", positive=True)
    density = sympy.exp(-(t**2) / 2)
    derivative = -(density / t ** (2 * n + 1)).diff(t)
    work.identity(
        "integration by parts",
        derivative,
        density / t ** (2 * n) + (2 * n + step) * density / t ** (2 * n + 2),
    )
