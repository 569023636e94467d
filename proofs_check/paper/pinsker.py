"""`fact:TV`, which is false as printed, and the steps of `thm:error` that quote it."""

from __future__ import annotations

import sympy
from flint import arb
from gmpy2 import mpq

from proofs_check import instances, truth
from proofs_check.matrices import Matrix, determinant, identity, inverse, matrix
from proofs_check.numbers import ball, shown
from proofs_check.registry import proved, refuted, tested
from proofs_check.work import Work

PRINTED, CORRECT = 1, -1  # the sign of the log determinant


def radicand(shift: Matrix, first: Matrix, second: Matrix, sign: int = CORRECT) -> arb:
    """What stands under the root: as printed, or corrected, when it is twice the KL divergence."""
    weight = inverse(first if sign == PRINTED else second)
    exact = (first @ inverse(second)).trace() - len(shift) + shift @ weight @ shift
    return ball(exact) + sign * ball(determinant(first) / determinant(second)).log()


def _on_line(mean: mpq, variance: mpq, sign: int) -> arb:
    return radicand(matrix([[mean]])[0], matrix([[variance]]), identity(1), sign)


@refuted("fact:TV", sign=CORRECT)
def as_printed(work: Work, sign: int = PRINTED) -> None:
    """D ≤ ½√(tr(Σ₁Σ₂⁻¹) − n + dᵀΣ₁⁻¹d + ln(det Σ₁/det Σ₂)), with d = μ₁ − μ₂."""
    bound, distance = (
        _on_line(mpq(4, 5), mpq(1, 2), sign).sqrt() / 2,
        truth.line_distance(mpq(4, 5), mpq(1, 2)),
    )
    work.counterexample(
        f"N(4/5, 1/2) against N(0, 1): the bound is {shown(bound)} and D = {shown(distance)}",
        bound < distance,
    )
    centred = _on_line(mpq(0), mpq(1, 2), sign)
    work.counterexample(f"with mean 0 the radicand is {shown(centred)}", centred < 0)


@tested("fact:TV/corrected", sign=PRINTED)
def corrected(work: Work, sign: int = CORRECT) -> None:
    """D ≤ ½√(tr(Σ₂⁻¹Σ₁) − n + dᵀΣ₂⁻¹d − ln(det Σ₁/det Σ₂))."""
    for _ in work.repeat(150):
        case = instances.dense(work.rng)
        work.at_most(
            "D is at most the bound",
            case.distance,
            radicand(case.shift, case.first, case.second, sign).sqrt() / 2,
        )


@proved("fact:TV/divergence", power=1)
def divergence(work: Work, power: int = 0) -> None:
    """2·KL(N(μ, v) ‖ N(0, 1)) = v − 1 + μ² − ln v: the mean term takes the second law's variance."""
    mean, z = sympy.symbols("mu z", real=True)
    s = sympy.Symbol("sigma", positive=True)
    log_ratio = sympy.expand((mean + s * z) ** 2 / 2 - z**2 / 2 - sympy.log(s))  # at x = μ + σz
    density = sympy.exp(-(z**2) / 2) / sympy.sqrt(2 * sympy.pi)
    moments = [sympy.integrate(z**k * density, (z, -sympy.oo, sympy.oo)) for k in range(3)]
    expected = sum(log_ratio.coeff(z, k) * moment for k, moment in enumerate(moments))
    work.identity(
        "2·E ln(p/q) under P", 2 * expected, s**2 - 1 + mean**2 / s ** (2 * power) - sympy.log(s**2)
    )


def _negative_radicand(work: Work, setting: str, variance: mpq, sign: int) -> None:
    value = _on_line(mpq(0), variance, sign)
    work.counterexample(f"n = 1, δ = 3/1000 and {setting}: the radicand is {shown(value)}", value < 0)


@refuted("eq:34", sign=CORRECT)
def first_use(work: Work, sign: int = PRINTED) -> None:
    """d_TV(Ȳ, Ȳ′) ≤ ½√(tr(ÃΣ₂Ãᵀ) − n + ln det(ÃΣ₂Ãᵀ)), for any answer of the oracle.

    The row eq-t2 has the corrected step.
    """
    _negative_radicand(work, "Σ₂ = Q̃₂ = 1, Λ̃₂^½ = 1.001", mpq(1000, 1001) ** 2, sign)


@refuted("eq:32", sign=CORRECT)
def second_use(work: Work, sign: int = PRINTED) -> None:
    """d_TV(Ŷ, Ŷ′) ≤ ½√(tr(Q̃₁ᵀQ̃₁) − n + ln det(Q̃₁ᵀQ̃₁)), for any answer of the oracle.

    The row eq:32/corrected has the corrected step.
    """
    _negative_radicand(work, "Q̃₁ = 0.999", mpq(999, 1000) ** 2, sign)


@refuted("eq:29", sign=CORRECT)
def third_use(work: Work, sign: int = PRINTED) -> None:
    """d_TV(X̂′, X̂) ≤ ½√(tr(Σ′Λ̃₁⁻¹) − n + ln(det Σ′/det Λ̃₁)), for any answer of the oracle.

    The row eq-t4 has the corrected step.
    """
    _negative_radicand(work, "Σ̄₁ = Q̃₁ = 1, Λ̃₁^½ = 1.001", mpq(1000, 1001) ** 2, sign)
