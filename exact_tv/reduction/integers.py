"""The reduction in fixed point: a basis W, refined to any number of digits, at any condition."""

from __future__ import annotations

from collections.abc import Iterator

from gmpy2 import mpq

from exact_tv.arithmetic.arrays import approximate, magnitude, times_powers_of_two
from exact_tv.arithmetic.matrices import from_values, multiply
from exact_tv.arithmetic.rationals import floor_log2, power_of_two
from exact_tv.effort import Effort
from exact_tv.reduction.basis import budgeted, lapack_basis
from exact_tv.reduction.covariance import Covariance
from exact_tv.reduction.definiteness import WHITE_ENOUGH, whitening
from exact_tv.reduction.newton import newton_step
from exact_tv.reduction.residual import Allowance, Basis, Congruence, Round, residual
from exact_tv.reduction.support import GaussianPair

_MAX_FIRST_BITS = 112  # twice what LAPACK's basis is good to: all that one Newton step can use
_SMALL_DIMENSION = 13  # up to here, a few more bits in the first round cost nothing
_GUARD_BITS = 6
_GOOD_SEED = power_of_two(-37)  # a deviation that LAPACK beats on any well-conditioned pair


def rounds_in_integers(
    pair: GaussianPair, allowance: Allowance, expected: mpq, effort: Effort
) -> Iterator[Round]:
    """Ever better diagonal pairs, each with its W, for as long as they are read and there is hope."""
    n, clock = len(pair.shift), effort
    bits = min(n.bit_length() + 4 - floor_log2(expected) + 24 * (n <= _SMALL_DIMENSION), _MAX_FIRST_BITS)
    effort = budgeted(n, bits, clock)
    shift, first, second, _ = _balanced(pair, effort)
    stretch = max(magnitude(first.diagonal()), 0) // 2 + 2  # W's rounding is magnified by √‖Σ₁‖
    effort = budgeted(n, bits + 2 * stretch, clock)
    effort.step("reduction", 0, 1)
    seed = lapack_basis(approximate(first.entries), approximate(second.entries), effort)
    basis = whitening(second, effort) if seed is None else Basis.of(from_values(seed, bits + stretch))
    rounds = 0
    while (rounds := rounds + 1) <= _patience(n, bits):
        image1, image2 = basis.congruence(first, bits, effort), basis.congruence(second, bits, effort)
        shifts, shift_error = basis.apply(shift, bits, effort)
        variances = [max(variance, image1.error) for variance in image1.diagonal]
        allowed = allowance(variances, shifts)
        bound = residual(image1, image2, variances, shift_error)
        cost = {"rounds": rounds, "precision_bits": bits, "basis_bits": basis.matrix.longest}
        yield Round(variances, shifts, bound, allowed, cost, basis.matrix)

        stretch = max(stretch, floor_log2(max(variances)) // 2 + 2)  # and then by √λ, once that is known
        wanted = (allowed or image1.error) * min(min(variances), 1)
        needed = n.bit_length() + _GUARD_BITS + stretch - floor_log2(wanted)
        next_bits = bits if needed <= bits else min(2 * bits, needed + bits // 4)
        effort = budgeted(n, max(needed, next_bits) + 2 * stretch, clock)
        effort.step("reduction", min(bits, max(-floor_log2(bound), 0)), max(needed, bits))
        scale = next_bits + stretch
        restart = _restart(basis, image1, image2, second, scale, effort) if rounds == 1 else None
        basis = restart or Basis.of(
            newton_step(basis.matrix, image1.matrix, image2.matrix, bits, scale, effort)
        )
        bits = next_bits


def _balanced(pair: GaussianPair, effort: Effort) -> GaussianPair:
    """The pair as dense matrices, in units in which the second one's variances are near 1."""
    exponents = pair.second.balancing_exponents()
    if abs(exponents).max() <= 1:
        return GaussianPair(pair.shift, pair.first.dense(effort), pair.second.dense(effort))
    shift = times_powers_of_two(pair.shift, exponents)
    return GaussianPair(shift, pair.first.scaled(exponents, effort), pair.second.scaled(exponents, effort))


def _restart(
    basis: Basis, image1: Congruence, image2: Congruence, second: Covariance, scale: int, effort: Effort
) -> Basis | None:
    """A new first basis, if a badly conditioned Σ₂ spoiled this one. Its images are well conditioned."""
    deviation = image2.deviation([mpq(1)] * second.dimension)
    if deviation <= _GOOD_SEED:
        return None
    if deviation > WHITE_ENOUGH:
        return whitening(second, effort)
    step = lapack_basis(image1.matrix.approximate(), image2.matrix.approximate(), effort)
    return None if step is None else Basis.of(multiply(from_values(step, scale), basis.matrix, scale, effort))


def _patience(dimension: int, bits: int) -> int:
    """The most rounds to try. Each scale of clusters takes a few, and a slow round gains some 50 bits."""
    return 100 + 10 * dimension + bits // 16
