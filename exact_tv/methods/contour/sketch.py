"""A floating-point model of K. It only chooses, and nothing here needs to be right for a bound to hold.

About a centre σ, with b = d/w(σ) and g = m²λ/(2w(σ)³),

    K(σ + z) = K(σ) + K′(σ)·z + Σ (k/2)(bz − ln(1 + bz)) + gz²/(1 + bz).

Numbers are kept as logarithms until they have been scaled, so no input is outside the range of doubles.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from exact_tv.arithmetic.balls import LOCK, workprec
from exact_tv.arithmetic.rationals import log_of
from exact_tv.effort import Effort
from exact_tv.methods.contour.blocks import far_slope
from exact_tv.pairs import DiagonalPair

Floats = NDArray[np.float64]

BLOCKS_PER_STEP = 8192  # about 10 ms
NEAR_ONE = 1e-4  # nearer to 1 than this, λ as a double leaves d fewer than 12 digits
LOG_HUGE = 200.0  # larger logarithms are clipped, so that a product of three numbers is a double
LOG_TINY_RATIO = -40.0  # a smaller ln|bz| is raised to this: the block is Gaussian either way
LOG_FAR = 8.0  # a block with a larger ln|bz| is replaced by its asymptote
CENTRED_LEVEL = -2.0  # above this K(½), the overlap is not small and ½ is as good a centre as any
LOGIT_RANGE = 20.0  # a saddle nearer to 0 or 1 than e^-20 needs an overlap below any that is held
MAX_SADDLE_STEPS = 60
MAX_SKETCH_BLOCKS = 150  # more are merged into bins
BINS_PER_E = 4


def _row(variance: mpq, shift_squared: mpq, size: int) -> tuple[float, ...]:
    """ln λ, ln|d|, the sign of d, ln m² and k/2."""
    log_variance = log_of(variance)
    if abs(log_variance) > NEAR_ONE:
        log_gap = math.log(-math.expm1(-abs(log_variance))) + max(log_variance, 0)
        sign = 1 if log_variance < 0 else -1
    else:
        log_gap, sign = log_of(abs(1 - variance)), 1 if variance <= 1 else -1
        log_variance = math.log1p(-sign * math.exp(log_gap))
    return log_variance, log_gap, sign, log_of(shift_squared), size / 2


class Sketch(NamedTuple):
    """K(σ + z) − K(σ), less ln|z| times `power` for the blocks that are far, with z in some unit."""

    constant: float
    drift: float
    power: float
    ratios: Floats  # b, as a column
    sizes: Floats  # k/4
    shifts: Floats  # g
    depths: Floats  # g/b²

    def envelope(self, x: Floats, y: Floats) -> Floats:
        """The model of `Integrand.tail`'s bound on Re K at and above each x + iy."""
        x2, y2 = x * x, y * y
        along = self.ratios * x
        real = along + 1
        inverse = 1 / (real * real + self.ratios * self.ratios * y2)
        total = self.drift * x + self.sizes.dot(np.log(inverse))
        total += self.shifts.dot((along * (x2 + y2) + (x2 - y2)) * inverse)
        total -= self.depths.dot(np.minimum(real, 0) * inverse)
        return total + self.constant - self.power / 2 * np.log(x2 + y2) if self.power else total


class Survey:
    """The pair as seen from `centre`: ½, or the saddle of G if the overlap is small."""

    def __init__(self, pair: DiagonalPair, effort: Effort) -> None:
        self.blocks = blocks = pair.blocks
        parts = []
        for done in range(0, len(blocks), BLOCKS_PER_STEP):
            effort.step("survey", done, len(blocks))
            parts.append(np.array([_row(*block) for block in blocks[done : done + BLOCKS_PER_STEP]]))
        columns = (parts[0] if len(parts) == 1 else np.concatenate(parts)).T
        self._log_variance, self._log_gap, self._sign, self._log_shift, self._half_size = columns
        self._far_slopes: dict[tuple[int, int], tuple[float, float]] = {}
        self.dimension = 2 * float(self._half_size.sum())
        self._move_to(0.5)
        self.log_affinity = self.level
        self.is_overlap_small = self.level < CENTRED_LEVEL

    def _move_to(self, centre: float) -> None:
        rest = 1 - centre
        log_w = np.logaddexp(math.log(centre), self._log_variance + math.log(rest))
        log_shift = np.minimum(self._log_shift - log_w, LOG_HUGE)
        shift = np.exp(log_shift) / 2
        self.centre = centre
        self.log_ratios = self._log_gap - log_w
        self._log_shifts = log_shift + self._log_variance - 2 * log_w  # ln 2g
        ratios = self._sign * np.exp(self.log_ratios)
        self._slopes = shift * (centre - rest + centre * rest * ratios)
        self._slopes -= self._half_size * (self._log_variance + ratios)
        self.level = float(
            self._half_size.dot(rest * self._log_variance - log_w) - centre * rest * shift.sum()
        )
        curvatures = np.logaddexp(2 * self.log_ratios + np.log(self._half_size), self._log_shifts)
        self.log_curvature = float(np.logaddexp.reduce(curvatures))

    def find_saddle(self, effort: Effort) -> None:
        """Move to near the least G on (0, 1), by Newton's method in the logit, guarded by bisection."""
        low, high, logit, last_step = -LOGIT_RANGE, LOGIT_RANGE, 0.0, math.inf
        for _ in range(MAX_SADDLE_STEPS):
            effort.check()
            centre, rest = self.centre, 1 - self.centre
            slope = float(self._slopes.sum()) - 1 / centre + 1 / rest
            curvature = math.exp(self.log_curvature) + centre**-2 + rest**-2
            if slope * slope < curvature / 25:
                return
            low, high = (low, logit) if slope > 0 else (logit, high)
            step = -slope / (curvature * centre * rest)
            if not (low < logit + step < high and abs(step) < last_step / 2):
                step = (low + high) / 2 - logit
            logit, last_step = logit + step, abs(step)
            self._move_to(1 / (1 + math.exp(-logit)))

    def log_size(self, overlap: bool) -> float:
        """A low guess at ln of the overlap, by the saddle point, or at ln D, which goes as √K″."""
        if overlap:
            spread = (self.centre * (1 - self.centre)) ** 2 * math.exp(self.log_curvature)
            return self.level - math.log(math.tau * (spread + self.centre**2 + (1 - self.centre) ** 2)) / 2
        return math.log(0.85) if self.is_overlap_small else math.log(0.3) + min(self.log_curvature / 2, 0)

    def singularities(self, log_unit: float) -> tuple[float, float]:
        """How many units from the centre the nearest singularity is, to the left and to the right."""
        ratios = self._sign * np.exp(self.log_ratios + log_unit)
        return 1 / max(float(ratios.max()), 1e-100), 1 / max(-float(ratios.min()), 1e-100)

    def sketch(self, log_unit: float, bits: int) -> Sketch:
        """The model for |z| from about 1 to e^LOG_FAR units.

        The drift of far blocks can cancel to any depth, so it is summed in Arb, at `bits`.
        """
        log_ratios = np.maximum(self.log_ratios + log_unit, LOG_TINY_RATIO)
        log_shifts = self._log_shifts + (2 * log_unit - math.log(2))
        sign, half_size, slopes = self._sign, self._half_size, self._slopes
        constant = drift = power = 0.0
        if log_ratios.max() > LOG_FAR:
            far = log_ratios > LOG_FAR
            depths = np.exp(np.minimum(log_shifts[far] - 2 * log_ratios[far], LOG_HUGE))
            constant, power = -half_size[far].dot(log_ratios[far]) - depths.sum(), half_size[far].sum()
            direction, log_drift = self._far_slope(far, bits)
            drift = direction * math.exp(min(log_drift + log_unit, LOG_HUGE))
            columns = log_ratios, log_shifts, sign, half_size, slopes
            log_ratios, log_shifts, sign, half_size, slopes = (column[~far] for column in columns)
        ratios, shifts = sign * np.exp(log_ratios), np.exp(np.minimum(log_shifts, LOG_HUGE))
        drift += slopes.sum() * math.exp(min(log_unit, 3 * LOG_HUGE)) + half_size.dot(ratios)
        if len(ratios) > MAX_SKETCH_BLOCKS:
            ratios, half_size, shifts = _merge(ratios, half_size, shifts)
        return Sketch(
            constant, drift, power, ratios[:, None], half_size / 2, shifts, shifts / (ratios * ratios)
        )

    def _far_slope(self, far: NDArray[np.bool_], bits: int) -> tuple[float, float]:
        """Its sign and the logarithm of its size."""
        indices = np.flatnonzero(far)
        if (key := (len(indices), bits)) not in self._far_slopes:
            with LOCK, workprec(bits):
                slope = far_slope(self.blocks[index] for index in indices)
                sign = (slope > 0) - (slope < 0)
                self._far_slopes[key] = sign, float(abs(slope).log()) if sign else 0.0
        return self._far_slopes[key]


def _merge(ratios: Floats, half_size: Floats, shifts: Floats) -> tuple[Floats, Floats, Floats]:
    """Two stand-ins for each bin of b, one with no shift and one with no size, of equal K″(σ) and drift."""
    bins = 2 * (BINS_PER_E * (np.log(np.abs(ratios)) - LOG_TINY_RATIO + 1)).astype(int) + (ratios > 0)
    shifts = shifts + 1e-100
    weights = half_size * ratios, half_size * ratios * ratios, shifts, shifts / ratios
    used = np.bincount(bins) > 0
    first, second, shift, shift_drift = (np.bincount(bins, weight)[used] for weight in weights)
    zeros = np.zeros_like(first)
    return (
        np.r_[second / first, shift / shift_drift],
        np.r_[first * first / second, zeros],
        np.r_[zeros, shift],
    )
