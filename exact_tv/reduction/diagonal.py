"""Refining a basis until two Gaussians are diagonal to within a proved residual (`lem:product`)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import tee
from operator import truediv
from typing import NamedTuple

from gmpy2 import mpq

from exact_tv.arithmetic.arrays import approximate, magnitude, times_powers_of_two
from exact_tv.arithmetic.matrices import FixedMatrix, from_values, multiply
from exact_tv.arithmetic.rationals import floor_log2, power_of_two
from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.pairs import DiagonalPair
from exact_tv.reduction.basis import check_memory, lapack_basis
from exact_tv.reduction.covariance import Covariance
from exact_tv.reduction.definiteness import WHITE_ENOUGH, whitening
from exact_tv.reduction.newton import newton_step
from exact_tv.reduction.residual import MAX_RESIDUAL, Basis, Congruence, residual, residual_of_copies
from exact_tv.reduction.support import GaussianPair

Allowance = Callable[[Sequence[mpq], Sequence[mpq]], mpq]
"""The residual of all copies that is small enough, given one copy's variances and shifts. 0 is "not yet"."""

_MAX_FIRST_BITS = 112  # twice what LAPACK's basis is good to: all that one Newton step can use
_SMALL_DIMENSION = 13  # up to here, a few more bits in the first round cost nothing
_GUARD_BITS = 6
_GOOD_SEED = power_of_two(-37)  # a deviation that LAPACK beats on any well-conditioned pair


class Reduction(NamedTuple):
    """Copies of N(shifts, diag variances) against N(0, I). The residual is that of all the copies."""

    variances: list[mpq]
    shifts: list[mpq]
    residual: mpq
    basis: FixedMatrix  # W, for the coordinates of `_balanced`
    cost: dict[str, int]
    copies: int = 1

    @property
    def dimension(self) -> int:
        """Of all the copies."""
        return len(self.shifts) * self.copies

    def pair(self) -> DiagonalPair:
        """All the copies."""
        return DiagonalPair.of(self.variances, [shift * shift for shift in self.shifts]).repeated(self.copies)


def standardize(pair: GaussianPair, effort: Effort | None = None) -> DiagonalPair:
    """The normal form of two diagonal Gaussians, with all their copies, exactly."""
    units, again = tee(map(mpq, pair.second.diagonal()))
    variances = map(truediv, map(mpq, pair.first.diagonal()), units)
    shifts_squared = (shift * shift / unit for shift, unit in zip(pair.shift, again, strict=True))
    return DiagonalPair.of(variances, shifts_squared, effort).repeated(pair.copies, effort)


def reduce_pair(pair: GaussianPair, allowance: Allowance, expected: mpq, effort: Effort) -> Reduction:
    """Diagonalize until the residual is within the allowance, of which `expected` is a first guess."""
    growth = residual_of_copies(mpq(1), pair.copies)
    one = _reduce_one(
        pair, lambda *found: min(allowance(*found), MAX_RESIDUAL) / growth, expected / growth, effort
    )
    return one._replace(residual=residual_of_copies(one.residual, pair.copies), copies=pair.copies)


def _reduce_one(pair: GaussianPair, allowance: Allowance, expected: mpq, effort: Effort) -> Reduction:
    n = len(pair.shift)
    shift, first, second, _ = _balanced(pair)
    stretch = max(magnitude(first.diagonal()), 0) // 2 + 2  # W's rounding is magnified by √‖Σ₁‖
    bits = min(n.bit_length() + 4 - floor_log2(expected) + 24 * (n <= _SMALL_DIMENSION), _MAX_FIRST_BITS)

    check_memory(n, bits + 2 * stretch)
    effort.step("reduction", 0, 1)
    seed = lapack_basis(approximate(first.entries), approximate(second.entries))
    basis = whitening(second, effort) if seed is None else Basis.of(from_values(seed, bits + stretch))
    rounds = 0
    while (rounds := rounds + 1) <= _patience(n, bits):
        image1, image2 = basis.congruence(first, bits, effort), basis.congruence(second, bits, effort)
        shifts, shift_error = basis.apply(shift, bits, effort)
        variances = [max(variance, image1.error) for variance in image1.diagonal]
        allowed = allowance(variances, shifts)
        variances = _snapped(variances, allowed / (4 * n))
        bound = residual(image1, image2, variances, shift_error)
        if bound <= allowed:
            cost = {
                "dimension": n,
                "rounds": rounds,
                "precision_bits": bits,
                "basis_bits": basis.matrix.longest,
            }
            return Reduction(
                variances, shifts, bound, basis.matrix, cost | {"residual_bits": -floor_log2(bound) - 1}
            )

        stretch = max(stretch, floor_log2(max(variances)) // 2 + 2)  # and then by √λ, once that is known
        wanted = (allowed or image1.error) * min(min(variances), 1)
        needed = n.bit_length() + _GUARD_BITS + stretch - floor_log2(wanted)
        next_bits = bits if needed <= bits else min(2 * bits, needed + bits // 4)
        check_memory(n, max(needed, next_bits) + 2 * stretch)
        effort.step("reduction", min(bits, max(-floor_log2(bound), 0)), max(needed, bits))
        scale = next_bits + stretch
        restart = _restart(basis, image1, image2, second, scale, effort) if rounds == 1 else None
        basis = restart or Basis.of(
            newton_step(basis.matrix, image1.matrix, image2.matrix, bits, scale, effort)
        )
        bits = next_bits
    raise OutOfReach("the diagonalization does not converge")


def _balanced(pair: GaussianPair) -> GaussianPair:
    """The pair as dense matrices, in units in which the second one's variances are near 1."""
    exponents = pair.second.balancing_exponents()
    if abs(exponents).max() <= 1:
        return GaussianPair(pair.shift, pair.first.dense(), pair.second.dense())
    shift = times_powers_of_two(pair.shift, exponents)
    return GaussianPair(shift, pair.first.scaled(exponents), pair.second.scaled(exponents))


def _restart(
    basis: Basis, image1: Congruence, image2: Congruence, second: Covariance, scale: int, effort: Effort
) -> Basis | None:
    """A new first basis, if a badly conditioned Σ₂ spoiled this one. Its images are well conditioned."""
    deviation = image2.deviation([mpq(1)] * second.dimension)
    if deviation <= _GOOD_SEED:
        return None
    if deviation > WHITE_ENOUGH:
        return whitening(second, effort)
    step = lapack_basis(image1.matrix.approximate(), image2.matrix.approximate())
    return None if step is None else Basis.of(multiply(from_values(step, scale), basis.matrix, scale, effort))


def _patience(dimension: int, bits: int) -> int:
    """The most rounds to try. Each scale of clusters takes a few, and a slow round gains some 50 bits."""
    return 100 + 10 * dimension + bits // 16


def _snapped(variances: list[mpq], tolerance: mpq) -> list[mpq]:
    """The variances, with those relatively within the tolerance of 1, or of each other, made equal.

    Equal variances make one block, which is cheaper and may have a closed form. The residual pays for it.
    """
    if not tolerance:
        return variances
    tolerance = power_of_two(floor_log2(tolerance))
    snapped = list(variances)
    leader = reach = mpq(0)
    for i in sorted(range(len(variances)), key=variances.__getitem__):
        if variances[i] > reach:
            leader = mpq(1) if abs(variances[i] - 1) <= tolerance else variances[i]
            reach = leader + leader * tolerance
        snapped[i] = leader
    return snapped
