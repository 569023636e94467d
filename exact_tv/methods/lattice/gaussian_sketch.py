"""The shape of a diagonal Gaussian pair in floats. Nothing here proves."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.rationals import log_of
from exact_tv.effort import Effort
from exact_tv.methods.lattice.costs import product_microseconds, tail_microseconds
from exact_tv.methods.lattice.sketch import LN2, Floats, Sketch, Windows, bounded_exp, log_sum
from exact_tv.pairs import DiagonalPair

LOG_CLOSE = math.log(1e-4)  # with λ nearer to 1 than this, series replace formulas that would cancel
MAX_TILTED_SECONDS = 20.0  # a tiny overlap is slow here even at a mild eps, and the contour method is not


class GaussianSketch(Sketch):
    """Under the law ∝ pˢq¹⁻ˢ a coordinate's log ratio is αξ² + βξ + γ, for a standard normal ξ."""

    has_atoms = False
    cell_cost, tree_noise, doubling_noise = 4.0, 1.25, 0.5

    def __init__(self, pair: DiagonalPair, effort: Effort, t: mpq | int = 0) -> None:
        self.t, rows = mpq(t), []
        for variance, shift_squared, size in pair.blocks:
            effort.check()
            excess = variance - 1
            rows.append((log_of(variance), log_of(abs(excess)), excess > 0, log_of(shift_squared / size)))
        self._log_variance, self._log_excess, above_one, self._log_shift = np.array(rows, dtype=float).T
        self._sign = 2 * above_one - 1
        self._close = self._log_excess < LOG_CLOSE
        self.copies = [block.size for block in pair.blocks]

    @property
    def max_seconds(self) -> float:
        return super().max_seconds if self.tilt is None else MAX_TILTED_SECONDS

    def _log_w(self, s: float) -> Floats:
        if s in (0, 1):
            return self._log_variance * (1 - s)
        return np.logaddexp(self._log_variance + math.log1p(-s), math.log(s))

    def log_depths(self, s: float) -> Floats:
        log_w, log_both = self._log_w(s), math.log(s * (1 - s))
        direct = np.log(np.maximum(log_w - (1 - s) * self._log_variance, 1e-300) / 2)
        of_variance = np.where(self._close, log_both + 2 * (self._log_excess - LN2), direct)
        return np.logaddexp(of_variance, log_both + self._log_shift - log_w - LN2)

    def _quadratic(self, s: float, log_unit: float) -> tuple[Floats, Floats, Floats]:
        log_w = self._log_w(s)
        alpha = self._sign * bounded_exp(self._log_excess - log_w - log_unit) / 2
        beta = bounded_exp((self._log_shift + self._log_variance - 3 * log_w) / 2 - log_unit)
        log_variance = np.where(
            self._close,
            self._sign * bounded_exp(self._log_excess - log_unit),
            self._log_variance * bounded_exp(-log_unit),
        )
        pull = self._log_shift - 2 * log_w - log_unit
        drift = s**2 * bounded_exp(pull) - (1 - s) ** 2 * bounded_exp(pull + self._log_variance)
        return alpha, beta, (drift - log_variance) / 2

    def variances(self, s: float) -> Floats:
        alpha, beta, _ = self._quadratic(s, 0.0)
        return 2 * alpha**2 + beta**2

    def cumulants(self, u: float) -> tuple[float, float, float]:
        alpha, beta, gamma = self._quadratic(0.5, self.log_unit)
        room, copies = 1 - 2 * u * alpha, bounded_exp(self.log_copies)
        if not room.min() > 0:
            return math.inf, math.copysign(math.inf, u), math.inf
        pull = beta**2 / room
        return (
            float(copies @ (u * gamma - np.log(room) / 2 + u * u * pull / 2)),
            float(copies @ (gamma + (alpha + u * pull * (1 - u * alpha)) / room)),
            float(copies @ ((2 * alpha**2 + pull) / room**2)),
        )

    def log_near_spread(self) -> float:
        return (math.log(8) + log_sum(self.log_copies + self.log_depths(0.5))) / 2

    def _range(self, s: float, deviations: Floats) -> tuple[Floats, Floats]:
        """Of the log ratio over |ξ| ≤ deviations."""
        alpha, beta, gamma = self._quadratic(s, self.log_unit)
        curve = np.maximum(np.abs(alpha), 1e-150)
        turn = np.minimum(deviations, beta / (2 * curve))
        outer, inner = curve * deviations**2 + beta * deviations, curve * turn**2 - beta * turn
        return gamma + np.where(self._sign > 0, inner, -outer), gamma + np.where(
            self._sign > 0, outer, -inner
        )

    def _deviations(self, log_tolerance: float) -> Floats:
        """How many to keep. Past c the tails hold about e^(−c²/2)/4, and folding moves them a spread."""
        log_moved = np.minimum((self.log_depths(0.5) + math.log(8)) / 2, 0) if self.tilt is None else 0
        rarity = self.log_copies + math.log(len(self.copies) / 4) + log_moved - log_tolerance
        return np.sqrt(2 * np.maximum(rarity, 2))

    def windows(self, log_tolerance: float) -> Windows:
        deviations, reach = self._deviations(log_tolerance), self.widest_reach(log_tolerance)
        if self.tilt is not None:
            low, high = self._range(self.saddle, deviations)
        else:
            # The narrower law's range holds the vertex, which the wider law's may lose to rounding.
            (q_low, q_high), (p_low, p_high) = self._range(0, deviations), self._range(1, deviations)
            low = np.clip(np.minimum(q_low, p_low), -reach, 0)
            high = np.clip(np.maximum(q_high, p_high), 0, reach)
        return Windows(low, high, low, np.ones_like(low), reach)

    def leaf_microseconds(self, cells: Floats, bits: Floats) -> float:
        root_bits = bits - 2 * np.clip(np.nan_to_num(self._log_excess, neginf=0), None, 0) / LN2
        if self.tilt is None:
            each = 3 + 3 * tail_microseconds(bits) + 2 * product_microseconds(root_bits)
        else:
            thin_bits = np.abs(self._log_variance) / (2 * LN2)
            tail_bits = bits + 32 + np.minimum(thin_bits, bits)
            each = 30 + 3 * tail_microseconds(tail_bits) + 10 * product_microseconds(root_bits + thin_bits)
        return float(np.sum(400 + cells * each))

    def alone_microseconds(self, bits: int) -> float:
        return 4 * float(tail_microseconds(bits))
