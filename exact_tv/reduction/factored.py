"""What an approximate factorization proves.

Let Σ₂ = VVᵀ + R₂, Σ₁ = VΛVᵀ + R₁ and μ₁ − μ₂ = Vm + ρ. With W = V⁻¹, which is never formed, the terms of
`reduction.residual` are E₂ = WR₂Wᵀ, E₁ = Λ^-½·WR₁Wᵀ·Λ^-½ and b = Λ^-½·Wρ. That takes few products, and
symmetric ones, but the least eigenvalues of the covariances enter the bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.matrices.expansions import MAX_SCALING, Expansion, Misfit, misfit
from exact_tv.arithmetic.rationals import power_of_two, sqrt_down
from exact_tv.effort import Effort

UNPROVED = mpq(1)  # as a residual, this says nothing


class ExpandedPair(NamedTuple):
    """N(shift, first) against N(0, second). The shift is a matrix of one row."""

    shift: Expansion
    first: Expansion
    second: Expansion

    def difference(self) -> Expansion:
        return self.first.plus(self.second.scaled(0, sign=-1))

    def magnified(self, difference: Expansion, exponent: int) -> ExpandedPair:
        """The pair with its differences, of means and of covariances, 2^exponent times as large."""
        return ExpandedPair(
            self.shift.scaled(exponent), self.second.plus(difference.scaled(exponent)), self.second
        )


class Factors(NamedTuple):
    """V, and Λ and m as matrices of one row. Each is exactly the sum of its terms."""

    root: Expansion
    variances: Expansion
    shifts: Expansion


class Misfits(NamedTuple):
    """ρ, and the lower triangles of R₁ and R₂."""

    shift: Misfit
    first: Misfit
    second: Misfit


def misfits(
    pair: ExpandedPair, factors: Factors, tolerances: tuple[mpq, mpq, mpq], effort: Effort
) -> Misfits:
    """VΛVᵀ is taken as (VD)·(Λ/D²)·(VD)ᵀ, with powers of two D near Λ^½. Check: `reduction:factored`."""
    root, variances, shifts = factors
    shift = misfit(pair.shift, shifts, root, tolerances[0], effort)
    second = misfit(pair.second, root, root, tolerances[2], effort, symmetric=True)
    exponents = np.maximum(np.frexp(variances.terms[0])[1] // 2, -MAX_SCALING)
    if exponents.any():
        root, variances = root.scaled(exponents), variances.scaled(-2 * exponents)
    stretched = root.times_columns(variances, tolerances[1] / root.norm_up())
    return Misfits(shift, misfit(pair.first, stretched, root, tolerances[1], effort, symmetric=True), second)


def factored_residual(bounds: tuple[mpq, mpq, mpq], floors: tuple[mpq, mpq], least_variance: mpq) -> mpq:
    """An upper bound on ‖E₁‖_F + ‖E₂‖_F + |b|, or `UNPROVED`.

    `bounds` are upper bounds on |ρ|, ‖R₁‖_F and ‖R₂‖_F, and `floors` lower bounds on the eigenvalues of Σ₁
    and of Σ₂. By Weyl's inequality VVᵀ ⪰ c₂·I with c₂ = floor₂ − ‖R₂‖, and then ‖W‖² ≤ 1/c₂. Likewise
    VΛVᵀ ⪰ c₁·I, with c₁ the larger of floor₁ − ‖R₁‖ and c₂·min λ. A floor of 0 need not be true, since
    only a positive c₂ or floor₁ − ‖R₁‖ is ever used. Check: `reduction:factored`.
    """
    shift, first, second = bounds
    c2 = floors[1] - second
    if c2 <= 0 or least_variance <= 0:
        return UNPROVED
    c1 = max(floors[0] - first, c2 * least_variance)
    return first / c1 + second / c2 + shift / sqrt_down(c1, 8)


def shrunk(variances: list[mpq], shifts: list[mpq], exponent: int) -> tuple[list[mpq], list[mpq]]:
    """Λ = I + t(Λ′ − I) and m = tm′ with t = 2^-exponent, from the Λ′ and m′ of the magnified pair."""
    t = power_of_two(-exponent)
    return [1 + t * (variance - 1) for variance in variances], [t * shift for shift in shifts]


def shrinkage(largest_variance: mpq, shift_norm: mpq, exponent: int) -> mpq:
    """A k such that `shrunk` has the residual k·r′, if the magnified pair has r′ ≤ 1/4 and exponent ≥ 1.

    So the residual of two nearly equal laws can be relative to their distance. Take ℓ ≥ 1 above every λ′,
    and shift_norm ≥ |m′|. Follow the magnified pair's W by S = (I + E₂)^-½, which whitens Σ₂ exactly, and has
    ‖S‖² ≤ 4/3, ‖S − I‖_F ≤ ⅔‖E₂‖_F and (1 + ‖S‖)·‖S − I‖_F ≤ (4/3)‖E₂‖_F. Then Σ₁ goes to within
    t·(4/3)·ℓ·(‖E₁‖_F + ‖E₂‖_F) of Λ, and the shift to within t·(⅔‖E₂‖_F·|m′| + (4/3)·ℓ·|b|) of m.
    Last, every λ is at least 1 − t. Check: `reduction:magnified`.
    """
    if exponent < 1:
        raise ValueError("only a magnified pair can be shrunk")
    t = power_of_two(-exponent)
    return t / (1 - t) * (4 * max(largest_variance, 1) + 2 * shift_norm) / 3
